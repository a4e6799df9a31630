"""An analysis of lives as one page that needs no network. Its size does not grow with the fleet."""

from collections.abc import Iterator, Sequence
from html import escape

from model_export.lives import plots
from model_export.pages.html import image, page, paragraphs, table
from wearline.lifedata import sentences
from wearline.lifedata.findings import Findings, ModeFigures
from wearline.wording import counted

_MODES_DRAWN = 8
_READING = (
    "B10 is the age by which one part in ten has failed, and the median that by which half have. The scale is the "
    "age by which 63% have. A shape above 1 means wear, and one below 1 means early failures.",
    "Kaplan-Meier follows the lives as they are. The Weibull fit smooths them, and goes on beyond them.",
    "On the probability plot a Weibull is a straight line. Points that bend away from it, or form two slopes, "
    "suggest that failure modes or kinds of part are mixed.",
    "A mode's figures are those that the parts would have if they could fail in no other way.",
)


def report_page(title: str, found: Findings, account: Sequence[str]) -> str:
    """`account` says how the data was read."""
    spares = " ".join(sentences.spares_lines(found))
    verdict = [sentences.pattern(found), spares, " ".join(sentences.replacement_lines(found))]
    parts = [
        f"<h1>Life data: {escape(title)}</h1>",
        paragraphs([sentences.census(found)]),
        f'<div class="caution">{paragraphs(found.cautions)}</div>' if found.cautions else "",
        f'<div class="verdict">{paragraphs(verdict)}</div>',
        paragraphs(found.notes),
        *_all_failures(found),
        *_modes(found),
        paragraphs(sentences.table_notes(found)),
        *_costs(found),
        "<h2>How the data was read</h2>",
        paragraphs(account),
        f"<details><summary>What the figures mean</summary>{paragraphs(_READING)}</details>",
    ]
    return page(f"Wearline life data: {title}", parts)


def _all_failures(found: Findings) -> Iterator[str]:
    if not found.overall.failures:
        return
    yield "<h2>All failures</h2>"
    yield _plots(found.overall, found, "all failures")
    yield _table(sentences.life_table(found))
    yield _table(sentences.share_table(found))


def _modes(found: Findings) -> Iterator[str]:
    if not found.modes:
        return
    yield "<h2>By failure mode</h2>"
    yield _table(sentences.mode_table(found))
    for mode in [mode for mode in found.modes if mode.weibull][:_MODES_DRAWN]:
        yield f"<h4>{escape(str(mode.mode))}: {counted(mode.failures, 'failure')}</h4>"
        yield _plots(mode, found, str(mode.mode))


def _costs(found: Findings) -> Iterator[str]:
    if found.cost_curve:
        yield "<h2>The cost of replacing at a fixed age</h2>"
        yield image(plots.cost_plot(found), "Long-run cost by replacement age, against running to failure")


def _plots(mode: ModeFigures, found: Findings, name: str) -> str:
    has_intervals = found.in_interval > 0
    images = []
    if mode.weibull:
        drawing = plots.probability_plot(mode, mode.weibull, has_intervals, found.time_unit)
        images.append(image(drawing, f"Weibull probability plot of {name}"))
    if mode.kaplan_meier.curve:
        drawing = plots.survival_plot(mode, has_intervals, found.time_unit)
        images.append(image(drawing, f"Kaplan-Meier curve of {name}"))
    return f'<div class="pair">{"".join(images)}</div>'


def _table(rows: sentences.Rows) -> str:
    return table(rows[0], rows[1:]) if rows else ""
