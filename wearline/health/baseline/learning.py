"""How much a baseline has seen, and how much wider its margin must be until it has seen enough.

With a calendar it is silent for a seventh of the learning time, in running hours: a day of the usual week. Its margin
is then wider by the root of the learning time over the time seen, which counts as twice the running time at most.
Without a calendar it is silent for `baseline_snapshots`. Either way, too few observations widen the margin by the
fourth root of what they fall short by.
"""

import math
from dataclasses import dataclass

from wearline.health import tuning
from wearline.health.options import DAYS_IN_A_WEEK, FEWEST_TO_LEARN, HOURS_IN_A_DAY

YOUNG_OBSERVATIONS = tuning.YOUTH * FEWEST_TO_LEARN


@dataclass(frozen=True)
class Schedule:
    """What the options and the source ask of a baseline."""

    learning_hours: float  # 0 without a calendar
    least_observations: int
    gain: float  # the sensitivity

    @property
    def has_calendar(self) -> bool:
        return self.learning_hours > 0

    @property
    def silent_hours(self) -> float:
        return min(self.learning_hours / DAYS_IN_A_WEEK, HOURS_IN_A_DAY)

    def slot_at(self, clock_hours: float) -> int | None:
        """None without a calendar. A short learning time has a shorter window."""
        if not self.has_calendar:
            return None
        window_hours = min(tuning.WINDOW_HOURS, self.learning_hours / tuning.WINDOW_SLOTS)
        return round(clock_hours * tuning.WINDOW_SLOTS / window_hours)


@dataclass(frozen=True)
class Learning:
    """Its counts stop once it is no longer young."""

    observations: int = 0
    running_hours: float = 0.0
    calendar_hours: float = 0.0
    can_judge: bool = False
    is_done: bool = False  # the learning time has passed
    has_run_enough: bool = False  # for half of that time

    @property
    def follows_the_past(self) -> bool:
        """Whether it still takes whatever comes without an alarm for sound."""
        return not (self.is_done and self.has_run_enough)

    @property
    def is_young(self) -> bool:
        return self.follows_the_past or self.observations < YOUNG_OBSERVATIONS

    def after(self, schedule: Schedule, hours: float, calendar_hours: float) -> "Learning":
        if not self.is_young:
            return self
        observations = self.observations + 1
        running_hours = self.running_hours + hours
        calendar_hours += self.calendar_hours
        has_enough = observations > schedule.least_observations
        has_waited = calendar_hours >= schedule.learning_hours or math.isclose(calendar_hours, schedule.learning_hours)
        is_done = self.is_done or (has_enough and has_waited)
        can_judge = self.can_judge or is_done or (has_enough and running_hours >= schedule.silent_hours)
        has_run_enough = self.has_run_enough or 2 * running_hours >= schedule.learning_hours
        return Learning(observations, running_hours, calendar_hours, can_judge, is_done, has_run_enough)

    def widening(self, schedule: Schedule, visits_here: float) -> float:
        """As a logarithm. `visits_here` counts the observations at about the present speed and load."""
        observations = min(self.observations, visits_here) if self.is_young else visits_here
        widening = math.log(max(YOUNG_OBSERVATIONS / max(observations, 1), 1.0)) / 4
        seen_hours = min(self.calendar_hours, 2 * self.running_hours)
        if self.follows_the_past and 0 < seen_hours < schedule.learning_hours:
            return max(math.log(schedule.learning_hours / seen_hours) / 2, widening)
        return widening
