"""Chooses when to replace: the risk, or the fixed age, with the least long-run cost on units left out of training.

Few units make a jagged cost curve, whose lowest point is often at the edge of a cliff. So the curve is smoothed.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from model_export.evaluation.costs import Outcomes, replaced_after
from model_export.evaluation.traces import Trace
from model_export.histories.fleet import Fleet
from model_export.lifetimes import fit_lifetimes
from model_export.survival import fit_baseline
from wearline.arrays import Bools, Floats
from wearline.model.alarm import Policy
from wearline.model.baseline import Baseline

_LOG_ODDS = np.arange(-6.2, 3.0, 0.2)
_RISKS = np.array([float(f"{risk:.2g}") for risk in 1 / (1 + np.exp(-_LOG_ODDS))])  # 0.2% to 94%
_RISK_BLUR = 0.6  # of the log odds
_PULL_TO_DEFAULT = 0.1  # share of the cost, for each squared step of the log odds; divided by the failures
_SOUND_GAIN = 0.5  # share of the cost that replacing sound units must save; divided by the root of the failures
_LEAST_SOUND_GAIN = 0.05
_AGES_TRIED = 200
_ALARM_LEAD = 2  # in planning times: how far ahead the lowest alarm looks
_AGE_BLUR = 0.2  # of the logarithm of the age; divided by the root of the failures


def default_policy(lives: Floats, failed: Bools, planning_time: float, failure_cost: float) -> Policy:
    """Without folds: act at the hazard at which running on costs more than running the fleet to failure does."""
    return _policy_by_mean_life(fit_baseline(lives, failed), planning_time, failure_cost)


def fleet_policy(fleet: Fleet, planning_time: float, failure_cost: float) -> Policy:
    """As `default_policy`, but allowing for late entry and intervals."""
    lifetimes = fit_lifetimes(fleet)
    policy = _policy_by_mean_life(lifetimes, planning_time, failure_cost)
    if not fleet.is_list:
        return policy
    # By age alone, an alarm on a new part would be one on its replacement too.
    risk_when_new = 1 - lifetimes.forecast(0.0).curve.at(_ALARM_LEAD * planning_time)
    above_it = _RISKS[min(int(_RISKS.searchsorted(risk_when_new, side="right")), len(_RISKS) - 1)]
    return replace(policy, risk=max(policy.risk, float(above_it)))


def _policy_by_mean_life(lifetimes: Baseline, planning_time: float, failure_cost: float) -> Policy:
    mean_life = lifetimes.forecast(0.0).curve.mean()
    hazard = failure_cost / mean_life / (failure_cost - 1)
    risk = -math.expm1(-hazard * planning_time)
    return Policy(failure_cost, float(_RISKS[np.abs(_RISKS - risk).argmin()]))


def cheapest_policy(traces: Sequence[Trace], failure_cost: float) -> Policy:
    outcomes = Outcomes.of(traces, failure_cost)
    failures = int(outcomes.failed.sum())
    planning_times = np.array([trace.planning_time for trace in traces])
    default = default_policy(outcomes.lives, outcomes.failed, float(planning_times.mean()), failure_cost)
    pull = 1 + _PULL_TO_DEFAULT / failures * (_LOG_ODDS - math.log(default.risk / (1 - default.risk))) ** 2

    def cheapest(others: Floats, in_sound_stage: bool) -> tuple[int, float, Floats]:
        """Which risk, its cost and its replacements, where other rules already replace units at `others`."""
        acts = np.array([trace.first_acts(_RISKS, in_sound_stage) for trace in traces]).T
        replaced_at = np.minimum(acts + planning_times, others)
        costs = _smoothed(_LOG_ODDS, outcomes.cost(replaced_at), _RISK_BLUR)
        best = int((costs * pull).argmin())
        return best, costs[best], replaced_at[best]

    without_model = replaced_after(traces, [trace.own_act for trace in traces])
    best, _, replaced_at = cheapest(without_model, in_sound_stage=False)
    policy = Policy(failure_cost, float(_RISKS[best]))
    if all(trace.is_sound is None for trace in traces):
        return policy

    # An alarm on a unit that shows no damage must clearly pay.
    best, cost, _ = cheapest(replaced_at, in_sound_stage=True)
    least_gain = max(_SOUND_GAIN / math.sqrt(failures), _LEAST_SOUND_GAIN)
    pays = cost < (1 - least_gain) * outcomes.cost(replaced_at)
    return replace(policy, sound_risk=float(_RISKS[best])) if pays else policy


def best_fixed_age(traces: Sequence[Trace], failure_cost: float) -> float:
    """Infinite if running to failure costs less."""
    outcomes = Outcomes.of(traces, failure_cost)
    lives = outcomes.lives[outcomes.lives > 0]
    ages = np.geomspace(lives.min() / 2, lives.max(), _AGES_TRIED)
    blur = _AGE_BLUR / math.sqrt(outcomes.failed.sum())
    costs = _smoothed(np.log(ages), outcomes.cost(ages[:, np.newaxis]), blur)
    return float(ages[costs.argmin()]) if costs.min() < 1 else math.inf


def under_policy(trace: Trace, policy: Policy) -> Trace:
    """With the first `act` that a gateway would raise under that policy."""
    acts = [math.inf if trace.own_act is None else trace.own_act, trace.first_acts(np.array([policy.risk])).item()]
    if policy.sound_risk is not None:
        acts.append(trace.first_acts(np.array([policy.sound_risk]), in_sound_stage=True).item())
    return replace(trace, first_act=min(acts) if min(acts) < math.inf else None)


def under_other_folds(traces: Sequence[Trace], splits: list[list[int]], failure_cost: float) -> list[Trace]:
    """Each unit under the policy that is cheapest for the folds that it is not in."""
    found = list(traces)
    for left_out, others in _with_others(traces, splits):
        policy = cheapest_policy(others, failure_cost)
        for unit in left_out:
            found[unit] = under_policy(traces[unit], policy)
    return found


def best_fixed_ages(traces: Sequence[Trace], splits: list[list[int]], failure_cost: float) -> Floats:
    """For each unit, that of the folds that it is not in."""
    ages = np.zeros(len(traces))
    for left_out, others in _with_others(traces, splits):
        ages[left_out] = best_fixed_age(others, failure_cost)
    return ages


def _with_others(traces: Sequence[Trace], splits: list[list[int]]) -> Iterator[tuple[list[int], list[Trace]]]:
    for left_out in splits:
        excluded = set(left_out)
        yield left_out, [trace for unit, trace in enumerate(traces) if unit not in excluded]


def _smoothed(places: Floats, costs: Floats, blur: float) -> Floats:
    kernel = np.exp(-0.5 * ((places[:, np.newaxis] - places) / blur) ** 2)
    return np.asarray(kernel @ costs / kernel.sum(axis=1))
