"""A forecast as dates: its running times, over how much the machine has lately run. No I/O."""

import json
import math
from dataclasses import dataclass
from typing import Self

from wearline.durations import seconds_in
from wearline.mqtt.report import Report
from wearline.statuses import Alarm, Basis, End, Stage, Status

DAY_S = 86400.0
_MEMORY_S = 14 * DAY_S
_A_WHOLE_WEEK_S = 5.5 * DAY_S  # what seven days weigh, as the older ones fade
_LEAST_FOR_CYCLES_S = 3600.0
_LEAST_SHARE = 0.1  # a machine that has stood for weeks may start tomorrow
_LONGEST_UNSEEN_STOP_S = 4 * DAY_S  # a long weekend. In a longer silence, the gateway alone may have been off
_FURTHEST_S = 3650 * DAY_S
_CURVE_POINTS = 9  # its first is then the time by which one in ten have failed
STARTS_AFRESH = (Status.REPLACED, Status.REBASELINED, Status.REPLACEMENT_UNDONE, Status.STATE_RESET, Status.RETIRED)
_JUDGED = (Status.OK, Status.NO_MODEL, Status.AGE_BEYOND_TRAINING, Status.READING_BEYOND_TRAINING, Status.AGE_UNKNOWN)


@dataclass(frozen=True)
class Duty:
    """Age gained and seconds watched, with the last two weeks counting most."""

    ran: float = 0.0
    watched_s: float = 0.0

    def after(self, gained: float, elapsed_s: float, time_unit: str) -> "Duty":
        """Where the past says little of the coming weeks, it errs toward more running, and so an earlier date."""
        if unit_s := seconds_in(time_unit):
            if gained > 0 and self.share(time_unit) == _LEAST_SHARE:
                return Duty()  # a standby machine that starts may have taken over for good
            elapsed_s = min(elapsed_s, max(gained * unit_s, _LONGEST_UNSEEN_STOP_S))
        kept = math.exp(-elapsed_s / _MEMORY_S)
        weight = (1 - kept) * _MEMORY_S / elapsed_s if elapsed_s > 0 else 1.0
        return Duty(self.ran * kept + gained * weight, self.watched_s * kept + elapsed_s * weight)

    def share(self, time_unit: str) -> float | None:
        """Of the time that it runs. None until a whole week has been seen, or if its age is no time."""
        unit_s = seconds_in(time_unit)
        if unit_s is None or self.watched_s < _A_WHOLE_WEEK_S:
            return None
        return min(max(self.ran * unit_s / self.watched_s, _LEAST_SHARE), 1.0)

    def seconds_for_one(self, time_unit: str) -> float | None:
        """Calendar time for each unit of age. In doubt, it runs all the time."""
        if unit_s := seconds_in(time_unit):
            return unit_s / (self.share(time_unit) or 1.0)
        return self.watched_s / self.ran if self.ran > 0 and self.watched_s >= _LEAST_FOR_CYCLES_S else None


@dataclass(frozen=True)
class Outlook:
    """The last forecast of this life, as ages. It stays while the machine stands or its sensor is dead."""

    life: int
    replace_by: float | None  # None while nothing calls for a date
    low: float
    median: float
    high: float
    is_rough: bool
    counts_to: str = End.FAILURE

    @classmethod
    def of(cls, report: Report) -> Self | None:
        if report.rul_low is None or report.rul_median is None or report.rul_high is None:
            return None
        within = _replace_within(report)
        low, median, high = (report.age + left for left in (report.rul_low, report.rul_median, report.rul_high))
        is_rough = report.status is not Status.OK or report.basis is Basis.TREND
        end = report.counts_to or End.FAILURE  # as every figure of release 0.2 does
        return cls(report.life, None if within is None else report.age + within, low, median, high, is_rough, end)

    @classmethod
    def read(cls, text: str | None) -> Self | None:
        return cls(*json.loads(text)) if text else None

    @property
    def is_to_a_level(self) -> bool:
        return self.counts_to == End.LEVEL

    def text(self) -> str:
        return json.dumps([*vars(self).values()])


def settles_the_outlook(report: Report) -> bool:
    """Whether it takes the place of the former forecast, with figures or without."""
    return report.rul_median is not None or report.status in _JUDGED or report.status in STARTS_AFRESH


def date_at(age: float | None, latest: Report, observed_at: float, duty: Duty) -> float | None:
    """The Unix time at which the machine reaches that age. One that is past is the time of its latest report."""
    seconds = duty.seconds_for_one(latest.time_unit)
    if age is None or seconds is None:
        return None
    return observed_at + min(max(age - latest.age, 0.0) * seconds, _FURTHEST_S)


def _replace_within(report: Report) -> float | None:
    """The model's own advice, or else the time by which one in ten such machines have failed."""
    if report.replace_within is not None and report.status is Status.OK:
        return report.replace_within
    if report.alarm is Alarm.OK and report.stage in (Stage.SOUND, Stage.LEARNING):
        return None  # its model waits for damage, and a date by age alone would cry wolf
    has_curve = len(report.curve) == _CURVE_POINTS and report.status in (Status.OK, Status.NO_MODEL)
    return report.curve[0] if has_curve else report.rul_low
