"""What a fleet that stays flat and then fails has taught: when damage sets in, and how it runs its course.

While a unit is sound its readings say little, so its life is the wait for damage and then the damaged stage.
Once it is damaged, its life is forecast as without a model, but to the fleet's own end and by the fleet's pace.
The method's own estimate has a say in both, which grows with the number of failures behind it.
"""

import math
from dataclasses import dataclass

import numpy as np

from wearline.arrays import Floats
from wearline.codec import added_later
from wearline.model.curves import FAILED_SHARES, Curve, curve_through
from wearline.model.fleet_end import FleetEnd
from wearline.model.law import Course, Law
from wearline.model.passage import Climb, Countdown

_WAIT_SHARES = np.concatenate([[0.0], np.geomspace(0.002, 0.04, 5), np.linspace(0.08, 0.96, 23), [0.985, 0.995]])
_WAIT_WEIGHTS = np.gradient(_WAIT_SHARES)
_SHORTEST = 1e-6  # of the median onset
_MOST_MOVED = math.log(2)  # the estimator may halve or double a damaged unit's life
_COUNTDOWN_RATE = 0.2  # a fleet's end is surer than a stated one, so the countdown stays nearer to the fresh estimate
_MOST_LAG = 1.3
_FOREIGN_LEVEL = math.log(4)  # beyond the fleet's sound levels
_TAIL_OF_A_SUSPECT = 0.1  # about half of such rises are damage, so this is a twentieth of all


@dataclass(frozen=True)
class Condition:
    """What the judgement without a model makes of a unit."""

    course: Course | None  # None while it is sound
    level: float  # the logarithm of its overall vibration; NaN if unknown
    level_keys: tuple[str, ...]  # the indicators behind that level
    usual_level: float = math.nan  # the same, of its baseline
    suspected: Course | None = None  # where it stands if a rise that is not yet proven turns out to be damage
    climb: Climb | None = None  # None while it is sound


@dataclass(frozen=True)
class Term:
    """Adds to the logarithm of life. It is not followed beyond the range that training saw."""

    slope: float
    centre: float
    lowest: float
    highest: float

    def at(self, value: float) -> float:
        if math.isnan(value):
            return 0.0
        return self.slope * (min(max(value, self.lowest), self.highest) - self.centre)


@dataclass(frozen=True)
class Onsets:
    """The age at which damage shows is log-logistic, which also serves a unit older than any in training."""

    median: float
    spread: float
    durations: Floats  # of the damaged stage, each as likely as the next

    def __post_init__(self) -> None:
        if not (self.median > 0 and 0 < self.spread <= 2):
            raise ValueError("the onsets have no median or spread")
        if self.durations.ndim != 1 or not len(self.durations) or not (self.durations >= 0).all():
            raise ValueError("the damaged stage has no durations")

    def lives_left(self, age: float) -> Floats:
        """For a unit that is still sound, at each of FAILED_SHARES."""
        age = max(age, _SHORTEST * self.median)
        log_odds_now = math.log(age / self.median) / self.spread
        log_odds = np.logaddexp(log_odds_now, np.log(np.maximum(_WAIT_SHARES, 1e-300))) - np.log1p(-_WAIT_SHARES)
        onsets = self.median * np.exp(self.spread * log_odds)
        lives = (onsets[:, np.newaxis] + self.durations).ravel()
        order = lives.argsort(kind="stable")
        # Each unit counts once, however long it runs, as it does in training and in every measure.
        chances = (np.repeat(_WAIT_WEIGHTS, len(self.durations)) / np.maximum(lives, self.durations.mean()))[order]
        failed = (chances.cumsum() - chances / 2) / chances.sum()
        return np.asarray(np.maximum(np.interp(FAILED_SHARES, failed, lives[order]) - age, _SHORTEST * self.median))


@dataclass(frozen=True)
class Stages:
    onsets: Onsets
    law: Law | None  # these three are of format 2, and `end` takes their place
    by_since: Term | None  # of the logarithm of the time since the onset
    by_level: Term | None
    level_keys: tuple[str, ...]
    quietest: float  # the levels of sound units
    loudest: float
    estimator_share: float
    end: FleetEnd | None = added_later(None)

    def __post_init__(self) -> None:
        has_law = self.law and self.by_since and self.by_level and min(self.law.spread_below, self.law.spread_above) > 0
        if not (0 <= self.estimator_share <= 1 and (self.end or has_law)):
            raise ValueError("the stages' constants are out of range")

    def curve(
        self, condition: Condition, age: float, estimate: Curve, former: Countdown | None, elapsed: float
    ) -> tuple[Curve, Countdown | None]:
        """`estimate` is the method's own. The countdown is for the next call."""
        course = condition.course
        if course is None:
            by_age = self.onsets.lives_left(age)
            estimated = np.maximum(estimate.quantiles(FAILED_SHARES), _SHORTEST * self.onsets.median)
            return curve_through(by_age * (estimated / by_age) ** self.estimator_share), None
        if self.end is None:
            return self._by_law(course, self._comparable(condition, condition.level), estimate), None

        law = self.end.law
        level = math.nan if self.is_foreign(condition) else self._comparable(condition, condition.level)
        median = law.scale * self.end.time_to_go(course, condition.climb or _climb_of(course), level)
        median *= math.exp(self._say_of(estimate, math.log(median), course))
        countdown = Countdown.after(former, _COUNTDOWN_RATE * elapsed, median, _MOST_LAG)
        return law.curve(countdown.time / law.scale, law.spread_above * (course.doubt - 1)), countdown

    def soonest_if_damaged(self, condition: Condition) -> float:
        """The interval's lower end if a suspected rise is damage. Infinite if there is none."""
        course = condition.suspected
        if course and self.end:
            curve = self.end.law.curve(self.end.time_to_go(course, _climb_of(course), math.nan))
        elif course and self.law:
            curve = self.law.curve(course)
        else:
            return math.inf
        return curve.failed_by([_TAIL_OF_A_SUSPECT])[0]

    def is_foreign(self, condition: Condition) -> bool:
        """Whether a unit that seems sound is far louder or quieter than the fleet's: it may never have been sound."""
        level = self._comparable(condition, condition.usual_level)
        return level < self.quietest - _FOREIGN_LEVEL or level > self.loudest + _FOREIGN_LEVEL

    def _by_law(self, course: Course, level: float, estimate: Curve) -> Curve:
        assert self.law and self.by_since and self.by_level
        log_median = self.law.log_median(course) + self.by_since.at(math.log(course.since)) + self.by_level.at(level)
        return self.law.curve_around(log_median + self._say_of(estimate, log_median, course), course)

    def _say_of(self, estimate: Curve, log_median: float, course: Course) -> float:
        """What the method's own estimate adds to the logarithm of a damaged unit's life."""
        [estimated] = estimate.failed_by([0.5])
        moved = self.estimator_share * (math.log(max(estimated, _SHORTEST * course.since)) - log_median)
        return min(max(moved, -_MOST_MOVED), _MOST_MOVED)

    def _comparable(self, condition: Condition, level: float) -> float:
        """A level that is made of other readings than in training cannot be compared."""
        return level if condition.level_keys == self.level_keys else math.nan


def _climb_of(course: Course) -> Climb:
    """For a rise that has not been followed row by row."""
    return Climb.begun(course.rise, course.since, course.since)
