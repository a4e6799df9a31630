"""One unit's life as a drawing. Text of the user's is never read as a formula."""

from collections.abc import Sequence
from datetime import datetime
from enum import StrEnum
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from model_export.assessment.charts import Chart
from model_export.assessment.heading import Heading
from model_export.assessment.records import AssessedUnit, Assessment
from model_export.assessment.summary import when
from model_export.pages.drawing import as_svg
from wearline.arrays import Floats, Ints
from wearline.statuses import ALARMS, Alarm, Stage
from wearline.wording import number

_MOST_POINTS = 1200
_SECONDS_PER_DAY = 86400
_GAP_SHARE = 0.02  # of the whole time, and at least so many usual steps:
_GAP_STEPS = 5
_READINGS = "#9aa7b3"
_LIMIT_COLOURS = {Alarm.WATCH: "#b5a800", Alarm.PLAN: "#e67e00", Alarm.ACT: "#c0392b"}
_LINE = "#0072b2"
_RANGE = "#009e73"
_SHOWN_MEDIANS = 4  # of a projection, as a long band would squeeze the level into a corner
_PROJECTIONS = ("#7a4b94", "#e67e00")  # the latest, and an earlier one
_LEGEND: dict[str, Any] = {"frameon": False, "fontsize": 9, "columnspacing": 1, "handlelength": 1.2}
_COLOURS: dict[StrEnum, str] = {
    Stage.LEARNING: "#c9cfd6",
    Stage.SOUND: "#a8dcc9",
    Stage.DAMAGED: "#7a4b94",
    Alarm.OK: "#a8dcc9",
    Alarm.WATCH: "#f0e442",
    Alarm.PLAN: "#e69f00",
    Alarm.ACT: "#c0392b",
}


def life_drawing(unit: AssessedUnit) -> str:
    """From the top: each signal with its limits, the stage and the alarm, and any remaining life."""
    is_dated = all(record.time for record in unit.records)
    times = np.array([_days_of(record.time) if record.time and is_dated else record.age for record in unit.records])
    has_life = any(record.rul_median is not None for record in unit.records)
    charts = [chart for chart in unit.charts if np.isfinite(chart.values).any()]
    heights = [3.0] * len(charts) + [1.0] + [2.4] * has_life
    with rc_context({"text.parse_math": False}):
        figure = Figure(figsize=(10, 0.9 + 0.62 * sum(heights)), layout="constrained")
        panels = list(figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0])
        if is_dated:
            locator = AutoDateLocator()  # type: ignore[no-untyped-call]
            panels[-1].xaxis.set_major_locator(locator)
            panels[-1].xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        else:
            panels[-1].set_xlabel(f"Running time ({unit.time_unit})")
        for chart in charts:
            _draw_signal(panels.pop(0), chart, times)
        _draw_states(panels.pop(0), unit.records, times)
        if has_life:
            _draw_life(panels.pop(0), unit, times)
        return as_svg(figure)


def heading_drawing(heading: Heading, unit: AssessedUnit) -> str:
    """The level on its way to its end, with the projections that were made of it, by running time."""
    with rc_context({"text.parse_math": False}):
        figure = Figure(figsize=(10, 3), layout="constrained")
        axes = figure.subplots()
        shown = _peaks_kept(heading.values)
        axes.plot(heading.ages[shown], heading.values[shown], color=_LINE, linewidth=1, label="level")
        axes.plot(heading.ages[shown], heading.ends[shown], color=_LIMIT_COLOURS[Alarm.ACT], label="end level")
        last_age = heading.ages[-1]
        for order, step in enumerate(heading.projected):
            record = unit.records[heading.rows[step]]
            assert record.rul_low is not None and record.rul_median is not None and record.rul_high is not None
            age, value, end = record.age, heading.values[step], heading.ends[step]
            colour = _PROJECTIONS[order]
            edges = [age, age + record.rul_low, age + record.rul_high]
            axes.fill(edges, [value, end, end], color=colour, alpha=0.2, linewidth=0)
            label = f"as of {when(record, unit.time_unit)}"
            axes.plot([age, age + record.rul_median], [value, end], "o--", color=colour, markersize=3, label=label)
            last_age = max(last_age, age + min(record.rul_high, _SHOWN_MEDIANS * record.rul_median))
        if last_age > heading.ages[0]:
            axes.set_xlim(heading.ages[0], last_age)
        axes.plot([heading.ages[-1], last_age], [heading.ends[-1]] * 2, color=_LIMIT_COLOURS[Alarm.ACT])
        axes.set_title(f"{heading.level.subject}, projected to its end with the 90% band", loc="left", fontsize=10)
        axes.set_xlabel(f"Running time ({unit.time_unit})")
        _finish(axes, heading.level.unit, is_logarithmic=not heading.level.is_temperature)
        return as_svg(figure)


