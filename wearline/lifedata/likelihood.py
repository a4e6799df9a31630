"""The Weibull likelihood of lives with suspensions, late entry and intervals (Meeker and Escobar 1998, ch. 2 and 11).

The cumulative hazard is written exp(level) * (age / oldest) ** shape. For a given shape the log-likelihood is
concave in the level, so only the shape needs a search.
"""

from dataclasses import dataclass

import numpy as np

from wearline.arrays import Floats
from wearline.lifedata.sample import LifeSample

_TINY = 1e-200  # stands for a power that underflows, so that its logarithm is finite
_BISECTIONS = 30


@dataclass(frozen=True)
class LevelLikelihood:
    """The log-likelihood as a function of the level, with a row for each of some shapes."""

    exact_failures: int
    of_exact_ages: Floats  # the part that does not depend on the level
    exposure: Floats  # the cumulative hazard that all parts are known to have survived, at level 0
    widths: Floats  # shapes x distinct intervals: the cumulative hazard across each, at level 0
    counts: Floats  # of failures in each distinct interval

    @classmethod
    def of(cls, sample: LifeSample, shapes: Floats) -> "LevelLikelihood":
        """No failure may be at age 0."""
        oldest = sample.ages.max()

        def hazard_to(ages: Floats) -> Floats:
            return np.asarray((ages / oldest) ** shapes[:, np.newaxis])

        exact_ages = sample.ages[sample.failed & ~sample.in_interval]
        of_exact_ages = len(exact_ages) * np.log(shapes) + (shapes - 1) * np.log(exact_ages / oldest).sum()
        exposure = (hazard_to(sample.last_good) - hazard_to(sample.entries)).sum(axis=1)
        ends = np.column_stack([sample.last_good, sample.ages])[sample.in_interval]
        intervals, counts = np.unique(ends, axis=0, return_counts=True)
        widths = hazard_to(intervals[:, 1]) - hazard_to(intervals[:, 0])
        return cls(
            len(exact_ages),
            of_exact_ages,
            np.maximum(exposure, _TINY),
            np.maximum(widths, _TINY),
            counts.astype(np.float64),
        )

    def at(self, levels: Floats) -> Floats:
        """`levels` has one for each shape."""
        rates = np.exp(levels)
        chances = -np.expm1(-rates[:, np.newaxis] * self.widths)
        of_intervals = np.log(np.maximum(chances, _TINY)) @ self.counts
        return np.asarray(self.of_exact_ages + self.exact_failures * levels - rates * self.exposure + of_intervals)

    def likeliest_levels(self) -> Floats:
        """By bisection of the slope, between bounds that meet where there are no intervals."""
        failures = self.exact_failures + self.counts.sum()
        low = np.log(failures / (self.exposure + self.widths @ self.counts / 2))
        high = np.log(failures / self.exposure)
        if len(self.counts):
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                is_rising = self._slope(middle) > 0
                low = np.where(is_rising, middle, low)
                high = np.where(is_rising, high, middle)
        return np.asarray((low + high) / 2)

    def _slope(self, levels: Floats) -> Floats:
        rates = np.exp(levels)
        across = np.maximum(rates[:, np.newaxis] * self.widths, _TINY)
        of_intervals = (across * np.exp(-across) / -np.expm1(-across)) @ self.counts
        return np.asarray(self.exact_failures - rates * self.exposure + of_intervals)
