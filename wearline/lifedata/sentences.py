"""The findings in words and tables, the same for the terminal and the report."""

import math
from collections.abc import Iterator

from wearline.durations import seconds_in
from wearline.lifedata.findings import CurvePoint, Findings, ModeFigures
from wearline.lifedata.goodness import FEWEST_FAILURES_TO_TEST
from wearline.lifedata.replacement import LEAST_SAVING, Advice
from wearline.lifedata.weibull import Estimate, tails
from wearline.wording import counted, number, on_one_line, quantity, time_span

Rows = list[list[str]]  # the first is the header
_BEYOND = "*"
_NONE = "-"
_TWO_DAYS_S = 2 * 86400


def census(found: Findings) -> str:
    lives = counted(found.failed + found.removed + found.running, "life", "lives")
    sentence = f"{lives}: {found.failed:,} failed, {found.removed:,} removed working and {found.running:,} running."
    if found.entered_late:
        sentence += f" {found.entered_late:,} entered late."
    if found.in_interval:
        sentence += f" {found.in_interval:,} failed within an interval."
    return f"{sentence} Ages are in {found.time_unit}, with {100 * found.confidence:g}% bounds in brackets."


def pattern(found: Findings) -> str:
    """What the shape says."""
    weibull = found.overall.weibull
    if weibull is None:
        return f"There is no Weibull fit of {counted(found.overall.failures, 'failure')}: {found.overall.why_no_fit}."
    if weibull.is_poor:
        return "The shape tells little, as the fit is poor."
    if weibull.shape.low > 1:
        return "The parts wear out: the shape is above 1, so the risk of failure rises with age."
    if weibull.shape.high < 1:
        return "The parts fail early: the shape is below 1, so the risk of failure falls with age."
    return "The lives do not show whether the risk of failure rises with age: the shape may be 1."


def life_table(found: Findings) -> Rows:
    weibull = found.overall.weibull
    curve = found.overall.kaplan_meier
    if weibull is None:
        return []
    rows = [
        ["All failures", "Weibull", "Kaplan-Meier"],
        ["B10 life", _age(weibull.b10, found), _age(curve.b10, found)],
        ["Median life", _age(weibull.median, found), _age(curve.median, found)],
        ["Mean life", _age(weibull.mean, found), ""],
        ["Shape (beta)", _bounded(weibull.shape), ""],
        ["Scale (eta)", _age(weibull.scale, found), ""],
    ]
    if math.isnan(curve.b10.value) and math.isnan(curve.median.value):
        return [row[:2] for row in rows]
    return rows


def share_table(found: Findings) -> Rows:
    """The share failed by a few of the ages of failure."""
    curve = found.overall.kaplan_meier
    weibull = found.overall.weibull
    if not curve.curve:
        return []
    fitted = {point.age: _share_failed(point) for point in weibull.curve} if weibull else {}
    rows = [["Failed by age", "Weibull", "Kaplan-Meier"]]
    rows += [[number(point.age), fitted.get(point.age, ""), _share_failed(point)] for point in curve.landmarks]
    return rows if weibull else [[age, share] for age, _, share in rows]


def mode_table(found: Findings) -> Rows:
    if not found.modes:
        return []
    header = ["Mode, as if alone", "Failures", "Shape", "Scale", "B10 life", "Mean life"]
    return [header, *(_mode_row(mode, found) for mode in found.modes)]


def spares_lines(found: Findings) -> Iterator[str]:
    spares = found.spares
    if spares is None:
        yield f"Spares are not forecast: {found.why_no_spares}."
        return
    yield (
        f"Spares: in the next {_span(spares.period, found.time_unit)} of running, the failures to expect among "
        f"{counted(found.running, 'part')} are {number(spares.expected, 2)} ({spares.low:,} to {spares.high:,})."
    )
    enough = f"{100 * tails(found.confidence)[1]:g}%"
    if repeats := round(spares.repeats, 1):
        yield f"That includes {number(repeats, 2)} among the parts that replace them."
    yield f"If the fit holds, {spares.high:,} in stock cover the failures with a chance of at least {enough}."
    yield "Planned replacements are not counted."


