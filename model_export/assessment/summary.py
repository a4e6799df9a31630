"""A unit's assessment in a few lines: how it stands at the end, and which alarms it has had."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby

from model_export.assessment.records import AssessedUnit, Assessment
from wearline.durations import seconds_in
from wearline.statuses import Alarm, End, Status, Trend
from wearline.wording import quantity, time_span

_ALARMS_LISTED = 3
_AT_REST = (Status.IDLE, Status.STARTING)


@dataclass(frozen=True)
class AlarmSpell:
    """From when the alarm left `ok` until it came back."""

    first: Assessment
    worst: Assessment  # the first row at its highest level
    end: Assessment | None  # the first row back at `ok`


@dataclass(frozen=True)
class Summary:
    name: str
    time_unit: str
    last: Assessment
    shown: Assessment  # the last, or for a machine that stands still at the end, the last in which it ran
    alarms: list[AlarmSpell]
    seen: str  # how much there is of it, as a sentence

    @property
    def why(self) -> str:
        return self.shown.why if self.shown is self.last else f"{self.shown.why} It has stopped since."

    def lines(self) -> Iterator[str]:
        yield f"{self.name}: {self.last.alarm}. {self.why}"
        if life := life_left(self.shown, self.time_unit):
            yield f"Life left: {life}."
        count = {0: "No alarm", 1: "1 alarm"}.get(len(self.alarms), f"{len(self.alarms):,} alarms")
        listed = f"; the last {_ALARMS_LISTED}" if len(self.alarms) > _ALARMS_LISTED else ""
        yield f"{self.seen} {count}{listed}{':' if self.alarms else '.'}"
        for spell in self.alarms[-_ALARMS_LISTED:]:
            until = f"to {when(spell.end, self.time_unit)}" if spell.end else "to the end"
            signal = f", by '{spell.worst.signal}'" if spell.worst.signal else ""
            yield f"  {spell.worst.alarm} at worst, from {when(spell.first, self.time_unit)} {until}{signal}"


def summary_of(unit: AssessedUnit) -> Summary:
    records = unit.records
    last = records[-1]
    shown = next((record for record in reversed(records) if record.status not in _AT_REST), last)
    if shown.alarm is not last.alarm:
        shown = last
    idle = sum(record.status is Status.IDLE for record in records)
    running_time = time_span(last.age - records[0].age, unit.time_unit)
    seen = f"{len(records):,} observations over {running_time} of running; it stood still in {idle:,}."
    return Summary(unit.name, unit.time_unit, last, shown, _alarm_spells(records), seen)


def most_urgent_first(summaries: Iterable[Summary]) -> list[Summary]:
    return sorted(summaries, key=urgency, reverse=True)


def urgency(summary: Summary) -> tuple[int, int]:
    """By the alarm at the end, and then by the worst that it has had."""
    return summary.last.alarm.rank, max((spell.worst.alarm.rank for spell in summary.alarms), default=0)


def life_left(record: Assessment, time_unit: str) -> str:
    if record.trend is Trend.PAST_END:
        return "none, as it is past its end level"
    if record.look_again_within is not None:
        return f"no figure, as it has stopped rising; look again {_next_look(record, time_unit)}"
    if record.rul_median is None or record.rul_low is None or record.rul_high is None:
        return ""
    median, low, high = (time_span(each, time_unit) for each in (record.rul_median, record.rul_low, record.rul_high))
    end = "the end level" if record.counts_to is End.LEVEL else "failure"
    return f"{median} to {end} ({low} to {high})"


def _next_look(record: Assessment, time_unit: str) -> str:
    """A date supposes that it runs all the time."""
    within = record.look_again_within or 0.0
    unit_s = seconds_in(time_unit)
    if record.time is None or unit_s is None:
        return f"in {time_span(within, time_unit)}"
    return f"by {datetime.fromisoformat(record.time) + timedelta(seconds=within * unit_s):%Y-%m-%d}"


def when(record: Assessment, time_unit: str) -> str:
    """In UTC."""
    if record.time is None:
        return quantity(record.age, time_unit)
    day, _, clock = record.time.partition("T")
    return f"{day} {clock[:5]}"


def _alarm_spells(records: Sequence[Assessment]) -> list[AlarmSpell]:
    spells = []
    row = 0
    for is_raised, group in groupby(records, key=lambda record: record.alarm is not Alarm.OK):
        spell = list(group)
        row += len(spell)
        if is_raised:
            end = records[row] if row < len(records) else None
            spells.append(AlarmSpell(spell[0], max(spell, key=lambda record: record.alarm.rank), end))
    return spells
