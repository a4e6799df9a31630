"""Cross-validation by unit: each is judged by a model that never saw any of its rows."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from model_export.evaluation.traces import Trace, trace_unit
from model_export.evaluation.whole_lives import age_step, trace_whole_lives
from model_export.histories.fleet import Fleet
from model_export.lifetimes import misses_early_life
from model_export.training import train_model
from wearline.errors import InputError
from wearline.flags import Span
from wearline.model.model import Model
from wearline.parallel import parallel_map
from wearline.progress import Progress

DEFAULT_FOLDS = 5
DEFAULT_FAILURE_COST = 5.0
FEWEST_FAILURES = 3
_MOST_FAILURE_COST = 1_000_000


@dataclass(frozen=True)
class ValidationOptions:
    """What `train` and `evaluate` both take."""

    folds: int | None = None
    planning_time: Span | None = None
    failure_cost: float = DEFAULT_FAILURE_COST

    def __post_init__(self) -> None:
        check_failure_cost(self.failure_cost)


def check_failure_cost(failure_cost: float) -> None:
    if not 1 < failure_cost <= _MOST_FAILURE_COST:
        raise InputError(
            f"--failure-cost must be above 1 and at most {_MOST_FAILURE_COST:,}: "
            "it is what a failure costs, divided by what a planned change costs"
        )


def split_units(fleet: Fleet, folds: int | None = None) -> list[list[int]]:
    """The units that each fold leaves out. Dealt by outcome and life, so that failures spread evenly."""
    units = len(fleet.histories)
    failures = int(fleet.failed.sum())
    if failures < FEWEST_FAILURES:
        raise InputError(
            f"cross-validation needs {FEWEST_FAILURES} failed units, and the data has {failures}; add histories"
        )
    if fleet.is_list and misses_early_life(fleet):
        raise InputError("too few parts were on record when young to score whole lives; add parts followed from new")
    if folds is None:
        folds = min(DEFAULT_FOLDS, units)
    if not 2 <= folds <= units:
        raise InputError(f"{units} units cannot be split into {folds} folds; give --folds a number from 2 to {units}")
    keys = [(history.failed, history.life, history.name) for history in fleet.histories]
    order = sorted(range(units), key=keys.__getitem__)
    return [sorted(order[fold::folds]) for fold in range(folds)]


def without(fleet: Fleet, left_out: list[int]) -> Fleet:
    return fleet.only(sorted(set(range(len(fleet.histories))) - set(left_out)))


def cross_validate(
    fleet: Fleet,
    method: str,
    splits: list[list[int]],
    options: Mapping[str, Any] | None = None,
    planning_time: float | None = None,
    horizon: float = math.inf,
    train: Callable[..., Model] = train_model,
) -> list[Trace]:
    """A trace for each unit, in the fleet's order. Without a planning time, each fold sets its own."""
    fit = partial(train, method=method, planning_time=planning_time, **(options or {}))
    work = partial(_run_fold, fleet, method, fit, horizon)
    traces: dict[int, Trace] = {}
    with Progress(f"Cross-validating {method}, folds", len(splits)) as progress:
        for left_out, results in zip(splits, parallel_map(work, splits), strict=True):
            traces.update(zip(left_out, results, strict=True))
            progress.advance()
    return [traces[unit] for unit in sorted(traces)]


def _run_fold(
    fleet: Fleet, method: str, fit: Callable[[Fleet], Model], horizon: float, left_out: list[int]
) -> list[Trace]:
    histories = fleet.only(left_out).histories
    try:
        model = fit(without(fleet, left_out))
    except InputError as error:
        others = f" and {len(histories) - 1} more" if len(histories) > 1 else ""
        raise InputError(f"{method} cannot be trained without unit '{histories[0].name}'{others}: {error}") from None
    if fleet.is_list:
        return trace_whole_lives(model, fleet.only(left_out), age_step(fleet), horizon)
    return [trace_unit(model, history, horizon) for history in histories]
