"""An evaluation's figures in words and tables, the same for the terminal and the report."""

import math
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import zip_longest

from model_export.evaluation.censoring import unit_weights
from model_export.evaluation.friedman import Ranking, in_words, rank_methods
from model_export.evaluation.measures import against_age, alarm_figures, countdown_figures, fleet_errors
from model_export.evaluation.modes import commonest_mode, labelled, mode_figures
from model_export.evaluation.traces import Trace
from wearline.model.summary import verdict
from wearline.wording import number, quantity


class _Kind(Enum):
    """How a figure is written. The last three are counts of units."""

    TIME = auto()
    SHARE = auto()
    PLAIN = auto()
    OF_FAILED = auto()
    OF_SUSPENDED = auto()
    OF_LABELLED = auto()


@dataclass(frozen=True)
class _Measure:
    name: str
    label: str
    kind: _Kind


_WHOLE_LIFE = (
    _Measure("mae", "MAE of the median", _Kind.TIME),
    _Measure("late_mae", "MAE in the last tenth of life", _Kind.TIME),
    _Measure("rmse", "RMSE of the mean", _Kind.TIME),
    _Measure("score", "C-MAPSS score, a row", _Kind.PLAIN),
    _Measure("cra", "Cumulative relative accuracy", _Kind.PLAIN),
    _Measure("penalty", "Asymmetric penalty", _Kind.PLAIN),
    _Measure("coverage", "Coverage of the 90% interval", _Kind.SHARE),
    _Measure("too_hopeful", "Failed before the interval", _Kind.SHARE),
    _Measure("width", "Width of the interval", _Kind.TIME),
)
_COUNTDOWN = (
    _Measure("forward", "Forward: lives in which the median falls", _Kind.SHARE),
    _Measure("late", "Late: factor wrong in the last fifth", _Kind.PLAIN),
)
_LAST_ROW = (
    _Measure("mae", "MAE of the median", _Kind.TIME),
    _Measure("rmse", "RMSE of the mean", _Kind.TIME),
    _Measure("uncapped_rmse", "RMSE without the horizon", _Kind.TIME),
    _Measure("total_score", "C-MAPSS score, summed", _Kind.PLAIN),
    _Measure("penalty", "Asymmetric penalty", _Kind.PLAIN),
    _Measure("coverage", "Coverage of the 90% interval", _Kind.SHARE),
    _Measure("width", "Width of the interval", _Kind.TIME),
)
_COSTS = (
    _Measure("in_time", "Failures warned in time", _Kind.OF_FAILED),
    _Measure("unused_life", "Life thrown away", _Kind.SHARE),
    _Measure("cost", "Cost, against running to failure", _Kind.SHARE),
)
_OTHER_RULES = {"no model": "no_model_", "best fixed age": "fixed_age_"}  # each one's prefix among the figures
_RUN_TO_FAILURE = {"in_time": 0.0, "unused_life": 0.0, "cost": 1.0}
_ALARMS = (
    _Measure("missed", "Failures with no warning at all", _Kind.OF_FAILED),
    _Measure("warning", "Warning time, mean", _Kind.TIME),
    _Measure("shortest_warning", "Warning time, shortest", _Kind.TIME),
    _Measure("early", "In the first half of life", _Kind.OF_FAILED),
)
_MODES = (
    _Measure("mode_right", "Over all observations", _Kind.SHARE),
    _Measure("late_mode_right", "In the last tenth of life", _Kind.SHARE),
    _Measure("last_mode_right", "At the last row", _Kind.OF_LABELLED),
)
_SUSPENDED = (
    _Measure("false_alarms", "False alarms", _Kind.OF_SUSPENDED),
    _Measure("outlived", "Outlived the interval", _Kind.SHARE),
)


@dataclass(frozen=True)
class Results:
    traces: dict[str, list[Trace]]  # by method; `age` is the last
    time_unit: str
    procedure: str  # how units were kept from training, as a sentence
    stops_early: bool = False  # the histories end before the failures, whose ages a truth file gave
    remarks: tuple[str, ...] = ()
    costs: dict[str, dict[str, float]] = field(default_factory=dict)  # by method; empty if alarms are not judged
    failure_cost: float = math.nan

    @property
    def judged(self) -> list[str]:
        """`age` is only the yardstick, unless it stands alone."""
        return list(self.traces)[:-1] or ["age"]


