"""A due date that can be planned by. It comes forward at once, and moves back only on lasting evidence. No I/O."""

import json
from dataclasses import dataclass, replace
from typing import Self

from monitor.store.outlook import DAY_S, STARTS_AFRESH, Duty, Outlook, date_at, settles_the_outlook
from wearline.mqtt.report import Report
from wearline.statuses import Alarm, Trend

LASTING_S = 7 * DAY_S
_MORE_TIME = 2.0  # times what the standing date was given


@dataclass(frozen=True)
class DueDate:
    """Of one life. Times are Unix times."""

    life: int
    at: float | None = None
    lead_s: float = 0.0  # how far ahead it lay when it was set
    is_of_an_alarm: bool = False
    later_since: float | None = None  # every report since then has given much more time
    moved_from: float | None = None  # the date before its last move by a day or more
    moved_at: float | None = None
    announced: float | None = None  # the date as of that move, so that small steps add up to one
    look_again_age: float | None = None  # while its level has stopped rising

    @classmethod
    def read(cls, text: str | None) -> Self | None:
        return cls(*json.loads(text)) if text else None

    def text(self) -> str:
        return json.dumps([*vars(self).values()])


def stored_due_date(text: str | None, at: float | None, latest: Report, observed_at: float) -> DueDate:
    """Release 0.2 stored only the date itself."""
    if stored := DueDate.read(text):
        return stored
    return _moved(DueDate(latest.life), at, observed_at, is_alarmed=latest.alarm is not Alarm.OK)


def next_due_date(former: DueDate | None, report: Report, now: float, outlook: Outlook | None, duty: Duty) -> DueDate:
    """`now` is when the report was observed."""
    if former is None or former.life != report.life or report.status in STARTS_AFRESH:
        former = DueDate(report.life)
    if settles_the_outlook(report) and (report.look_again_within is not None or former.look_again_age is not None):
        within = report.look_again_within
        former = replace(former, look_again_age=None if within is None else report.age + within)

    fresh = _date_by(report, now, outlook, duty)
    is_alarmed = report.alarm is not Alarm.OK
    if former.at is None:
        return former if fresh is None else _moved(former, fresh, now, is_alarmed)
    # The gateway has waited for each of these to last.
    has_alarm_ended = former.is_of_an_alarm and not is_alarmed
    has_stalled = report.trend is Trend.STALLED and fresh is None
    if has_alarm_ended or has_stalled or (fresh is not None and fresh <= former.at):
        return _moved(former, fresh, now, is_alarmed)

    # Under an alarm, "a week to go" on every day is no news. Otherwise a date should give way before it is reached.
    given_s = former.lead_s if is_alarmed else former.at - now
    if fresh is not None and fresh - now <= _MORE_TIME * given_s:
        return replace(former, later_since=None)
    if former.later_since is None:
        return replace(former, later_since=now)
    if now - former.later_since < LASTING_S:
        return former
    return _moved(former, fresh, now, is_alarmed)


def _date_by(report: Report, now: float, outlook: Outlook | None, duty: Duty) -> float | None:
    """By the latest forecast alone."""
    if report.alarm is Alarm.ACT:
        return now
    if outlook is None or outlook.life != report.life:
        return None
    return date_at(outlook.replace_by, report, now, duty)


def _moved(former: DueDate, to: float | None, now: float, is_alarmed: bool) -> DueDate:
    lead_s = 0.0 if to is None else to - now
    moved = replace(former, at=to, lead_s=lead_s, is_of_an_alarm=is_alarmed, later_since=None)
    if former.announced is None:
        return replace(moved, announced=to, moved_from=None, moved_at=None)
    if to is None or abs(to - former.announced) >= DAY_S:
        return replace(moved, announced=to, moved_from=former.announced, moved_at=now)
    return moved
