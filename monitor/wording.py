"""Statuses and times in a planner's words."""

import time
from datetime import date, datetime
from typing import NamedTuple

from wearline.durations import seconds_in
from wearline.mqtt.payloads import time_label
from wearline.mqtt.report import Report
from wearline.statuses import Alarm, Outcome, Stage, Status, Trend
from wearline.wording import number

_HOUR_S = 3600
_DAY_S = 24 * _HOUR_S
_DAYS_FROM_S = 3 * _DAY_S
_STATUSES: dict[str, tuple[str, str]] = {
    Status.OK: ("", ""),
    Status.AGE_BEYOND_TRAINING: ("Uncertain", "Older than any machine that the model learned from. It could fail now."),
    Status.READING_BEYOND_TRAINING: (
        "Uncertain",
        "Readings are unlike any that the model learned from. It could fail now.",
    ),
    Status.READINGS_MISSING: ("Uncertain", "Over half the readings are missing. Damage since then would not show."),
    Status.NO_MODEL: ("No model", "Judged by vibration zone and drift alone."),
    Status.STARTING: ("Starting", "It is not judged until it runs steadily."),
    Status.REBASELINED: ("Baseline changed", "Waiting for its next measurement."),
    Status.IDLE: ("Not running", "A machine at rest shows nothing of its wear."),
    Status.FLAT: ("Sensor fault", "The signal is constant. Check the sensor and its cable."),
    Status.NON_FINITE: ("Sensor fault", "The signal holds values that are not numbers. Check the sensor."),
    Status.SHORT: ("Sensor fault", "The snapshot was too short. Check the sensor's settings."),
    Status.MISFIT: ("Sensor fault", "The sample rate, length or channels are not the expected ones."),
    Status.GAPPED: ("Sensor fault", "Samples were lost. Check the cable and the gateway's load."),
    Status.CLIPPED: (
        "Off the scale",
        "Vibration reaches the sensor's limit. Inspect the machine and the sensor's range.",
    ),
    Status.CLIPPED_SHAKING: (
        "Off the scale",
        "Strong vibration is beyond the sensor's limit. Inspect the machine now.",
    ),
    Status.NO_SIGNAL: ("No signal", "The gateway gets nothing from the sensor."),
    Status.REPLACED: ("New part", "Waiting for its first measurement."),
    Status.STATE_RESET: ("Gateway reset", "Its stored state was damaged, restored or copied. Check the machine's age."),
    Status.REPLACEMENT_UNDONE: ("Replacement undone", "Waiting for its next measurement."),
    Status.RENAMED: ("Renamed", "Waiting for its next measurement."),
    Status.RETIRED: ("Retired", "Its gateway no longer watches it."),
}
_STAGES = {
    Stage.LEARNING: ("Learning", "Its usual vibration is not known yet."),
    Stage.SOUND: ("Sound", "There is no figure until damage shows."),
    Stage.DAMAGED: ("Damaged", "The figure comes from its own trend, and is rough."),
}
_ALARM_HEADLINES: dict[str, str] = {
    Alarm.WATCH: "Watch",
    Alarm.PLAN: "Plan",
    Alarm.ACT: "Act now",
    "sensor": "Sensor fault",
    "silent": "No reports",
    "gateway": "Gateway offline",
    "disk": "Disk full",
    "monitor": "Monitor cut off",
}


class StatusWords(NamedTuple):
    headline: str
    explanation: str


# "Sound" beside a raised alarm would read as leave to ignore it.
_ALARM_WITHOUT_TREND = StatusWords("No figure", "There is no trend to go by. The alarm holds all the same.")
_TRENDS = {
    Trend.STALLED: StatusWords("Holding steady", "There is no figure while its level has stopped rising."),
    Trend.PAST_END: StatusWords("Past its end", "Its level has passed the end of its useful life."),
}


def report_words(report: Report) -> StatusWords:
    """Without a model the stage says more than the status, where the gateway gives one."""
    if report.trend in _TRENDS:
        return _TRENDS[report.trend]
    if report.status is Status.NO_MODEL and report.stage:
        is_alarmed_while_sound = report.stage is Stage.SOUND and report.alarm is not Alarm.OK
        return _ALARM_WITHOUT_TREND if is_alarmed_while_sound else StatusWords(*_STAGES[report.stage])
    return _status_words(report.status)


