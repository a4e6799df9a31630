"""What replacing units by a rule would have cost.

A unit is replaced one planning time after its first `act`, at a cost of 1, unless it fails before that, at the
failure cost. The long-run cost is all the cost over all the running time.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from model_export.evaluation.censoring import entries_of, unit_weights
from model_export.evaluation.traces import Trace
from wearline.arrays import Bools, Floats

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Outcomes:
    """What became of the units. Where a method takes `replaced_at`, its last axis is the units."""

    lives: Floats
    failed: Bools
    weights: Floats
    failure_cost: float
    has_late_entry: bool = False

    @classmethod
    def of(cls, traces: Sequence[Trace], failure_cost: float) -> "Outcomes":
        """Units that outlasted every failure have no failed one to stand in for them, so they count themselves."""
        lives = np.array([trace.life for trace in traces])
        failed = np.array([trace.failed for trace in traces])
        weights = unit_weights(traces)
        if (outlasted := ~failed & (lives >= lives[failed].max(initial=0.0))).any():
            weights[outlasted] = max(len(traces) - weights.sum(), 0.0) / outlasted.sum()
        return cls(lives, failed, weights, failure_cost, bool(entries_of(traces).any()))

    def is_in_time(self, replaced_at: Floats) -> Bools:
        return np.asarray(replaced_at <= self.lives * (1 + _ROUNDING))

    def cost(self, replaced_at: Floats) -> Floats:
        """As a share of the cost of running every unit to failure."""
        paid = np.where(self.is_in_time(replaced_at), 1.0, self.failure_cost * self.failed) @ self.weights
        ran = np.minimum(replaced_at, self.lives) @ self.weights
        whole_lives = self.lives @ self.weights
        unplanned = self.failure_cost * (self.failed @ self.weights)
        return np.asarray(paid / unplanned * whole_lives / np.maximum(ran, _ROUNDING * whole_lives))

    def figures(self, replaced_at: Floats) -> dict[str, float]:
        unused = np.maximum(self.lives - replaced_at, 0.0) @ self.weights
        return {
            "in_time": self._failures_in_time(replaced_at),
            "unused_life": float(unused / (self.lives @ self.weights)),
            "cost": float(self.cost(replaced_at)),
        }

    def _failures_in_time(self, replaced_at: Floats) -> float:
        is_in_time = self.is_in_time(replaced_at)[self.failed]
        if self.has_late_entry:  # the failures on record are the late ones, which are easy to warn of
            return float(np.round(np.average(is_in_time, weights=self.weights[self.failed]) * len(is_in_time)))
        return float(np.count_nonzero(is_in_time))


def replaced_after(traces: Sequence[Trace], acts: Sequence[float | None]) -> Floats:
    """The age of each unit's replacement, from that of its first `act`. Infinite for none."""
    pairs = zip(traces, acts, strict=True)
    return np.array([math.inf if act is None else act + trace.planning_time for trace, act in pairs])


def cost_figures(traces: Sequence[Trace], fixed_ages: Floats, failure_cost: float) -> dict[str, float]:
    """By the traces' alarms, by each unit's fixed age, and, where there is vibration, without a model."""
    outcomes = Outcomes.of(traces, failure_cost)
    rules = {"": replaced_after(traces, [trace.first_act for trace in traces]), "fixed_age_": fixed_ages}
    if any(trace.has_vibration for trace in traces):
        rules["no_model_"] = replaced_after(traces, [trace.own_act for trace in traces])
    return {prefix + name: value for prefix, ages in rules.items() for name, value in outcomes.figures(ages).items()}
