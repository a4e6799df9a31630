"""When a rising level will first pass its end: an exponential degradation path, with a Bayesian update of its pace.

A rise is the logarithm of a level over its usual one. The time that each unit of it takes has a conjugate prior, as in
a gamma process, and the evidence is discounted as the rise goes on, because wear speeds up. docs/day-one.md has the
formulas. Trained models have fitted their constants to these definitions.
"""

import math
from dataclasses import dataclass

import numpy as np

from wearline.model.curves import FAILED_LOG_ODDS, Curve, curve_through

PRIOR_RISE = 0.1  # what the prior is worth as evidence
LAST_STRETCH = 0.2  # added to the distance: a noisy level lingers just under its end
MOST_LAG = 2.5  # how many times shorter than the fresh estimate a time may get by counting down
_DOUBT_OF_A_LAG = 0.75


@dataclass(frozen=True)
class Prior:
    """The pace to expect before a rise has shown its own: as if so much of it had taken so long."""

    time: float
    rise: float = PRIOR_RISE


@dataclass(frozen=True)
class Climb:
    """What the rise so far says of its pace."""

    age: float
    peak: float  # the highest rise. A damaged bearing that goes quiet has not healed
    took: float  # the time spent, with each earlier part discounted by the rise since

    @classmethod
    def begun(cls, rise: float, age: float, since: float) -> "Climb":
        return cls(age - since, 0.0, 0.0).after(rise, age)

    def after(self, rise: float, age: float) -> "Climb":
        gain = max(rise - self.peak, 0.0)
        took = self.took * math.exp(-gain) + max(age - self.age, 0.0) * math.exp(-gain / 2)
        return Climb(age, self.peak + gain, took)

    @property
    def gained(self) -> float:
        """The rise, discounted like `took`."""
        return 1 - math.exp(-self.peak)

    def slowness(self, prior: Prior) -> float:
        """The time to expect for each further unit of rise."""
        return (self.took + prior.time) / (self.gained + prior.rise)

    def time_to_go(self, distance: float, prior: Prior) -> float:
        """For so much further rise, at that pace."""
        return (max(distance, 0.0) + LAST_STRETCH) * self.slowness(prior)


@dataclass(frozen=True)
class Countdown:
    """A time to go that falls as the machine runs. Wear comes in steps, and the lull after one is no reprieve."""

    time: float
    fresh: float  # the estimate of the moment, which is never shorter

    @classmethod
    def after(cls, former: "Countdown | None", elapsed: float, fresh: float, most_lag: float = MOST_LAG) -> "Countdown":
        if former is None:
            return cls(fresh, fresh)
        return cls(min(fresh, max(former.time - elapsed, fresh / most_lag)), fresh)

    @property
    def doubt(self) -> float:
        """Widens the interval upward, as the lull may turn out to be a plateau."""
        return _DOUBT_OF_A_LAG * math.log(self.fresh / self.time)


@dataclass(frozen=True)
class PassageLaw:
    """The error of log life is logistic, with a scale of its own on each side of the median."""

    scale: float  # of the time to go. Under 1, as wear goes on speeding up
    spread_above: float = 0.33  # which reaches past the time that a path takes if it keeps its pace
    spread_below: float = 1.0  # which is a constant hazard from now on: a sudden failure may come first

    def __post_init__(self) -> None:
        if not (self.scale > 0 and self.spread_below > 0 and self.spread_above > 0):
            raise ValueError("the constants of the remaining life are out of range")

    def curve(self, time_to_go: float, doubt: float = 0.0) -> Curve:
        """`doubt` adds to the spread above the median."""
        spreads = np.where(FAILED_LOG_ODDS < 0, self.spread_below, self.spread_above + doubt)
        return curve_through(self.scale * time_to_go * np.exp(FAILED_LOG_ODDS * spreads))


# From `python -m tests.bench.day_one fit`, on the public bearing lives that docs/accuracy.md lists.
FITTED_LAW = PassageLaw(scale=0.48)
