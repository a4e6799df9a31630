"""The report's drawings, as SVG. They hold no text of the user's: names and units go in the page's captions."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.ticker import PercentFormatter

from model_export.evaluation.calibration import calibration
from model_export.evaluation.traces import Trace
from model_export.pages.drawing import new_plot, with_legend
from wearline.wording import number

_MOST_POINTS = 200
_COLOURS = ("#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_GREY = "#888888"
_ACT = "#d55e00"


def life_band(trace: Trace, age: Trace) -> str:
    figure, axes = new_plot("Age", "Remaining life")
    rows = np.unique(np.linspace(0, len(trace.ages) - 1, _MOST_POINTS).round().astype(int))
    ages = trace.ages[rows]
    marker = "." if len(rows) < 20 else ""
    axes.fill_between(ages, trace.low[rows], trace.high[rows], color=_COLOURS[0], alpha=0.2, lw=0, label="90% interval")
    axes.plot(ages, age.median[rows], color=_GREY, linestyle=":", label="age alone")
    axes.plot(ages, trace.median[rows], color=_COLOURS[0], marker=marker, label="median")
    axes.plot([ages[0], trace.life], [trace.left[0], 0], color="black", linewidth=1, label="truth")
    if trace.first_act is not None:
        axes.axvline(trace.first_act, color=_ACT, linestyle="--", linewidth=1, label="first 'act'")
    axes.set_ylim(bottom=0)
    return with_legend(figure)


def survival_curves(trace: Trace) -> str:
    figure, axes = new_plot("Age", "Chance of still running")
    ends = [age + float(curve.quantiles(np.array([0.97]))[0]) for age, curve in trace.curves]
    end = 1.05 * max([trace.life, *ends, 1e-9])
    for (age, curve), colour in zip(trace.curves, _COLOURS, strict=False):
        ahead = np.linspace(0, end - age, _MOST_POINTS)
        axes.plot(age + ahead, np.interp(ahead, curve.times, curve.survival), color=colour, label=f"at {number(age)}")
    axes.axvline(trace.life, color="black", linewidth=1, label="failure")
    axes.set(xlim=(0, end), ylim=(0, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return with_legend(figure)


def chance_calibration(runs: Mapping[str, Sequence[Trace]]) -> str:
    figure, axes = new_plot("Stated chance of failing within the planning time", "Share that failed")
    axes.plot([0, 1], [0, 1], color="black", linewidth=1, label="ideal")
    for index, (method, traces) in enumerate(runs.items()):
        axes.plot(*calibration(traces), marker="o", color=_colour(index, method), label=method)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return with_legend(figure)


def coverage_by_stage(stages: Mapping[str, Sequence[float]]) -> str:
    """Each method's coverage in equal stages of life."""
    figure, axes = new_plot("Share of life used", "Truth inside the 90% interval")
    axes.axhline(0.9, color="black", linewidth=1, label="ideal")
    for index, (method, shares) in enumerate(stages.items()):
        middles = (np.arange(len(shares)) + 0.5) / len(shares)
        axes.plot(middles, shares, marker="o", color=_colour(index, method), label=method)
    axes.set(xlim=(0, 1), ylim=(0, 1.05))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return with_legend(figure)


def _colour(index: int, method: str) -> str:
    return _GREY if method == "age" else _COLOURS[index % len(_COLOURS)]
