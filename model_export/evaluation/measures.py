"""Errors of each unit, and their averages. A unit counts once, however many rows it has. NaN means unknown."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from model_export.evaluation.censoring import unit_weights
from model_export.evaluation.countdown import countdown
from model_export.evaluation.friedman import rank_methods
from model_export.evaluation.traces import Trace
from wearline.arrays import Floats
from wearline.errors import InputError

_UNDER_PENALTY = 0.1
_OVER_PENALTY = 0.3
_CMAPSS_UNDER_SCALE = 13
_CMAPSS_OVER_SCALE = 10


def cmapss_score(overestimate: Floats) -> Floats:
    """Saxena et al. 2008. Infinite for an error of some thousands."""
    with np.errstate(over="ignore"):
        scaled = np.where(overestimate < 0, -overestimate / _CMAPSS_UNDER_SCALE, overestimate / _CMAPSS_OVER_SCALE)
        return np.asarray(np.expm1(scaled))


def penalty(overestimate: Floats) -> Floats:
    """Ragab 2014, equation 5.24."""
    return np.asarray(np.where(overestimate < 0, -_UNDER_PENALTY, _OVER_PENALTY) * overestimate)


def cumulative_relative_accuracy(estimate: Floats, truth: Floats) -> float:
    """Abid et al. 2020, equations 2 to 4, with weights that sum to 1. The failure's own row is left out."""
    ahead = truth > 0
    if not ahead.any():
        return math.nan
    return float(np.average(1 - np.abs(estimate - truth)[ahead] / truth[ahead], weights=1 / truth[ahead]))


def unit_errors(trace: Trace, rows: slice = slice(None)) -> dict[str, float]:
    """Means over the rows of a failed unit. The horizon caps estimates and truth, but not the interval."""
    left = trace.left[rows]
    low = trace.low[rows]
    high = trace.high[rows]
    truth = np.minimum(left, trace.horizon)
    mean = trace.capped_mean[rows]
    median_error = np.abs(np.minimum(trace.median[rows], trace.horizon) - truth)
    over = mean - truth
    late = left <= trace.life / 10
    rounding = 1e-9 * trace.life
    by_row = {
        "mae": median_error,
        "late_mae": median_error[late],
        "mse": over**2,
        "uncapped_mse": (trace.mean[rows] - left) ** 2,
        "score": cmapss_score(over),
        "penalty": penalty(over),
        "coverage": (low - rounding <= left) & (left <= high + rounding),
        "too_hopeful": left < low - rounding,
        "width": high - low,
    }
    with np.errstate(over="ignore"):
        means = {name: float(values.mean()) if len(values) else math.nan for name, values in by_row.items()}
    return means | {"cra": cumulative_relative_accuracy(mean, truth)}


@dataclass(frozen=True)
class Errors:
    """Of the failed units, in the fleet's order whatever the method, so methods can be compared unit by unit."""

    units: tuple[str, ...]
    weights: Floats
    by_unit: dict[str, Floats]

    def average(self, name: str) -> float:
        values = self.by_unit[name]
        known = ~np.isnan(values)
        with np.errstate(over="ignore"):
            return float(np.average(values[known], weights=self.weights[known])) if known.any() else math.nan

    def figures(self) -> dict[str, float]:
        averages = {name: self.average(name) for name in self.by_unit}
        roots = {"rmse": math.sqrt(averages["mse"]), "uncapped_rmse": math.sqrt(averages["uncapped_mse"])}
        return averages | roots | {"total_score": averages["score"] * len(self.units)}


def fleet_errors(traces: Sequence[Trace], last_row: bool = False) -> Errors:
    judged = [unit for unit, trace in enumerate(traces) if trace.failed and len(trace.ages)]
    if not judged:
        raise InputError("no failed unit has a sound observation, so no error can be measured; check the outcomes")
    errors = [unit_errors(traces[unit], slice(-1 if last_row else None, None)) for unit in judged]
    by_unit = {name: np.array([unit[name] for unit in errors]) for name in errors[0]}
    return Errors(tuple(traces[unit].unit for unit in judged), unit_weights(traces)[judged], by_unit)


def countdown_figures(traces: Sequence[Trace], judged_by: Sequence[Trace]) -> dict[str, float]:
    """Of the failed units, to their true failures. `judged_by` chooses the rows, so that methods share them."""
    scores = []
    for trace, guide in zip(traces, judged_by, strict=True):
        if trace.failed and len(trace.ages) > 1:
            rows = np.isin(trace.ages, guide.ages[guide.counted_down])
            scores.append(countdown(trace.median[rows], trace.left[rows], float(np.median(np.diff(trace.ages)))))
    known = [score for score in scores if not math.isnan(score.forward)]
    if not known:
        return {"forward": math.nan, "late": math.nan}
    forward, late, _ = np.mean(known, axis=0).tolist()
    return {"forward": forward, "late": math.exp(late)}


def alarm_figures(traces: Sequence[Trace]) -> dict[str, float]:
    """What stopping each unit at its first `act` would have done. Counts are plain; averages are weighted."""
    weights = unit_weights(traces)

    def average(measure: Callable[[Trace], float | None]) -> float:
        values = np.array([measure(trace) for trace in traces], np.float64)
        known = ~np.isnan(values) & (weights > 0)
        return float(np.average(values[known], weights=weights[known])) if known.any() else math.nan

    warnings = [(trace.warning, trace.life) for trace in traces if trace.warning is not None]
    suspended = [trace for trace in traces if not trace.failed]
    outlived = [float(np.mean(trace.left > trace.high)) for trace in suspended if len(trace.ages)]
    return {
        "missed": len(traces) - len(suspended) - len(warnings),
        "early": sum(warning > life / 2 for warning, life in warnings),
        "warning": average(lambda trace: trace.warning),
        "shortest_warning": min((warning for warning, _ in warnings), default=math.nan),
        "thrown_away": average(lambda trace: trace.warning / trace.life if trace.warning else 0.0),
        "false_alarms": sum(trace.first_act is not None for trace in suspended) if suspended else math.nan,
        "outlived": float(np.mean(outlived)) if outlived else math.nan,
    }


def against_age(traces: Sequence[Trace], age_traces: Sequence[Trace]) -> dict[str, float]:
    """The figures that a model stores in `validation`."""
    own = fleet_errors(traces)
    age = fleet_errors(age_traces)
    figures = {"failures": float(len(own.units)), "represented": float(unit_weights(traces).mean())}
    for prefix, averages in (("", own.figures()), ("age_", age.figures())):
        figures |= {prefix + name: averages[name] for name in ("mae", "rmse", "coverage", "width")}
    # The standard error of the gain over age, paired by unit.
    gains = age.by_unit["mae"] - own.by_unit["mae"]
    shares = own.weights / own.weights.sum()
    count = len(own.units)
    spread = np.sum((shares * (gains - shares @ gains)) ** 2) * count / max(count - 1, 1)
    ranking = rank_methods({"own": own.by_unit["mae"], "age": age.by_unit["mae"]})
    return figures | {"gain_error": math.sqrt(spread), "outranks_age": float("age" in ranking.beaten_by("own"))}