def _days_of(time: str) -> float:
    """As matplotlib counts dates."""
    return datetime.fromisoformat(time).timestamp() / _SECONDS_PER_DAY


def _draw_signal(axes: Axes, chart: Chart, times: Floats) -> None:
    known = np.flatnonzero(np.isfinite(chart.values))
    shown = known[_peaks_kept(chart.values[known])]
    axes.plot(times[shown], chart.values[shown], ".", color=_READINGS, markersize=2, label="readings")
    if chart.levels:
        at = times[chart.rows]
        figures = np.array([(each.value, each.bottom, each.ceiling, *each.limits) for each in chart.levels])
        value, bottom, ceiling, *limits = figures.T
        axes.fill_between(at, bottom, ceiling, color=_RANGE, alpha=0.2, linewidth=0, label="usual range")
        axes.plot(at, _broken_at_gaps(at, value), color=_LINE, linewidth=1, label="smoothed")
        for alarm, limit in zip(ALARMS[1:], limits, strict=True):
            if np.isfinite(limit).any():
                axes.plot(at, limit, "--", color=_LIMIT_COLOURS[alarm], linewidth=1, label=alarm.value)
    for alarm, fixed in chart.fixed_limits.items():
        axes.axhline(fixed, linestyle=":", color=_LIMIT_COLOURS[alarm], linewidth=1.5, label=f"fixed {alarm}")
    axes.set_title(chart.reading, loc="left", fontsize=10)
    is_logarithmic = bool(chart.levels) and not chart.is_temperature and chart.values[known].max() > 0
    _finish(axes, chart.unit, is_logarithmic)


def _broken_at_gaps(times: Floats, values: Floats) -> Floats:
    """No line is drawn across a long stop."""
    steps = np.diff(times, prepend=times[0])
    is_after_gap = steps > max(_GAP_SHARE * np.ptp(times), _GAP_STEPS * float(np.median(steps)))
    return np.where(is_after_gap, np.nan, values)


def _draw_states(axes: Axes, records: Sequence[Assessment], times: Floats) -> None:
    seen: set[StrEnum] = set()
    ends = np.append(times, times[-1] + 0.005 * (times[-1] - times[0]))
    for height, states in ((1, [record.stage for record in records]), (0, [record.alarm for record in records])):
        row = 0
        spans: dict[StrEnum, list[tuple[float, float]]] = {}
        for state, spell in groupby(states):
            count = len(list(spell))
            if state:
                spans.setdefault(state, []).append((ends[row], ends[row + count] - ends[row]))
            row += count
        for shown, own in spans.items():
            axes.broken_barh(own, (height - 0.4, 0.8), facecolors=_COLOURS[shown], linewidth=0)
        seen.update(spans)
    axes.set_yticks([1, 0], ["Stage", "Alarm"])
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
    handles = [Patch(color=_COLOURS[state], label=state.value) for state in _COLOURS if state in seen]
    axes.legend(handles=handles, loc="center left", bbox_to_anchor=(1, 0.5), ncols=2, **_LEGEND)


def _draw_life(axes: Axes, unit: AssessedUnit, times: Floats) -> None:
    figures = np.array([(each.rul_low, each.rul_median, each.rul_high) for each in unit.records], np.float64)
    is_running = np.array([each.status.fault is None for each in unit.records])
    rows = np.flatnonzero(is_running)
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, _MOST_POINTS).round().astype(int))]
    low, median, high = np.where(figures > 0, figures, np.nan)[rows].T
    floor = np.nanmin(np.fmin(low, median), initial=np.inf)
    axes.fill_between(times[rows], np.fmax(low, floor), high, color=_LINE, alpha=0.2, linewidth=0, label="90% interval")
    axes.plot(times[rows], median, color=_LINE, marker="." if np.isfinite(median).sum() < 20 else "", label="median")
    _finish(axes, f"Life left ({unit.time_unit})")


def _finish(axes: Axes, label: str, is_logarithmic: bool = True) -> None:
    axes.set_ylabel(label)
    if is_logarithmic:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=_ticks_in_a_decade(*axes.get_ylim())))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#eeeeee")
    axes.set_axisbelow(True)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), **_LEGEND)


def _ticks_in_a_decade(low: float, high: float) -> tuple[float, ...]:
    if high > 100 * low:
        return (1.0,)
    if high > 5 * low:
        return (1.0, 2.0, 5.0)
    return (1.0, 1.2, 1.5, 2, 3, 4, 5, 6, 8)


def _peaks_kept(values: Floats) -> Ints:
    """The rows to draw: the highest of each stretch, so that thinning hides no rise."""
    stretches = np.array_split(np.arange(len(values)), min(len(values), _MOST_POINTS))
    return np.array([rows[values[rows].argmax()] for rows in stretches])