def replacement_lines(found: Findings) -> Iterator[str]:
    replacement = found.replacement
    if replacement is None:
        yield "No replacement age is worked out: there is no Weibull fit."
        return
    where = f"where a failure costs {replacement.failure_cost:g} planned replacements"
    if replacement.age is None or replacement.saving is None or replacement.share_failing is None:
        yield f"No replacement age pays {where}."
        yield f"By the best fit, none saves {percent(LEAST_SAVING)} against running to failure."
        return
    age = _span(float(f"{replacement.age.value:.3g}"), found.time_unit)
    saving = f"{replacement.saving.value:.0%} ({replacement.saving.low:.0%} to {replacement.saving.high:.0%})"
    if replacement.advice is Advice.UNSURE:
        yield f"No replacement age is shown to pay {where}."
        yield f"Replacing at {age} would save {saving} by the best fit, but that fit is too unsure to plan by."
        return
    yield f"Replacing at {age} costs least {where}."
    yield f"It saves {saving} against running to failure, and {percent(replacement.share_failing)} of parts fail first."
    yield f"The bounds of that age are {_bounds(replacement.age)}."


def table_notes(found: Findings) -> Iterator[str]:
    if any(cell.endswith(_BEYOND) for row in life_table(found) + mode_table(found) for cell in row[1:]):
        oldest = quantity(found.oldest_age, found.time_unit)
        yield f"{_BEYOND} Past the oldest age seen, {oldest}: it holds only if the fit does there too."
    for reason in dict.fromkeys(mode.why_no_fit for mode in found.modes if mode.why_no_fit):
        yield f"Where a mode has no figures, {reason}."
    if any(mode.weibull and mode.failures < FEWEST_FAILURES_TO_TEST for mode in found.modes):
        yield f"The fit of a mode with under {FEWEST_FAILURES_TO_TEST} failures cannot be checked. Go by its bounds."
    curve = found.overall.kaplan_meier
    if curve.start > 0:
        before = "takes the Weibull fit's word up to it" if found.overall.weibull else "is of the parts that reach it"
        yield f"Too few parts were on record before the age of {number(curve.start)}, so Kaplan-Meier {before}."
    if curve.end < found.oldest_age:
        yield f"Kaplan-Meier ends at the age of {number(curve.end)}, just after which no part was on record."
    if len(curve.curve) > 1 and all(math.isnan(point.low) for point in curve.curve):
        yield "Kaplan-Meier has no bounds, as the intervals of failure overlap."


def as_text(found: Findings) -> str:
    blocks = [
        [census(found), pattern(found), *(f"Caution: {on_one_line(caution)}" for caution in found.cautions)],
        _aligned(life_table(found)),
        _aligned(share_table(found)),
        _aligned(mode_table(found)),
        list(spares_lines(found)),
        list(replacement_lines(found)),
        [*table_notes(found), *found.notes],
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def percent(share: float) -> str:
    """With the digits that tell it from none and from all."""
    if share < 0.1:
        return f"{number(round(100 * share, 4), 2)}%"
    if 0.999 < share < 1:
        return ">99.9%"
    if 0.99 < share < 1:
        return f"{share:.1%}"
    return f"{share:.0%}"


def _mode_row(mode: ModeFigures, found: Findings) -> list[str]:
    name = on_one_line(str(mode.mode))
    weibull = mode.weibull
    if weibull is None:
        return [name, f"{mode.failures:,}", *[_NONE] * 4]
    if weibull.is_poor:
        name += " (poor fit)"
    ages = [_age(age, found) for age in (weibull.scale, weibull.b10, weibull.mean)]
    return [name, f"{mode.failures:,}", _bounded(weibull.shape), *ages]


def _three_digits(value: float) -> str:
    return number(float(f"{value:.3g}"))


def _bounds(estimate: Estimate) -> str:
    if math.isfinite(estimate.low) and math.isfinite(estimate.high):
        return f"{_three_digits(estimate.low)} to {_three_digits(estimate.high)}"
    if math.isfinite(estimate.low):
        return f"{_three_digits(estimate.low)} or more"
    if math.isfinite(estimate.high):
        return f"up to {_three_digits(estimate.high)}"
    return "no bounds"


def _bounded(estimate: Estimate) -> str:
    if math.isnan(estimate.value):
        return _NONE
    return f"{_three_digits(estimate.value)} ({_bounds(estimate)})"


def _age(estimate: Estimate, found: Findings) -> str:
    return _bounded(estimate) + (_BEYOND if estimate.value > found.oldest_age else "")


def _span(value: float, time_unit: str) -> str:
    """In the data's unit, and also in one that a planner would use."""
    own = quantity(value, time_unit)
    usual = time_span(value, time_unit)
    is_long = value * (seconds_in(time_unit) or 0.0) >= _TWO_DAYS_S
    return f"{own} ({usual})" if is_long and not usual.endswith(time_unit) else own


def _share_failed(point: CurvePoint) -> str:
    share = percent(1 - point.survival)
    if math.isnan(point.low):
        return share
    return f"{share} ({percent(1 - point.high)} to {percent(1 - point.low)})"


def _aligned(rows: Rows) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["   ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
