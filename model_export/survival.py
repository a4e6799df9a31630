"""Kaplan-Meier curves and the tables made of them."""

from collections.abc import Sequence

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.model.baseline import Baseline
from wearline.model.curves import CurveTable, remaining_life

MAX_KNOTS = 256
_TAIL_STEPS = np.geomspace(0.05, 6.0, 24)  # in mean lives


def kaplan_meier(durations: Floats, failed: Bools, times: Floats, weights: Floats | None = None) -> Floats:
    """The chance of lasting beyond each of `times` (Kaplan and Meier 1958).

    `durations`, `failed` and `weights` have one entry for each unit. A unit suspended at the very age
    of a failure was still at risk of it.
    """
    weights = np.ones(len(durations)) if weights is None else weights
    ends, position = np.unique(durations, return_inverse=True)
    at_risk = np.cumsum(np.bincount(position, weights)[::-1])[::-1]
    failures = np.bincount(position, weights * failed)
    hazard = np.divide(failures, at_risk, out=np.zeros(len(ends)), where=at_risk > 0)
    survival = np.concatenate([[1.0], np.cumprod(np.maximum(1 - hazard, 0.0))])
    return np.asarray(survival[np.searchsorted(ends, times, side="right")])


def cumulative_incidence(durations: Floats, failed: Bools, by_mode: Bools, times: Floats) -> Floats:
    """The chance of having failed by one mode at each of `times`, while the others compete (Ragab 2014, 5.10)."""
    ends, position = np.unique(durations, return_inverse=True)
    at_risk = np.cumsum(np.bincount(position)[::-1])[::-1]
    just_before = np.concatenate([[1.0], kaplan_meier(durations, failed, ends)[:-1]])
    incidence = np.cumsum(just_before * np.bincount(position, by_mode) / at_risk)
    return np.asarray(np.concatenate([[0.0], incidence])[np.searchsorted(ends, times, side="right")])


def knot_times(durations: Floats, failed: Bools) -> Floats:
    """0 and the ages of failure, thinned when many; then a tail if the oldest unit was still running."""
    times = np.union1d([0.0], _thinned(np.unique(durations[failed])))
    oldest = durations.max()
    if kaplan_meier(durations, failed, np.array([oldest]))[0] > 0:
        times = np.union1d(times, [oldest, *(oldest + _TAIL_STEPS * _mean_life(durations, failed))])
    return times


def completed_curve(durations: Floats, failed: Bools, times: Floats, fleet: Floats | None = None) -> Floats:
    """Kaplan-Meier, carried on to 0 where the oldest unit was suspended.

    Past that age a group follows the hazard of the `fleet`'s curve, and the fleet its own mean hazard.
    """
    survival = kaplan_meier(durations, failed, times)
    oldest = durations.max()
    past = times > oldest
    if fleet is None:
        survival[past] *= np.exp(-(times[past] - oldest) / _mean_life(durations, failed))
    else:
        survival[past] *= fleet[past] / max(fleet[~past][-1], 1e-12)
    survival[-1] = 0.0
    return survival


def with_tail(times: Floats, survival: Floats, oldest: float) -> tuple[Floats, Floats]:
    """Any curve that holds up to the `oldest` age, carried on to 0 at its mean hazard."""
    left = survival.item(-1)
    if left == 0:
        return times, survival
    tail = np.append(left * np.exp(-_TAIL_STEPS[:-1]), 0.0)
    return np.append(times, oldest + _TAIL_STEPS * _mean_life_to(oldest, left)), np.append(survival, tail)


def fit_baseline(lives: Floats, failed: Bools, groups: Sequence[Bools] = ()) -> Baseline:
    """The fleet's curve, followed by one for each group of its units."""
    times = knot_times(lives, failed)
    fleet = completed_curve(lives, failed, times)
    curves = [fleet, *(completed_curve(lives[group], failed[group], times, fleet) for group in groups)]
    return baseline_of(times, np.array(curves), lives[failed])


def baseline_of(times: Floats, curves: Floats, failure_ages: Floats) -> Baseline:
    """Past the oldest failure a unit is given the mean remaining life of one that reached the upper quartile."""
    upper_quartile = float(times[np.argmax(curves[0] <= 0.25)])
    left = remaining_life(times, curves[0], upper_quartile)
    least_tail = max(0.1 * upper_quartile, 0.01 * float(times[-1]))  # for lives that all end at about one age
    tail_mean = max(left.mean() if left else 0.0, least_tail)
    return Baseline(CurveTable.quantise(times, curves), np.sort(failure_ages)[-MAX_KNOTS:], tail_mean)


def _mean_life(durations: Floats, failed: Bools) -> float:
    return _mean_life_to(durations.max(), kaplan_meier(durations, failed, np.array([durations.max()]))[0])


def _mean_life_to(oldest: float, left: float) -> float:
    """Of the constant hazard that leaves this share of units at the oldest age."""
    return float(oldest / -np.log(np.clip(left, 1e-9, 1 - 1e-9)))


def _thinned(ages: Floats) -> Floats:
    places = np.linspace(0, len(ages) - 1, min(len(ages), MAX_KNOTS))
    return np.asarray(ages[np.unique(places.round().astype(int))])
