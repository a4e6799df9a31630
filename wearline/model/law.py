"""Remaining life once damage shows, in a model of format 2. Later ones follow passage.py.

    log life = intercept + by_rise * rise^2 + share * log lately + (1 - share) * log since

The two shares add up to 1, so the unit of time drops out: the same constants serve a rig that fails in an hour and a
pump that takes a year. The error of log life is taken as logistic.
"""

import math
from dataclasses import dataclass

import numpy as np

from wearline.model.curves import FAILED_LOG_ODDS, Curve, curve_through

_DOUBT_OF_A_STEP = 0.25


@dataclass(frozen=True)
class Course:
    """Where a damaged machine stands. Times are above 0."""

    rise: float  # the logarithm of the overall level over its usual one
    since: float  # the time since the onset
    lately: float  # the time that the second half of the rise took
    has_risen: bool  # False while only early signs show

    @property
    def doubt(self) -> float:
        """Widens the interval upward after a sudden step, which may be the end or only the next plateau."""
        return 1 + _DOUBT_OF_A_STEP * math.log(self.since / self.lately)

    @property
    def terms(self) -> tuple[float, ...]:
        """What the law's constants multiply, in their order."""
        return 1.0, self.rise**2, math.log(self.lately / self.since)


@dataclass(frozen=True)
class Law:
    intercept: float
    by_rise: float
    lately_share: float
    spread_below: float  # the logistic's scale on each side of the median
    spread_above: float

    def log_median(self, course: Course) -> float:
        constants = (self.intercept, self.by_rise, self.lately_share)
        return math.log(course.since) + sum(each * term for each, term in zip(constants, course.terms, strict=True))

    def curve(self, course: Course) -> Curve:
        return self.curve_around(self.log_median(course), course)

    def curve_around(self, log_median: float, course: Course) -> Curve:
        errors = FAILED_LOG_ODDS * np.where(FAILED_LOG_ODDS < 0, self.spread_below, self.spread_above * course.doubt)
        return curve_through(np.exp(log_median + errors))