def _status_words(status: Status | str) -> StatusWords:
    if status in _STATUSES:
        return StatusWords(*_STATUSES[status])
    return StatusWords("Uncertain", f"The gateway reports '{status}', which this monitor does not know.")


def display_unit(typical: float, time_unit: str) -> tuple[float, str]:
    """The factor to hours or days, and which. A unit such as cycles stays."""
    if (unit_s := seconds_in(time_unit)) is None:
        return 1.0, time_unit
    if typical * unit_s >= _DAYS_FROM_S:
        return unit_s / _DAY_S, "days"
    return unit_s / _HOUR_S, "hours"


def span(value: float, time_unit: str, typical: float | None = None, named: bool = True) -> str:
    """Figures that share `typical` share a unit."""
    factor, unit = display_unit(value if typical is None else typical, time_unit)
    text = number(value * factor, 2)
    return f"{text} {unit.removesuffix('s') if text == '1' else unit}" if named else text


def ago(seconds: float) -> str:
    for unit_s, name in ((_DAY_S, "days"), (_HOUR_S, "hours"), (60, "min")):
        if seconds >= 2 * unit_s:
            return f"{seconds // unit_s:,.0f} {name} ago"
    return "just now" if seconds < 10 else f"{seconds // 10 * 10:.0f} s ago"


def percent(chance: float) -> str:
    """Never 0% or 100%: no model is that sure."""
    if chance < 0.01:
        return "under 1%"
    return "over 99%" if chance > 0.99 else f"{chance:.0%}"


def utc(moment: float | None) -> str:
    return "" if moment is None else time_label(moment)


def day_in_words(moment: float) -> str:
    """In the monitor's own time zone, as all dates are."""
    day = date.fromtimestamp(moment)
    return f"{day:%a} {day.day} {day:%b %Y}"


def iso_day(moment: float | None) -> str | None:
    return None if moment is None else date.fromtimestamp(moment).isoformat()


def moment_in_words(moment: float) -> str:
    return f"{day_in_words(moment)}, {datetime.fromtimestamp(moment):%H:%M} {time.localtime(moment).tm_zone}"


def due_in_words(due_at: float, now: float) -> str:
    """To follow a verb."""
    return "today" if date.fromtimestamp(due_at) <= date.fromtimestamp(now) else f"by {day_in_words(due_at)}"


def alarm_headline(kind: str, level: Alarm) -> str:
    return _ALARM_HEADLINES.get(kind) or _ALARM_HEADLINES[level]


def part_in_words(report: Report) -> str:
    """Empty if no part is named."""
    if not report.likely_part:
        return ""
    return f"{report.likely_part.replace('_', ' ').capitalize()} damage" + (
        f" ({report.bearing})" if report.bearing else ""
    )


def reason_in(report: Report) -> str:
    """A gateway of release 0.1 gives none, so one is made from its figures."""
    said = f" The gateway says: {report.detail}" if report.detail else ""
    if report.why and not (report.event or report.status is Status.NO_SIGNAL):
        return report.why + said
    if report.status is Status.OK and report.rul_median is not None:
        return f"Its model expects about {span(report.rul_median, report.time_unit)} more of running until it fails."
    if report.status is Status.NO_MODEL and (report.zone or report.drift):
        seen = [
            report.zone and f"in zone {report.zone}",
            report.drift and f"at {number(report.drift, 2)} times its baseline",
        ]
        return f"Vibration is {', and '.join(str(each) for each in seen if each)}."
    return (report_words(report).explanation or "The gateway gives no reason.") + said


def event_in_words(report: Report) -> str:
    if ended := report.ended:
        how = (
            f"had failed{f' ({ended.mode})' if ended.mode else ''}"
            if ended.outcome is Outcome.FAILED
            else "still worked"
        )
        return f"New part; the old one {how}"
    return ": ".join(filter(None, [_status_words(report.status).headline, report.detail]))
