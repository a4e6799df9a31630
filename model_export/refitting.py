"""Learns from a fleet's damaged stages where their vibration ends, and how fast it gets there.

A unit weighs 1 however many rows it has, and a robust ridge regression keeps a few failures from moving the constants
far from those without a model.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearline.arrays import Floats
from wearline.health import tuning
from wearline.model.fleet_end import FleetEnd
from wearline.model.law import Course
from wearline.model.passage import Climb, PassageLaw, Prior
from wearline.model.stages import Condition

_PRIOR_SPREADS = np.array([1.0, 0.5])  # how far the scale's logarithm and `lately_share` may be expected to move
_PRIOR_SHARE = 0.03  # of the damaged stage's length, which adds to the prior's time
_SQUARED_WITHIN = 0.7  # errors of log life below it count as squares, and larger ones by their size
_ROUNDS = 6
_MOST_FOLDS = 20
_MOST_ROWS = 100  # of a unit
_TAIL = 0.05
_LEAST_SPREAD = 0.1
_USUAL_SPREADS = (0.95, 0.62)  # below and above the median
_PRIOR_UNITS = 3.0  # that those count for


@dataclass(frozen=True)
class DamagedStage:
    """Of one unit that failed."""

    rows: list[tuple[Course, Climb, float]]  # each with its level
    left: Floats  # with half an interval added, as the last row has none
    interval: float
    highest_level: float
    highest_rise: float


def damaged_stage(seen: Sequence[tuple[float, Condition]], life: float) -> DamagedStage | None:
    """From each row's age and condition. None if it showed no damage."""
    damaged = [(age, each.course, each.climb, each.level) for age, each in seen if each.course and each.climb]
    intervals = np.diff(np.unique([age for age, _ in seen]))
    if not (damaged and len(intervals)):
        return None
    interval = float(np.median(intervals))
    kept = damaged[:: math.ceil(len(damaged) / _MOST_ROWS)]
    return DamagedStage(
        rows=[(course, climb, level) for _, course, climb, level in kept],
        left=life - np.array([age for age, *_ in kept]) + interval / 2,
        interval=interval,
        highest_level=float(np.fmax.reduce([level for *_, level in damaged])),
        highest_rise=max(climb.peak for _, _, climb, _ in damaged),
    )


def fit_end(units: Sequence[DamagedStage], usual: PassageLaw) -> FleetEnd:
    """The interval comes from the errors on units that a fit has not seen."""
    errors = []
    for fold in range(min(len(units), _MOST_FOLDS)):
        left_out = units[fold::_MOST_FOLDS]
        others = [unit for number, unit in enumerate(units) if number % _MOST_FOLDS != fold]
        end = _fitted(others or left_out, usual)
        for unit in left_out:
            missed = _errors(end, unit)
            errors.append(np.where(missed > 0, missed / [course.doubt for course, _, _ in unit.rows], missed))
    end = _fitted(units, usual)
    below, above = _spreads(errors)
    return replace(end, law=PassageLaw(end.law.scale, spread_above=above, spread_below=below))


def _fitted(units: Sequence[DamagedStage], usual: PassageLaw) -> FleetEnd:
    """All but the spreads."""
    length = math.exp(np.mean([math.log(unit.left[0]) for unit in units]))
    interval = float(np.median([unit.interval for unit in units]))
    levels = [unit.highest_level for unit in units if not math.isnan(unit.highest_level)]
    plain = FleetEnd(
        level=float(np.median(levels)) if levels else math.nan,
        rise=float(np.median([unit.highest_rise for unit in units])),
        prior=Prior(_PRIOR_SHARE * length + tuning.PRIOR_OBSERVATIONS * interval),
        lately_share=0.0,
        law=usual,
    )
    errors = [_errors(plain, unit) for unit in units]
    hastes = np.array([plain.haste(course, climb) for unit in units for course, climb, _ in unit.rows])
    weights = _weights(errors)
    centre = float(np.average(hastes, weights=weights))
    terms = np.column_stack([np.ones(len(hastes)), hastes - centre])
    shift, lately_share = _corrections(terms, np.concatenate(errors), weights).tolist()
    scale = usual.scale * math.exp(shift - lately_share * centre)
    return replace(plain, lately_share=lately_share, law=replace(usual, scale=scale))


def _errors(end: FleetEnd, unit: DamagedStage) -> Floats:
    """Of the logarithm of life, for each row."""
    return np.asarray(np.log(unit.left / [end.law.scale * end.time_to_go(*row) for row in unit.rows]))


def _weights(by_unit: Sequence[Floats]) -> Floats:
    return np.concatenate([np.full(len(rows), 1 / len(rows)) for rows in by_unit])


def _corrections(terms: Floats, errors: Floats, weights: Floats) -> Floats:
    """By iteratively reweighted least squares."""
    reweighted = weights
    for _ in range(_ROUNDS):
        weighted = terms.T * reweighted
        changes = np.linalg.solve(weighted @ terms + np.diag(_PRIOR_SPREADS**-2), weighted @ errors)
        reweighted = weights / np.maximum(np.abs(errors - terms @ changes), _SQUARED_WITHIN)
    return np.asarray(changes, np.float64)


def _spreads(by_unit: Sequence[Floats]) -> tuple[float, float]:
    """Below and above the median. One unit alone has no errors on others."""
    if len(by_unit) == 1:
        return _USUAL_SPREADS
    errors = np.concatenate(by_unit)
    order = errors.argsort(kind="stable")
    units = len(by_unit)
    low, high = np.interp([_TAIL, 1 - _TAIL], _weights(by_unit)[order].cumsum() / units, errors[order]).tolist()
    log_odds = math.log((1 - _TAIL) / _TAIL)

    def shrunk(own: float, usual: float) -> float:
        return (units * max(own / log_odds, _LEAST_SPREAD) + _PRIOR_UNITS * usual) / (units + _PRIOR_UNITS)

    return shrunk(-low, _USUAL_SPREADS[0]), shrunk(high, _USUAL_SPREADS[1])
