"""Parts that fail by whichever of several independent modes comes first. One mode alone is a plain Weibull."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearline.arrays import Floats, Ints
from wearline.lifedata.weibull import Weibull, WeibullFit

_FIRST_LOG_HAZARD = -21.0  # a share of 1e-9 has failed
_LAST_LOG_HAZARD = 3.5  # a share of 1e-14 is left
_AGES = 2001


@dataclass(frozen=True)
class CompetingModes:
    """Each mode holds an array of distributions, with one for each trial."""

    modes: tuple[Weibull, ...]

    @classmethod
    def likeliest(cls, fits: Sequence[WeibullFit], trials: int = 1) -> "CompetingModes":
        """The best fits, in every trial."""
        return cls(tuple(Weibull(np.full(trials, fit.best.shape), np.full(trials, fit.best.log_scale)) for fit in fits))

    @classmethod
    def plausible(cls, fits: Sequence[WeibullFit], trials: int, random: np.random.Generator) -> "CompetingModes":
        """Other fits that the lives allow, each as often as it is plausible."""
        return cls(tuple(fit.draw(trials, random) for fit in fits))

    @property
    def trials(self) -> int:
        return len(self.modes[0].shape)

    def take(self, trials: Ints) -> "CompetingModes":
        return CompetingModes(tuple(mode.take(trials) for mode in self.modes))

    def hazard_to(self, ages: Floats | float) -> Floats:
        """Cumulative. The last axis of `ages` is the trials."""
        return np.asarray(np.sum([mode.hazard_to(ages) for mode in self.modes], axis=0))

    def draw_failure_ages(self, ages: Floats, random: np.random.Generator) -> Floats:
        """For each trial, of one part that still works at that trial's age."""
        by_mode = []
        for mode in self.modes:
            log_hazard_left = -random.gumbel(size=len(ages))  # the logarithm of an exponential draw
            by_mode.append(mode.age_at_log_hazard(np.logaddexp(mode.log_hazard_to(ages), log_hazard_left)))
        return np.asarray(np.maximum(np.min(by_mode, axis=0), ages))

    def ages_through_life(self) -> Floats:
        """Ages x trials, in equal ratios, from before the first failures to after the last."""
        return np.geomspace(self._first_age_at(_FIRST_LOG_HAZARD), self._first_age_at(_LAST_LOG_HAZARD), _AGES)

    def running_time_to(self, ages: Floats) -> Floats:
        """The mean time that a new part runs if it is taken out at each of `ages`, which rise finely from near 0."""
        survival = np.exp(-self.hazard_to(ages))
        steps = np.diff(ages, axis=0) * (survival[1:] + survival[:-1]) / 2
        return np.asarray(np.cumsum(np.concatenate([ages[:1], steps]), axis=0))

    def mean(self) -> Floats:
        return np.asarray(self.running_time_to(self.ages_through_life())[-1])

    def _first_age_at(self, log_hazard: float) -> Floats:
        ages = np.min([mode.age_at_log_hazard(log_hazard) for mode in self.modes], axis=0)
        return np.asarray(np.maximum(ages, np.finfo(np.float64).tiny))
