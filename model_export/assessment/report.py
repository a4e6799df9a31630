"""An assessment as one page that needs no network. The machines that need attention come first."""

from collections.abc import Iterator, Sequence
from html import escape
from itertools import pairwise

from model_export.assessment.drawing import heading_drawing, life_drawing
from model_export.assessment.records import AssessedUnit
from model_export.assessment.summary import Summary, life_left, summary_of, urgency, when
from model_export.pages.html import image, page, paragraphs, table
from wearline.statuses import Alarm, Basis

_UNITS_DRAWN = 60
_CHANGES_LISTED = 30
_ALARMS = (
    "At 'watch', look at the machine on the next round. At 'plan', order the part and book the work. "
    "At 'act', do it at the first chance."
)
_CHARTS = (
    "Each chart shows a signal that has raised an alarm, or else the loudest one. The dots are its readings while the "
    "machine ran, and the line is their smoothed level. The green band is how high and low that goes on this machine, "
    "and the dashed lines are the limits. Dates are in UTC."
)
_ROUGH = (
    "Without a model, the life left is the time until the level reaches its end level, or the machine fails if that "
    "comes first. It is typically wrong by a factor of three to four, so plan by the alarm and the interval."
)


def assessment_page(title: str, units: Sequence[AssessedUnit]) -> str:
    ranked = sorted(((summary_of(unit), unit) for unit in units), key=lambda pair: urgency(pair[0]), reverse=True)
    raised = [summary for summary, _ in ranked if summary.last.alarm is not Alarm.OK]
    calm = [summary for summary, _ in ranked if summary.last.alarm is Alarm.OK]
    has_trend = any(record.basis is Basis.TREND for unit in units for record in unit.records)
    parts = [
        f"<h1>Machine health: {escape(title)}</h1>",
        f'<div class="verdict">{paragraphs([_headline(raised, calm)])}</div>',
    ]
    if raised:
        rows = (
            [each.name, each.last.alarm, _since(each), life_left(each.shown, each.time_unit), each.why]
            for each in raised
        )
        parts += [
            table(["Unit", "Alarm", "Since", "Life left (90%)", "Why"], rows, "words brief"),
            paragraphs([_ALARMS]),
        ]
    if calm:
        rows = ([each.name, each.last.stage or "", str(len(each.alarms)), each.why] for each in calm)
        parts += [
            "<h2>With no alarm at the end</h2>",
            table(["Unit", "Stage", "Earlier alarms", "Why"], rows, "words brief"),
        ]
    parts.append(paragraphs([_CHARTS, *[_ROUGH] * has_trend]))
    for summary, unit in ranked[:_UNITS_DRAWN]:
        parts += _section(summary, unit)
    if len(ranked) > _UNITS_DRAWN:
        parts.append(paragraphs([f"Only the {_UNITS_DRAWN} most urgent units are drawn; the CSV has them all."]))
    return page(f"Wearline assessment: {title}", parts)


def _headline(raised: Sequence[Summary], calm: Sequence[Summary]) -> str:
    if not raised:
        return "No machine has an alarm at the end of its data."
    if not calm and len(raised) == 1:
        return f"{raised[0].name} needs attention."
    verb = "needs" if len(raised) == 1 else "need"
    return f"{len(raised):,} of {len(raised) + len(calm):,} machines {verb} attention at the end of the data."


def _since(summary: Summary) -> str:
    return when(summary.alarms[-1].first, summary.time_unit)


def _section(summary: Summary, unit: AssessedUnit) -> Iterator[str]:
    yield f"<h2>{escape(unit.name)}</h2>"
    yield paragraphs([summary.seen])
    yield f'<div class="wide">{image(life_drawing(unit), f"Signals, stage, alarm and life left of {unit.name}")}</div>'
    if unit.heading:
        drawing = image(heading_drawing(unit.heading, unit), f"The level of {unit.name} toward its end")
        yield f'<div class="wide">{drawing}</div>'
    changes = [new for old, new in pairwise(unit.records) if (old.stage, old.alarm) != (new.stage, new.alarm)]
    if changes:
        rows = [
            [when(each, unit.time_unit), each.stage or "", each.alarm, life_left(each, unit.time_unit), each.why]
            for each in changes[-_CHANGES_LISTED:]
        ]
        yield table(["From", "Stage", "Alarm", "Life left (90%)", "Why"], rows, "words brief")
    if len(changes) > _CHANGES_LISTED:
        yield paragraphs([f"These are the last {_CHANGES_LISTED} of {len(changes):,} changes."])
