"""The drawings of the report on lives, as SVG. They hold no text of the user's: names and units go in the page."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, PercentFormatter

from model_export.pages.drawing import new_plot, with_legend
from wearline.arrays import Floats
from wearline.lifedata.findings import CurvePoint, Findings, KaplanMeierFigures, ModeFigures, WeibullFigures
from wearline.wording import number

_FIT = "#0072b2"
_DATA = "#1c2630"
_MARK = "#d55e00"
_MOST_POINTS = 300
_PERCENTS = (0.0001, 0.001, 0.01, 0.1, 1, 5, 10, 25, 50, 75, 90, 99, 99.99)
_SHARES_DRAWN = (1e-7, 1 - 1e-7)
_MARGIN = 0.5  # on Weibull paper
_HIGHEST_COST = 1.5
_HEIGHT = 3.8
_DECADES_WITH_MINOR_LABELS = 2.2
_AGE_LABELS = FuncFormatter(lambda age, _: number(age))


def probability_plot(mode: ModeFigures, weibull: WeibullFigures, has_intervals: bool, time_unit: str) -> str:
    """On Weibull paper, where a Weibull is a straight line."""
    figure, axes = new_plot(f"Age ({time_unit})", "Share failed", _HEIGHT)
    ages, survival, low, high = _columns(weibull.curve)
    axes.fill_between(ages, _on_paper(low), _on_paper(high), color=_FIT, alpha=0.2, lw=0, label="bounds")
    axes.plot(ages, _on_paper(survival), color=_FIT, label="Weibull fit")
    point_ages, heights = _plotting_positions(mode.kaplan_meier, has_intervals)
    axes.plot(point_ages, heights, "o", color=_DATA, markersize=3.5, label="failures")

    shown = [*heights.tolist(), _on_paper(survival).item(0), _on_paper(np.array(0.9)).item()]
    axes.set_xscale("log")
    ticks = _on_paper(1 - np.array(_PERCENTS) / 100)
    axes.set_yticks(ticks, [f"{percent:g}%" for percent in _PERCENTS])
    axes.set(xlim=(ages[0], ages[-1]), ylim=(min(shown) - _MARGIN, max(shown) + _MARGIN))
    _label_log_ages(axes, math.log10(ages[-1] / ages[0]))
    return with_legend(figure)


def survival_plot(mode: ModeFigures, has_intervals: bool, time_unit: str) -> str:
    figure, axes = new_plot(f"Age ({time_unit})", "Share still working", _HEIGHT)
    curve = mode.kaplan_meier
    ages, survival, low, high = _columns(_thinned(curve.curve))
    if has_intervals:  # between these ages the curve is not known
        errors = np.nan_to_num([survival - low, high - survival])
        axes.errorbar(ages, survival, errors, fmt="o", color=_DATA, markersize=3.5, lw=1, label="Kaplan-Meier")
    else:
        steps = np.append(ages, curve.end)
        low, high = (np.append(each, each[-1:]) for each in np.nan_to_num([low, high]))  # none is left at 0
        levels = [curve.reaching_start, *survival, survival[-1]]
        axes.step([curve.start, *steps], levels, where="post", color=_DATA, lw=1.2, label="Kaplan-Meier")
        axes.fill_between(steps, low, high, step="post", color=_DATA, alpha=0.12, lw=0, label="its bounds")
    if mode.weibull:
        fitted_ages, fitted, _, _ = _columns(mode.weibull.curve)
        axes.plot([0, *fitted_ages], [1, *fitted], color=_FIT, label="Weibull fit")
    axes.set_xlim(left=0)
    axes.set_ylim(max(axes.get_ylim()[0], 0), 1)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _label_ages(axes)
    return with_legend(figure)


def cost_plot(found: Findings) -> str:
    figure, axes = new_plot(f"Replacement age ({found.time_unit})", "Long-run cost", _HEIGHT)
    ages, costs = np.array(found.cost_curve).T
    axes.plot(ages, costs, color=_FIT, label="replacing at that age")
    axes.axhline(1, color=_DATA, lw=1, label="running to failure")
    if found.replacement and found.replacement.age:
        axes.axvline(found.replacement.age.value, color=_MARK, linestyle="--", lw=1, label="least")
    axes.set(xlim=(0, None), ylim=(0, _HIGHEST_COST))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _label_ages(axes)
    return with_legend(figure)


def _plotting_positions(curve: KaplanMeierFigures, has_intervals: bool) -> tuple[Floats, Floats]:
    """The middle of each step of Kaplan-Meier, or for intervals its level at their ends."""
    ages, survival, _, _ = _columns(curve.curve)
    if not has_intervals:
        survival = (np.append(curve.reaching_start, survival)[:-1] + survival) / 2
    drawn = np.flatnonzero((survival > _SHARES_DRAWN[0]) & (survival < _SHARES_DRAWN[1]))
    if len(drawn) > _MOST_POINTS:  # the first failures lie far apart on this paper, so they are all kept
        drawn = drawn[np.unique(np.geomspace(1, len(drawn), _MOST_POINTS).round().astype(int)) - 1]
    return ages[drawn], _on_paper(survival[drawn])


def _on_paper(survival: Floats) -> Floats:
    return np.asarray(np.log(-np.log(np.clip(survival, *_SHARES_DRAWN))))


def _thinned(points: Sequence[CurvePoint]) -> list[CurvePoint]:
    kept = np.unique(np.linspace(0, len(points) - 1, _MOST_POINTS).round().astype(int))
    return [points[position] for position in kept.tolist()]


def _columns(points: Sequence[CurvePoint]) -> Floats:
    return np.array([(point.age, point.survival, point.low, point.high) for point in points]).reshape(-1, 4).T


def _label_ages(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(_AGE_LABELS)


def _label_log_ages(axes: Axes, decades: float) -> None:
    if decades < _DECADES_WITH_MINOR_LABELS:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(_AGE_LABELS)
    axes.xaxis.set_minor_formatter(NullFormatter())
