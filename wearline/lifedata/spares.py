"""The failures to expect among running parts in a coming period, by simulating their renewal.

Every part runs for the whole period, and each that fails is replaced at once by a new one, which may fail too.
Each trial takes another plausible fit, so the range holds both chance and the doubt in the fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearline.arrays import Floats
from wearline.lifedata.competing import CompetingModes
from wearline.lifedata.weibull import WeibullFit, tails

LONGEST_PERIOD = 50  # in mean lives
_SEED = 0  # the same lives give the same forecast
_MOST_TRIALS = 4000
_FEWEST_TRIALS = 200
_LIVES_SIMULATED = 4_000_000  # in all trials, if their limits allow
_PARTS_AT_ONCE = 500_000
_MOST_RENEWALS = 10 * LONGEST_PERIOD  # of one part; only the least plausible fits get so far


@dataclass(frozen=True)
class Spares:
    period: float
    expected: float  # failures, by the best fit
    repeats: float  # those of `expected` that are of parts fitted within the period
    low: int
    high: int


def longest_period(fits: Sequence[WeibullFit]) -> float:
    return LONGEST_PERIOD * CompetingModes.likeliest(fits).mean().item()


def forecast_spares(fits: Sequence[WeibullFit], ages: Floats, period: float, confidence: float) -> Spares:
    """`fits` are of competing modes, and `ages` of the running parts, of which there is at least one."""
    random = np.random.default_rng(_SEED)
    best = CompetingModes.likeliest(fits)
    lives_in_a_trial = len(ages) * (1 + period / best.mean().item())
    trials = int(np.clip(_LIVES_SIMULATED / lives_in_a_trial, _FEWEST_TRIALS, _MOST_TRIALS))

    first_failures = -np.expm1(best.hazard_to(ages) - best.hazard_to(ages + period)).sum()
    repeats = _simulate(CompetingModes.likeliest(fits, trials), ages, period, random)[1:].sum() / trials
    counts = _simulate(CompetingModes.plausible(fits, trials, random), ages, period, random).sum(axis=0)
    low, high = np.quantile(counts, tails(confidence), method="inverted_cdf").tolist()
    return Spares(period, float(first_failures + repeats), float(repeats), int(low), int(high))


def _simulate(law: CompetingModes, ages: Floats, period: float, random: np.random.Generator) -> Floats:
    """Two rows with a count for each trial: the failures of the present parts, and of those that replace them."""
    counts = np.zeros((2, law.trials))
    batches = min(law.trials * len(ages) // _PARTS_AT_ONCE + 1, law.trials)
    for batch in np.array_split(np.arange(law.trials), batches):
        trial_of_part = np.repeat(batch, len(ages))
        age = np.tile(ages, len(batch))
        time_left = np.full(len(age), period)
        for renewal in range(_MOST_RENEWALS):
            time_left = time_left - (law.take(trial_of_part).draw_failure_ages(age, random) - age)
            fails = time_left >= 0
            if not fails.any():
                break
            trial_of_part = trial_of_part[fails]
            time_left = time_left[fails]
            age = np.zeros(len(time_left))
            counts[min(renewal, 1)] += np.bincount(trial_of_part, minlength=law.trials)
    return counts