@dataclass(frozen=True)
class Section:
    title: str
    columns: list[str]
    rows: list[list[str]]  # a label, then a figure for each column


def sections(results: Results) -> list[Section]:
    runs = list(results.traces.values())
    meaningless = _meaningless(results)
    units = results.traces["age"]
    failed = sum(trace.failed for trace in units)
    totals = {_Kind.OF_FAILED: failed, _Kind.OF_SUSPENDED: len(units) - failed, _Kind.OF_LABELLED: len(labelled(units))}

    def section(
        title: str, layout: tuple[_Measure, ...], figures: list[dict[str, float]], more: tuple[str, ...] = ()
    ) -> Section:
        rows = []
        for measure in layout:
            if measure.name in meaningless or (measure.name == "cra" and any(own["cra"] < 0 for own in figures)):
                continue
            label = f"{measure.label} ({results.time_unit})" if measure.kind is _Kind.TIME else measure.label
            rows.append([label, *(_cell(own[measure.name], measure.kind, totals) for own in figures)])
        return Section(title, [*results.traces, *more], rows)

    found = [section("Over all observations", _WHOLE_LIFE, [fleet_errors(run).figures() for run in runs])]
    if _names_modes(results):
        found.append(section("The likely mode is right", _MODES, [mode_figures(run) for run in runs]))
    if results.stops_early:
        last = [fleet_errors(run, last_row=True).figures() for run in runs]
        return [*found, section("At each unit's last row", _LAST_ROW, last)]
    guide = _countdown_guide(results)
    stage = "all of life" if guide[0].is_sound is None else "the damaged stage"
    found.append(section(f"Counting down, in {stage}", _COUNTDOWN, [countdown_figures(run, guide) for run in runs]))
    alarms = [alarm_figures(run) for run in runs]
    found.append(section("The first 'act'", _ALARMS, alarms))
    if results.costs:
        others = _other_rules(results.costs["age"])
        title = "Replacing one planning time after 'act'"
        found.insert(0, section(title, _COSTS, [*results.costs.values(), *others.values()], tuple(others)))
    if totals[_Kind.OF_SUSPENDED]:
        found.append(section("Suspended units", _SUSPENDED, alarms))
    return found


def _countdown_guide(results: Results) -> list[Trace]:
    """The traces of a method with two stages, if there is one, as they say where the damage showed."""
    runs = list(results.traces.values())
    return next((run for run in runs if run[0].is_sound is not None), runs[0])


def _other_rules(figures: dict[str, float]) -> dict[str, dict[str, float]]:
    rules = {
        rule: {measure.name: figures[prefix + measure.name] for measure in _COSTS}
        for rule, prefix in _OTHER_RULES.items()
        if f"{prefix}cost" in figures
    }
    return rules | {"run to failure": _RUN_TO_FAILURE}


def _meaningless(results: Results) -> set[str]:
    """The C-MAPSS score's constants are cycles, and without a horizon it explodes."""
    scores = {"score", "total_score"}
    if results.traces["age"][0].horizon == math.inf:
        return {"uncapped_rmse", *scores}
    return set() if results.time_unit.casefold() in ("cycle", "cycles") else scores


def figures_by_method(results: Results) -> dict[str, dict[str, float]]:
    """The numbers behind `sections`."""
    found = {}
    for method, traces in results.traces.items():
        figures = _only(_WHOLE_LIFE, fleet_errors(traces).figures()) | mode_figures(traces)
        if results.stops_early:
            last_row = _only(_LAST_ROW, fleet_errors(traces, last_row=True).figures())
            figures |= {f"last_row_{name}": value for name, value in last_row.items()}
        else:
            figures |= alarm_figures(traces) | results.costs.get(method, {})
            figures |= countdown_figures(traces, _countdown_guide(results))
        found[method] = figures
    return found


