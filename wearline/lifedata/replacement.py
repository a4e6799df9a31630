"""The replacement age of least long-run cost (Barlow and Hunter 1960).

A part is replaced at that age at a cost of 1, or at its failure at the failure cost. The long-run cost is the mean
cost of one part over the mean time that it runs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from wearline.arrays import Floats
from wearline.lifedata.competing import CompetingModes
from wearline.lifedata.weibull import Estimate, WeibullFit, tails

LEAST_SAVING = 0.01  # of the cost of running to failure
_TRIALS = 500
_SEED = 0


class Advice(StrEnum):
    REPLACE = "replace"
    UNSURE = "unsure"  # an age pays by the best fit, but that is poor, or the age loses by other plausible fits
    RUN_TO_FAILURE = "run_to_failure"


@dataclass(frozen=True)
class Replacement:
    """Without an age that pays, the last three are None."""

    advice: Advice
    failure_cost: float  # in planned replacements
    age: Estimate | None = None  # a bound is infinite where running to failure may be best
    saving: Estimate | None = None  # at that age, as a share of the cost of running to failure
    share_failing: float | None = None  # before that age


def cheapest_replacement(fits: Sequence[WeibullFit], failure_cost: float, confidence: float) -> Replacement:
    """`fits` are of competing modes."""
    best = CompetingModes.likeliest(fits)
    ages, costs = relative_costs(best, failure_cost)
    age = ages.item(costs.argmin())
    saving = 1 - float(costs.min())
    if saving < LEAST_SAVING:
        return Replacement(Advice.RUN_TO_FAILURE, failure_cost)

    plausible = CompetingModes.plausible(fits, _TRIALS, np.random.default_rng(_SEED))
    ages, costs = relative_costs(plausible, failure_cost)
    best_ages = ages[costs.argmin(axis=0), np.arange(_TRIALS)]
    best_ages[1 - costs.min(axis=0) < LEAST_SAVING] = np.inf
    savings = np.array([1 - np.interp(age, ages[:, trial], costs[:, trial]) for trial in range(_TRIALS)])
    saved = _with_bounds(saving, savings, confidence)
    advice = Advice.REPLACE if saved.low > 0 else Advice.UNSURE
    share_failing = -np.expm1(-best.hazard_to(age)).item()
    return Replacement(advice, failure_cost, _with_bounds(age, best_ages, confidence), saved, share_failing)


def relative_costs(law: CompetingModes, failure_cost: float) -> tuple[Floats, Floats]:
    """Replacement ages x trials, and the cost of each as a share of that of running to failure."""
    ages = law.ages_through_life()
    running_time = law.running_time_to(ages)
    share_failing = -np.expm1(-law.hazard_to(ages))
    cost_of_a_part = 1 + (failure_cost - 1) * share_failing
    mean_life = running_time[-1]
    return ages, cost_of_a_part / failure_cost * mean_life / running_time


def _with_bounds(value: float, plausible: Floats, confidence: float) -> Estimate:
    low, high = np.quantile(plausible, tails(confidence), method="inverted_cdf").tolist()
    return Estimate(value, min(low, value), max(high, value))
