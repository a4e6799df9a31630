"""Bearings run to failure on four rigs. onsets.csv gives, with hindsight, the row at which each one's damage began."""

import csv
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby, pairwise

import numpy as np

from model_export.assessment.units import read_units
from model_export.evaluation.countdown import countdown
from model_export.histories.options import DataOptions
from model_export.judging import judged
from tests.bench.day_one import law
from tests.rigs.data import public_data
from wearline.health.options import HealthOptions
from wearline.model.passage import FITTED_LAW
from wearline.statuses import Alarm, Stage

MEASURES = ("changes", "quiet", "timely", "warned", "answered", "forward", "late", "factor", "coverage", "width")
RATIOS = ("late", "factor", "width")
RIGS = ("pronostia", "xjtu", "ims", "paderborn")
_IMS = "raw/ims-test2-bearing1.npz"


@dataclass(frozen=True)
class Life:
    rig: str
    name: str
    ages: np.ndarray
    verdicts: list
    onset: int  # the first damaged row, from 0
    end: int  # the row at which its useful life ended

    @property
    def interval(self):
        return float(np.median(np.diff(self.ages)))

    def figures(self, end):
        """Rows of (true life left, low, median, high), from the onset up to the row `end`, where there is a figure."""
        said = [verdict.prognosis for verdict in self.verdicts]
        rows = [
            (self.ages[end] - self.ages[row], said[row].rul_low, said[row].rul_median, said[row].rul_high)
            for row in range(self.onset, end)
            if said[row].rul_median is not None
        ]
        return np.array(rows).reshape(-1, 4)

    @property
    def stages(self):
        return [stage for stage, _ in groupby(verdict.stage for verdict in self.verdicts)]

    @property
    def damaged_from(self):
        """The age from which it is `damaged` to the end; None if it is not."""
        sound = [row for row, verdict in enumerate(self.verdicts) if verdict.stage is not Stage.DAMAGED]
        return self.ages[sound[-1] + 1] if sound[-1] + 1 < len(self.ages) else None


@cache
def recorded(data):
    units = read_units(public_data(data), DataOptions(), HealthOptions(), None)
    return {unit.name: (unit.health_config, list(unit.observations())) for unit in units}


def judged_life(rig, name, health_config, observations, onset=0, end=0, every=1):
    """Thinned to one row in `every`, with the last one kept."""
    rows = list(range(len(observations)))[::-every][::-1]
    pairs = list(judged(health_config, [observations[row] for row in rows]))
    ages = np.array([observation.age for observation, _ in pairs])
    thinned_onset, thinned_end = (sum(row < each for row in rows) for each in (onset, end))
    return Life(rig, name, ages, [verdict for _, verdict in pairs], thinned_onset, thinned_end)


@cache
def marked_rows(file_name):
    """By rig and unit, from 0."""
    with public_data(file_name).open() as file:
        return {(rig, name): int(row) - 1 for rig, name, row, *_ in list(csv.reader(file))[1:]}


@cache
def rig_lives(rig, law=FITTED_LAW, every=1):
    lives = []
    for (own_rig, name), onset in marked_rows("onsets.csv").items():
        if own_rig == rig:
            health_config, observations = recorded(rig)[name]
            end = marked_rows("ends.csv")[rig, name]
            lives.append(judged_life(rig, name, replace(health_config, law=law), observations, onset, end, every))
    return lives


def judged_lives(every=1):
    return [life for rig in RIGS for life in rig_lives(rig, every=every)]


@cache
def law_without(rig):
    return law.fit([life for life in judged_lives() if life.rig != rig])


def unseen_lives(every=1):
    """Each one's remaining life comes from constants that were fitted without its rig."""
    return [life for rig in RIGS for life in rig_lives(rig, law_without(rig), every)]


def measures(life, end=None):
    """To the row `end`, or else to the end of its useful life. NaN where a measure has no rows."""
    alarms = [verdict.prognosis.alarm for verdict in life.verdicts]
    left, low, median, high = life.figures(life.end if end is None else end).T
    forward, late, whole = countdown(median, left, life.interval)
    truth = left + life.interval / 2
    low, high = (np.maximum(each, life.interval / 2) for each in (low, high))
    has_rows = not np.isnan(whole)
    return (
        sum(old != new for old, new in pairwise(alarms)),
        np.mean([alarm is Alarm.OK for alarm in alarms[: life.onset]]),
        alarms[(life.onset + len(alarms)) // 2].rank >= Alarm.PLAN.rank,
        alarms[-2] is Alarm.ACT,
        np.mean([verdict.prognosis.rul_median is not None for verdict in life.verdicts[life.onset :]]),
        forward,
        np.exp(late),
        np.exp(whole),
        np.mean((low <= truth) & (truth <= high)) if has_rows else np.nan,
        np.exp(np.mean(np.log(high / low))) if has_rows else np.nan,
    )


def averaged(figures, ratios=RATIOS, names=MEASURES):
    """Over lives. Ratios are averaged geometrically, or one life whose damage lasts a single row would decide them."""
    columns = zip(names, np.array(figures, float).T, strict=True)
    return [np.exp(np.nanmean(np.log(each))) if name in ratios else np.nanmean(each) for name, each in columns]


def _print_table(lives):
    figures = np.array([measures(life) for life in lives], float)
    rigs = np.array([life.rig for life in lives])
    print(f"{'':<16}" + "".join(f"{name:>10}" for name in MEASURES))
    for label, chosen in [*((rig, rigs == rig) for rig in dict.fromkeys(rigs)), ("all", rigs != "")]:
        cells = averaged(figures[chosen])
        print(f"{f'{label} ({chosen.sum()})':<16}" + "".join(f"{each:>10.3f}" for each in cells))


def _print_life_beyond_the_end():
    lives = judged_lives()
    beyond = [1 - life.ages[life.end] / life.ages[-1] for life in lives if life.end < len(life.ages) - 1]
    print(
        f"{len(beyond)} of {len(lives)} reach five times their sound level. They then have a median of "
        f"{np.median(beyond):.0%} of their life left, and a quarter have {np.quantile(beyond, 0.75):.0%} or more."
    )


def main():
    print("Bearing lives, each rig left out of the fit of the law")
    _print_table(unseen_lives())
    _print_life_beyond_the_end()


def sparse():
    print("The same lives, with one row in three")
    _print_table(unseen_lives(3))
    pairs = list(zip(judged_lives(), judged_lives(3), strict=True))
    both = [(full, thin) for full, thin in pairs if None not in (full.damaged_from, thin.damaged_from)]
    later = [(thin.damaged_from - full.damaged_from) / full.ages[-1] for full, thin in both]
    print(f"{len(both)} of {len(pairs)} end damaged in both, a median {np.median(later):.1%} of the life later.")
    lost = [f"{full.rig} {full.name}" for full, thin in pairs if full.damaged_from and thin.damaged_from is None]
    print(f"Damage is seen only with every row in: {', '.join(lost) or 'none'}")


def ims():
    print("The IMS bearing's snapshots")
    ((health_config, observations),) = recorded(_IMS).values()
    for every in (1, 3, 20):
        life = judged_life("ims", "", health_config, observations, every=every)
        acts = [age for age, each in zip(life.ages, life.verdicts, strict=True) if each.prognosis.alarm is Alarm.ACT]
        print(
            f"{len(life.ages):>4} rows: {', '.join(life.stages)}; damaged from {life.damaged_from:.1f} h, "
            f"{life.ages[-1] - life.damaged_from:.1f} h before the end; "
            + (f"act {life.ages[-1] - acts[0]:.1f} h before it" if acts else "never act")
        )
