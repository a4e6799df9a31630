"""The way by which a machine's rise came to where it is, and the `Course` that a law of remaining life reads from it.

Trained models have fitted their constants to these definitions, so they do not change.
"""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass

from wearline.model.law import Course

_RISE_KEPT = 0.75  # of the highest so far: a damaged bearing that goes quiet has not healed
_HIGHEST_RISE = math.log(10)  # beyond it, the lives that the law was fitted on tell no more
_STEP = 0.05  # of the logarithm
_MOST_STEPS = 100


@dataclass(frozen=True)
class Trail:
    """For each step of the rise up to the present one, the last age at which it stood there or lower."""

    steps: tuple[int, ...] = ()  # rising
    ages: tuple[float, ...] = ()
    lately: float | None = None  # while it is damaged, as in `Course`

    def at(self, rise: float, age: float) -> "Trail":
        step = min(int(max(rise, 0.0) / _STEP), _MOST_STEPS)
        kept = bisect_left(self.steps, step)
        return Trail((*self.steps[:kept], step), (*self.ages[:kept], age))

    @property
    def rise(self) -> float:
        return (self.steps[-1] + 0.5) * _STEP if self.steps else 0.0

    def last_at(self, rise: float) -> float | None:
        """The last age at which the rise was this low, or lower."""
        reached = bisect_right(self.steps, rise / _STEP - 0.5)
        return self.ages[reached - 1] if reached else None


@dataclass(frozen=True)
class Damage:
    """Rises are logarithms of the overall level over its usual one."""

    onset_age: float
    rise: float
    highest_rise: float
    early_rise: float  # of the signal that has risen most, by its weight
    clear_rise: float  # from which the level itself counts as risen
    also_runs_unloaded: bool  # which is no return to health

    @property
    def held_rise(self) -> float:
        return max(self.rise, _RISE_KEPT * self.highest_rise)

    def since(self, age: float, interval: float) -> float:
        return max(age - self.onset_age, 0.0) + interval


def trail_after(former: Trail, damage: Damage | None, rise: float, age: float, interval: float) -> Trail:
    trail = former.at(damage.held_rise if damage and damage.also_runs_unloaded else rise, age)
    if damage is None:
        return trail
    lately = damage.since(age, interval)
    if trail.rise > damage.clear_rise and (at_half := trail.last_at(trail.rise / 2)) is not None:
        lately = min(lately, age - at_half)
    if former.lately is not None:  # it grows no faster than time passes, so a quiet spell buys no sudden reprieve
        lately = min(lately, former.lately + age - former.ages[-1])
    return Trail(trail.steps, trail.ages, lately)


def course_of(trail: Trail, damage: Damage, age: float, interval: float) -> Course | None:
    """None until the machine has been seen to age."""
    if interval <= 0 or trail.lately is None:
        return None
    has_risen = trail.rise > damage.clear_rise
    rise = damage.held_rise if has_risen else max(damage.held_rise, damage.early_rise)
    since = damage.since(age, interval)
    return Course(min(max(rise, 0.0), _HIGHEST_RISE), since, min(max(trail.lately, interval), since), has_risen)


def suspected_course(early_rise: float, since: float) -> Course:
    return Course(min(early_rise, _HIGHEST_RISE), since, since, has_risen=False)