def _only(layout: tuple[_Measure, ...], figures: dict[str, float]) -> dict[str, float]:
    return {measure.name: figures[measure.name] for measure in layout}


def _names_modes(results: Results) -> bool:
    """With one mode alone there is nothing to tell apart, and every method would look always right."""
    traces = [trace for run in results.traces.values() for trace in labelled(run)]
    modes = {mode for trace in traces for mode in (trace.mode, *trace.likely_modes) if mode}
    return len(modes) > 1 and any(any(trace.likely_modes) for trace in traces)


def _cell(value: float, kind: _Kind, totals: dict[_Kind, int]) -> str:
    if math.isnan(value):
        return "-"
    if math.isinf(value):
        return "too large"
    if kind in totals:
        return f"{value:.0f} of {totals[kind]}"
    return f"{value:.1%}" if kind is _Kind.SHARE else number(value)


def verdicts(results: Results) -> list[str]:
    """What may be chance is decided by the ranking that `comparison` shows."""
    runs = results.traces
    ranking = _ranking(results)
    lines = []
    for method in results.judged:
        figures = against_age(runs[method], runs["age"]) | results.costs.get(method, {})
        if ranking:
            figures["outranks_age"] = float("age" in ranking.beaten_by(method))
        lines += verdict(method, figures)
    return lines


def comparison(results: Results) -> list[str]:
    """Empty when there is only one method."""
    ranking = _ranking(results)
    return in_words(ranking, "MAE") if ranking else []


def _ranking(results: Results) -> Ranking | None:
    if len(results.traces) < 2:
        return None
    return rank_methods({method: fleet_errors(run).by_unit["mae"] for method, run in results.traces.items()})


def notes(results: Results) -> list[str]:
    """What a reader must know to take the figures rightly."""
    units = results.traces["age"]
    lines = list(results.remarks)
    shortest, longest = (pick(trace.planning_time for trace in units) for pick in (min, max))
    span = f"{number(shortest)} to " if shortest < longest else ""
    source = ", as each fold's training units set it; --planning-time fixes it" if span else ""
    lines.append(f"The planning time is {span}{quantity(longest, results.time_unit)}{source}.")
    if results.costs:
        lines.append(
            f"A shorter warning is late. A failure costs {results.failure_cost:g} planned changes (--failure-cost), "
            "and no unit had a part in choosing its own alarm threshold or fixed age."
        )
    if "no_model_cost" in results.costs.get("age", {}):
        lines.append("Every method's alarm, age's too, includes the judgement without a model.")
    if units[0].horizon < math.inf:
        lines.append(
            f"Errors count remaining life up to {quantity(units[0].horizon, results.time_unit)}; "
            "intervals and alarms are judged on all of it."
        )
    if results.stops_early:
        lines.append("Alarms are not judged, because the test histories stop before the failures.")
    if not all(trace.failed for trace in units):
        lines.append(
            "A suspended unit's true life is unknown. Errors come from the failed units, weighted to stand in for "
            f"those suspended younger; they speak for {unit_weights(units).mean():.0%} of the fleet. "
            "An 'act' on a suspended unit counts as a false alarm."
        )
    if _names_modes(results):
        mode, share = commonest_mode(units)
        lines.append(f"Always naming the commonest mode, {mode}, would be right for {share:.0%} of these units.")
    if unanswered := sum(trace.unanswered for trace in units):
        lines.append(f"Observations left out for a bad signal: {unanswered:,}.")
    return lines


def as_text(results: Results) -> str:
    tables = [[[section.title, *section.columns], *section.rows] for section in sections(results)]
    columns = zip_longest(*(row for table in tables for row in table), fillvalue="")
    widths = [max(map(len, column)) for column in columns]
    lines = [results.procedure]
    for table in tables:
        lines.append("")
        for index, (label, *cells) in enumerate(table):
            start = (f"  {label}" if index else label).ljust(widths[0] + 2)
            lines.append(start + "".join(cell.rjust(width + 3) for cell, width in zip(cells, widths[1:], strict=False)))
    if compared := comparison(results):
        lines += ["", *compared]
    return "\n".join([*lines, "", *verdicts(results), *notes(results)])
