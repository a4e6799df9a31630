"""Machines in service, judged with no flags but those named here."""

import csv
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache

import numpy as np

from model_export.assessment.units import read_units
from model_export.evaluation.countdown import countdown
from model_export.histories.options import DataOptions
from model_export.judging import judged
from tests.rigs.data import public_data
from wearline.health.options import HealthOptions
from wearline.parallel import parallel_map
from wearline.statuses import ALARMS, Alarm, Status

DAY_S = 86400
ROTOR_BREAKDOWN = "2008-07-21"
ROTOR_RESTART = "2008-07-31"
ROTOR_WEAR_FROM = "2008-03-01"
TURBINE_FAULT = "2021-03-16"
TURBINE_SOUND_AGAIN = "2021-05-01"


@dataclass(frozen=True)
class Watched:
    """One machine, row by row."""

    name: str
    times_s: np.ndarray
    ranks: np.ndarray  # of the alarm
    is_idle: np.ndarray
    signals: list  # behind the alarm
    medians: np.ndarray  # of the remaining life; NaN where there is none

    @property
    def rises(self):
        return np.diff(self.ranks, prepend=0) > 0

    @property
    def begins(self):
        return self.rises & (np.append(0, self.ranks[:-1]) == 0)

    @property
    def is_loud(self):
        return self.ranks >= Alarm.PLAN.rank

    def between(self, start_s, end_s):
        return (self.times_s >= start_s) & (self.times_s <= end_s)


def seconds(text):
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def day_of(time_s):
    return f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%d}"


@cache
def recorded(data, unit_column=None, **options):
    return read_units(public_data(data), DataOptions(unit_column=unit_column), HealthOptions(**options), None)


def watch(unit):
    rows = [
        (
            each.wall_s,
            verdict.prognosis.alarm.rank,
            verdict.prognosis.status is Status.IDLE,
            verdict.reading_behind_alarm,
            verdict.prognosis.rul_median,
        )
        for each, verdict in judged(unit.health_config, unit.observations())
    ]
    times_s, ranks, is_idle, signals, medians = zip(*rows, strict=True)
    return Watched(
        unit.name, np.array(times_s), np.array(ranks), np.array(is_idle), list(signals), np.array(medians, float)
    )


def watched(data, **options):
    return {each.name: each for each in parallel_map(watch, recorded(f"{data}/readings.csv.gz", **options))}


def periods(path):
    with public_data(path).open() as file:
        return [(row, seconds(row["from"]), seconds(row["until"])) for row in csv.DictReader(file)]


def plant_figures(**options):
    """Incidents seen, incidents, false alarms, and the share of normal running that is loud."""
    machines = watched("plants", **options)
    incidents = periods("plants/incidents.csv")
    seen = sum(
        (machines[row["unit"]].rises & machines[row["unit"]].between(start_s - DAY_S, end_s)).any()
        for row, start_s, end_s in incidents
    )
    false = loud = running = 0
    for row, start_s, end_s in periods("plants/normal.csv"):
        machine = machines[row["unit"]]
        is_normal = machine.between(start_s, end_s)
        false += (machine.begins & is_normal).sum()
        loud += (machine.is_loud & is_normal & ~machine.is_idle).sum()
        running += (is_normal & ~machine.is_idle).sum()
    return int(seen), len(incidents), int(false), loud / running


def rotor_figures():
    """Days from the first `plan` to the breakdown, points at `ok` 20 days after the restart, and false alarms."""
    points = watched("rotor", unit_column="point").values()
    breakdown_s = seconds(ROTOR_BREAKDOWN)
    settled_s = seconds(ROTOR_RESTART) + 20 * DAY_S
    warnings = [0.0]
    false = 0
    for point in points:
        wearing = point.between(seconds(ROTOR_WEAR_FROM), breakdown_s)
        warnings += ((breakdown_s - point.times_s[wearing & point.is_loud][:1]) / DAY_S).tolist()
        false += (point.begins & ~point.between(seconds(ROTOR_WEAR_FROM), settled_s)).sum()
    cleared = sum(point.ranks[point.times_s <= settled_s][-1] == 0 for point in points)
    return max(warnings), int(cleared), int(false)


def rotor_countdowns():
    """For each point with enough figures before the breakdown, whether its remaining life falls toward that."""
    forwards = []
    for point in watched("rotor", unit_column="point").values():
        rows = point.between(seconds(ROTOR_WEAR_FROM), seconds(ROTOR_BREAKDOWN) + DAY_S) & ~np.isnan(point.medians)
        hours_left = (seconds(ROTOR_BREAKDOWN) + DAY_S - point.times_s[rows]) / 3600
        forwards.append(countdown(point.medians[rows], hours_left, interval=24).forward)
    return [bool(forward) for forward in forwards if not np.isnan(forward)]


def turbine_figures():
    """Days from the fault to the first alarm, its signal, and the days from the repair until it is `ok` for good."""
    turbine = watched("turbine")["turbine"]
    raised = np.flatnonzero(turbine.ranks)
    if not len(raised):
        return np.nan, None, np.nan
    first_s, last_s = turbine.times_s[raised[[0, -1]]]
    return (
        (first_s - seconds(TURBINE_FAULT)) / DAY_S,
        turbine.signals[raised[0]],
        (last_s - seconds(TURBINE_SOUND_AGAIN)) / DAY_S,
    )


def skab_figures():
    """Unbalances seen, alarms in the undisturbed run, and the other runs that raise one."""
    runs = watched("skab", learning_time=0.0)
    changes = periods("skab/changes.csv")
    seen = [
        row["what"]
        for row, start_s, end_s in changes
        if (runs[row["unit"]].rises & runs[row["unit"]].between(start_s, end_s)).any()
    ]
    return (
        seen.count("unbalance"),
        int(runs["undisturbed"].begins.sum()),
        [what for what in seen if what != "unbalance"],
    )


def plants():
    print(f"{'plants':<20}{'seen':>10}{'false':>7}{'loud':>7}")
    for sensitivity in ("normal", "low", "high"):
        seen, incidents, false, loud = plant_figures(sensitivity=sensitivity)
        print(f"{f'sensitivity {sensitivity}':<20}{f'{seen} of {incidents}':>10}{false:>7}{loud:>7.3f}", flush=True)


def waterworks():
    (pump,) = watched("waterworks").values()
    print(f"waterworks: {pump.begins.sum()} alarms, and the worst level is {ALARMS[pump.ranks.max()]}")


def rotor():
    warning, cleared, false = rotor_figures()
    print(
        f"rotor, --unit-column point: plan {warning:.0f} days before the breakdown; {cleared} of 7 points ok within "
        f"20 days of the repair; {false} alarms before March 2008 or after those 20 days"
    )
    falls = rotor_countdowns()
    print(f"The remaining life falls toward the breakdown on {sum(falls)} of the {len(falls)} points that have one.")


def turbine():
    delay, signal, ended = turbine_figures()
    print(f"turbine: first alarm {delay:.1f} days after 16 March, by {signal}; ok for good {ended:.1f} days into May")


def skab():
    unbalances, undisturbed, others = skab_figures()
    print(
        f"skab, --learning-time 0: {unbalances} of 5 unbalances; {undisturbed} alarms in the undisturbed run; "
        f"other changes that raise one: {', '.join(others) or 'none'}"
    )
