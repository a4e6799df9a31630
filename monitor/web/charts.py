"""The series behind a machine's charts."""

import re
from operator import itemgetter

import numpy as np

from monitor.alarms.conditions import BLIND
from monitor.store.journal import Deed, Entry
from monitor.store.outlook import settles_the_outlook
from monitor.wording import display_unit
from wearline.features.catalogue import feature_readings
from wearline.features.spectra import power_spectrum
from wearline.mqtt.messages import FetchedSnapshot
from wearline.mqtt.payloads import Payload
from wearline.mqtt.report import LEVEL_PARTS, Report
from wearline.mqtt.report_reading import ReceivedReport
from wearline.statuses import Alarm, Status
from wearline.wording import rounded

_MOST_FEATURES = 500
_MOST_LEVELS = 8
_LEAST_FOR_SPECTRUM = 8


def life_series(reports: list[ReceivedReport]) -> Payload:
    """Columns, with times in the last report's unit. `display` turns them into hours or days."""
    time_unit = reports[-1].time_unit if reports else ""
    reports = [report for report in reports if report.time_unit == time_unit]
    detailed = [report for report in reports if report.features is not None]
    longest = max((report.age + (report.rul_median or 0) for report in reports), default=0)
    factor, unit = display_unit(longest, time_unit)
    return {
        "seq": [report.seq for report in reports],
        "time": [report.time for report in reports],
        "age": [report.age for report in reports],
        "status": [report.status for report in reports],
        "alarm": [report.stated_alarm for report in reports],
        "rul_low": [report.rul_low for report in reports],
        "rul_median": [report.rul_median for report in reports],
        "rul_high": [report.rul_high for report in reports],
        "drift": [report.drift for report in reports],
        "time_unit": time_unit,
        "display": {"factor": factor, "unit": unit},
        "feature_age": [report.age for report in detailed],
        "features": _feature_columns(detailed),
        "labels": _labels(detailed[-1]) if detailed else {},
    }


def trend_series(reports: list[ReceivedReport], entries: list[Entry]) -> Payload:
    """What the trend is judged by: each level with its baseline, the fixed limits, the onset, and what happened."""
    reports = [report for report in reports if report.time_unit == reports[-1].time_unit]
    detailed = [report for report in reports if report.features is not None]
    names = dict.fromkeys(name for report in reversed(detailed) for name in reversed(list(report.levels or ())))
    absent = [None] * len(LEVEL_PARTS)
    levels = {}
    for name in list(names)[:_MOST_LEVELS]:
        rows = [(report.levels or {}).get(name, absent) for report in detailed]
        levels[name] = dict(zip(LEVEL_PARTS, zip(*rows, strict=True), strict=True))
    return {
        "feature_time": [report.time for report in detailed],
        "levels": levels,
        "limits": next((report.limits for report in reversed(detailed) if report.limits), {}),
        "onset_age": reports[-1].onset_age if reports else None,
        "events": _events(reports, entries),
        "projection": _projection(reports),
    }


def _projection(reports: list[ReceivedReport]) -> Payload | None:
    """The latest, from the level's last known value to its end. A stop or a dead sensor leaves it standing."""
    latest = next((report for report in reversed(reports) if settles_the_outlook(report)), None)
    detailed = next((report for report in reversed(reports) if report.end_level), None)
    if not (latest and latest.trend and detailed and detailed.end_level):
        return None
    [(name, end)] = detailed.end_level.items()
    left = {"low": latest.rul_low, "median": latest.rul_median, "high": latest.rul_high}
    return {"level": name, "end": end, "trend": latest.trend, "age": latest.age, **left}


def _events(reports: list[ReceivedReport], entries: list[Entry]) -> list[Payload]:
    """Each alarm's first rise, and the notes and changes of baseline."""
    events: list[Payload] = []
    peak = Alarm.OK
    for report in reports:
        if report.status is Status.REBASELINED:
            peak = Alarm.OK
        if report.alarm.rank > peak.rank and report.status not in BLIND:
            peak = report.alarm
            events.append({"age": report.age, "label": peak.value})
    for entry in entries:
        if entry.deed in (Deed.NOTE, Deed.EVENT):
            label = Deed.NOTE.value if entry.deed == Deed.NOTE else re.split("[:;]", entry.text)[0].lower()
            events.append({"age": entry.age, "label": label})
    return sorted(events, key=itemgetter("age"))


def _feature_columns(detailed: list[ReceivedReport]) -> Payload:
    """A column for each feature that was ever a number, those of the newest report first."""
    rows = [report.features or {} for report in detailed]
    numeric = (name for row in reversed(rows) for name, value in row.items() if type(value) in (int, float))
    names = list(dict.fromkeys(numeric))[:_MOST_FEATURES]
    return {name: [row.get(name) for row in rows] for name in names}


def _labels(report: Report) -> dict[str, str]:
    """Vibration features in words. A table's readings have only their names."""
    readings = feature_readings(report.recipe) if report.recipe else ()
    return {each.name: f"{each.label} ({each.unit})" if each.unit else each.label for each in readings[:_MOST_FEATURES]}


def snapshot_series(snapshot: FetchedSnapshot) -> Payload:
    samples = np.frombuffer(snapshot.samples, "<f4").reshape(len(snapshot.channels), -1)
    channels = []
    for name, row in zip(snapshot.channels, samples, strict=True):
        spectrum = []
        if len(row) >= _LEAST_FOR_SPECTRUM and np.isfinite(row).all():
            spectrum = np.sqrt(power_spectrum(row[np.newaxis].astype(np.float64))[0]).tolist()
        channels.append(
            {"name": name, "samples_g": [*map(rounded, row.tolist())], "spectrum_g": [*map(rounded, spectrum)]}
        )
    return {"rate_hz": snapshot.rate_hz, "bin_hz": snapshot.rate_hz / samples.shape[1], "channels": channels}
