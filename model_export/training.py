"""From a fleet to a model, whatever the method."""

import logging
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from model_export.histories.fleet import Fleet
from model_export.lifetimes import fit_lifetimes
from model_export.trainer import Trainer
from model_export.two_stages import fit_stages
from wearline.arrays import Floats
from wearline.errors import InputError, suggest
from wearline.model.model import Experience, Model
from wearline.plugins import load_plugin, plugin_names

DEFAULT_METHOD = "index"
BY_AGE = "age"
_METHODS = "model_export.methods"
_RANGE_MARGIN = 0.25  # of the range seen
_LEAST_MARGIN = 0.002  # of the largest value, for a reading that barely moved
_log = logging.getLogger(__name__)


@cache
def trainers() -> dict[str, Trainer]:
    """By the method's name."""
    folders = [load_plugin(_METHODS, name, "method") for name in plugin_names(_METHODS)]
    return {trainer.method: trainer for folder in folders for trainer in folder.TRAINERS}


def method_names() -> list[str]:
    return sorted(trainers())


def train_model(fleet: Fleet, method: str, planning_time: float | None = None, **options: Any) -> Model:
    """`options` are the method's flags, with underscores. The methods that a user names stay as published."""
    train = train_in_stages if method == DEFAULT_METHOD else train_method
    return train(fleet, method, planning_time, **options)


def train_in_stages(fleet: Fleet, method: str, planning_time: float | None = None, **options: Any) -> Model:
    """With two stages, if the fleet has them."""
    return replace(train_method(fleet, method, planning_time, **options), stages=fit_stages(fleet))


def train_method(fleet: Fleet, method: str, planning_time: float | None = None, **options: Any) -> Model:
    """The method alone."""
    if fleet.is_list and method == BY_AGE:
        fleet = fleet.without_readings()  # or every prediction would need the list's other columns
    elif fleet.is_list and not fleet.sample.is_plain:
        raise InputError(f"{method} cannot allow for late entry or for intervals; use --method {BY_AGE}")
    fleet = replace(fleet, histories=tuple(history.without_faults() for history in fleet.histories))
    if not (fleet.lives[fleet.failed] > 0).any():
        raise InputError("no unit failed after running for a while, so there is no life to learn; check units.csv")
    if not len(fleet.ages):
        raise InputError(
            "no observation is sound: every one is flat, clipped, idle or not finite; check the sensor and --idle-below"
        )
    if method not in trainers():
        raise InputError(f"unknown method '{method}'; {suggest(method, method_names())}")
    trainer = trainers()[method]
    estimator = trainer.train(fleet, trainer.options(**options))
    if planning_time is None:
        planning_time = default_planning_time(fleet)
    return Model(
        method=estimator.METHOD,
        time_unit=fleet.time_unit,
        recipe=fleet.recipe,
        readings=fleet.readings,
        covariates=fleet.covariates,
        experience=_experience(fleet),
        estimator=estimator,
        planning_time=planning_time,
    )


def default_planning_time(fleet: Fleet) -> float:
    """A tenth of the mean life, to two digits."""
    return float(f"{fit_lifetimes(fleet).forecast(0.0).curve.mean() / 10:.2g}")


def warn_if_unsuited(fleet: Fleet, method: str) -> None:
    if method == BY_AGE:
        return
    if fleet.is_list:
        _log.warning(
            "A list of lives shows each part only at its end, so %s may be far out for a younger part, "
            "whatever its scores. Use --method %s.",
            method,
            BY_AGE,
        )
    elif not fleet.sample.is_plain:
        _log.warning(
            "%s does not allow for late entry or for intervals, so its lives may be too long. --method %s does.",
            method,
            BY_AGE,
        )


def _experience(fleet: Fleet) -> Experience:
    ranges = [
        (0.0, len(reading.categories) - 1.0) if reading.categories else _familiar_range(column)
        for reading, column in zip(fleet.readings, fleet.values.T, strict=True)
    ]
    lowest, highest = np.array(ranges, np.float64).reshape(-1, 2).T
    failed = int(fleet.failed.sum())
    return Experience(failed, len(fleet.histories) - failed, float(fleet.lives.max()), lowest, highest)


def _familiar_range(column: Floats) -> tuple[float, float]:
    """What was seen and a margin. The margin of a positive reading is a ratio, so that a tiny one stands out."""
    known = column[~np.isnan(column)]
    if not len(known):
        return np.nan, np.nan
    low = float(known.min())
    high = float(known.max())
    margin = max(_RANGE_MARGIN * (high - low), _LEAST_MARGIN * max(abs(low), abs(high)))
    if 0 < 2 * low < high:
        ratio = (high / low) ** _RANGE_MARGIN
        return low / ratio, max(high * ratio, high + margin)
    return low - margin, high + margin
