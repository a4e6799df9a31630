"""When damage shows, how bad it is, and when a rise turns out to have been none.

The alarm only rises while the damage stands. It is withdrawn as a whole, once the machine has been back in its
range for as long as it had been out of it.
"""

from dataclasses import dataclass

import numpy as np

from wearline.arrays import Floats
from wearline.frozen import replace
from wearline.health.thresholds import Thresholds
from wearline.statuses import ALARMS, Alarm, highest

_LEAK = 0.5  # evidence lost for each observation below a threshold
_SPARE_EVIDENCE = 2.0
_CALM_TO_RETURN = 3  # observations
_FEWEST_CALM = 10  # observations
_CALM_HOURS = 24.0  # of running, before `plan` or `act` is withdrawn
_CALM_HOURS_AFTER_A_KNOCK = 2.0
_LONGEST_KNOCK_HOURS = 5 / 60
_CALM_WITHOUT_A_CLOCK = 100  # observations, where age is not a time


@dataclass(frozen=True)
class Damage:
    alarm: Alarm
    onset_age: float
    onset_wall_s: float | None
    highest: Floats  # each indicator's smoothed value
    raised_age: float  # when an indicator was last raised
    calm: int = 0  # observations since then
    returns: int = 0  # times that it has come back for more than a moment


@dataclass(frozen=True)
class Evidence:
    """Arrays end with an axis of indicators."""

    counts: Floats  # (watch, plan, act): observations above each threshold, less those below
    rising_since: Floats  # (age, wall time) at which it left its range; NaN while it is within
    damage: Damage | None = None

    @classmethod
    def none(cls, indicators: int) -> "Evidence":
        return cls(np.zeros((3, indicators)), np.full((2, indicators), np.nan))

    @property
    def is_pending(self) -> bool:
        return not np.isnan(self.rising_since[0]).all()

    @property
    def alarm(self) -> Alarm:
        return self.damage.alarm if self.damage else Alarm.OK


@dataclass(frozen=True)
class Present:
    smoothed: Floats
    age: float
    centre: Floats  # (age, wall time) of the observation in the middle of those smoothed
    interval: float  # between them
    hours_per_age: float | None


def weigh(evidence: Evidence, thresholds: Thresholds, present: Present) -> Evidence:
    is_outside = present.smoothed > thresholds.range.top
    if not (evidence.damage or is_outside.any() or evidence.is_pending):
        return evidence  # as for most of a sound life

    is_above = present.smoothed > thresholds.levels
    more = np.minimum(evidence.counts + 1, thresholds.delays + _SPARE_EVIDENCE)
    counts = np.where(is_above, more, np.maximum(evidence.counts - _LEAK, 0.0))
    is_proven = is_above & (counts >= thresholds.delays)

    began = np.where(np.isnan(evidence.rising_since[0]), present.centre[:, np.newaxis], evidence.rising_since)
    rising_since = np.where(is_outside | (counts[0] > 0), began, np.nan)
    evidence = Evidence(counts, rising_since, evidence.damage)

    alarm = ALARMS[int(np.count_nonzero(is_proven.any(axis=1)))]
    if evidence.damage:
        is_raised = bool((present.smoothed > thresholds.halfway).any())
        return _carried_on(evidence, evidence.damage, alarm, is_raised, present)
    if alarm is Alarm.OK:
        return evidence
    first = int(np.nanargmin(np.where(is_proven.any(axis=0), rising_since[0], np.nan)))
    onset_age, onset_wall_s = rising_since[:, first].tolist()
    wall_s = None if np.isnan(onset_wall_s) else onset_wall_s
    return replace(evidence, damage=Damage(alarm, onset_age, wall_s, present.smoothed, present.age))


def _carried_on(evidence: Evidence, damage: Damage, alarm: Alarm, is_raised: bool, present: Present) -> Evidence:
    calm = 0 if is_raised else damage.calm + 1
    damage = replace(
        damage,
        alarm=highest(damage.alarm, alarm),
        highest=np.fmax(damage.highest, present.smoothed),
        raised_age=present.age if is_raised else damage.raised_age,
        calm=calm,
        returns=damage.returns + (calm == _CALM_TO_RETURN),
    )
    return replace(evidence, damage=damage)


def has_healed(damage: Damage, present: Present) -> bool:
    calm_for = present.age - damage.raised_age
    raised_for = damage.raised_age - damage.onset_age
    if damage.calm < _FEWEST_CALM or calm_for < raised_for:
        return False
    if damage.alarm is Alarm.WATCH:
        return True
    if present.hours_per_age is None:
        return damage.calm >= _CALM_WITHOUT_A_CLOCK
    was_a_knock = raised_for * present.hours_per_age <= _LONGEST_KNOCK_HOURS
    return calm_for * present.hours_per_age >= (_CALM_HOURS_AFTER_A_KNOCK if was_a_knock else _CALM_HOURS)
