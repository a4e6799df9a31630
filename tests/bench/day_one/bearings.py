"""Bearings run to failure on four rigs. onsets.csv gives, with hindsight, the row at which each one's damage began."""

import csv
from dataclasses import dataclass
from functools import cache
from itertools import groupby, pairwise

import numpy as np

from model_export.assessment.units import read_units
from model_export.histories.options import DataOptions
from model_export.judging import judged
from tests.bench.day_one import law
from tests.rigs.data import public_data
from wearline.health.options import HealthOptions
from wearline.statuses import Alarm, Stage

MEASURES = ("changes", "quiet", "timely", "warned", "answered", "factor", "coverage")
_IMS = "raw/ims-test2-bearing1.npz"


@dataclass(frozen=True)
class Life:
    rig: str
    name: str
    ages: np.ndarray
    verdicts: list
    onset: int  # the first damaged row, from 0

    @property
    def half_interval(self):
        return float(np.median(np.diff(self.ages))) / 2

    @property
    def damaged_rows(self):
        """Each one's course, and its true remaining life."""
        left = self.ages[-1] - self.ages + self.half_interval
        return [(verdict.course, each) for verdict, each in zip(self.verdicts, left, strict=True)][self.onset :]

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


def judged_life(rig, name, health_config, observations, onset=0, every=1):
    """Thinned to one row in `every`, with the last one kept."""
    rows = list(range(len(observations)))[::-every][::-1]
    pairs = list(judged(health_config, [observations[row] for row in rows]))
    ages = np.array([observation.age for observation, _ in pairs])
    return Life(rig, name, ages, [verdict for _, verdict in pairs], sum(row < onset for row in rows))


@cache
def judged_lives(every=1):
    with public_data("onsets.csv").open() as file:
        return [
            judged_life(rig, name, *recorded(rig)[name], int(first) - 1, every)
            for rig, name, first, _ in list(csv.reader(file))[1:]
        ]


def measures(life, remaining):
    """`remaining` gives a row's low, median and high from its course. NaN where a measure has no rows."""
    alarms = [verdict.prognosis.alarm for verdict in life.verdicts]
    answered = [(remaining(course), left) for course, left in life.damaged_rows if course]
    errors = [abs(np.log(max(median, life.half_interval) / left)) for (_, median, _), left in answered]
    return (
        sum(old != new for old, new in pairwise(alarms)),
        np.mean([alarm is Alarm.OK for alarm in alarms[: life.onset]]),
        alarms[(life.onset + len(alarms)) // 2].rank >= Alarm.PLAN.rank,
        alarms[-2] is Alarm.ACT,
        len(answered) / len(life.damaged_rows),
        np.exp(np.mean(errors)) if answered else np.nan,
        np.mean([low <= left <= high for (low, _, high), left in answered]) if answered else np.nan,
    )


def averaged(figures, ratios=("factor",), names=MEASURES):
    """Over lives. Ratios are averaged geometrically, or one life whose damage lasts a single row would decide them."""
    columns = zip(names, np.array(figures, float).T, strict=True)
    return [np.exp(np.nanmean(np.log(each))) if name in ratios else np.nanmean(each) for name, each in columns]


def left_out_measures(lives):
    """Lives x MEASURES, each life's remaining life coming from a law that was fitted without its rig."""
    fitted_on = judged_lives()
    laws = {rig: law.fit([life for life in fitted_on if life.rig != rig]) for rig in {life.rig for life in lives}}
    rows = [
        measures(life, lambda course, own=laws[life.rig]: own.curve(course).failed_by((0.05, 0.5, 0.95)))
        for life in lives
    ]
    return np.array(rows, float)


def _print_table(lives):
    figures = left_out_measures(lives)
    rigs = np.array([life.rig for life in lives])
    print(f"{'':<16}" + "".join(f"{name:>10}" for name in MEASURES) + "  plain mean of the factors")
    for label, chosen in [*((rig, rigs == rig) for rig in dict.fromkeys(rigs)), ("all", rigs != "")]:
        cells = [*averaged(figures[chosen]), np.nanmean(figures[chosen, MEASURES.index("factor")])]
        print(f"{f'{label} ({chosen.sum()})':<16}" + "".join(f"{each:>10.3f}" for each in cells))


def main():
    print("Bearing lives, each rig left out of the fit of the law")
    _print_table(judged_lives())


def sparse():
    print("The same lives, with one row in three")
    _print_table(judged_lives(3))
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
