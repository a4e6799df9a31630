"""The two ways in which the judgement waits: a vote before it believes something, and a hold before it lets go."""

import math
from dataclasses import dataclass

from wearline.health import tuning
from wearline.statuses import Alarm


@dataclass(frozen=True)
class Vote:
    """The alarms that the latest observations asked for. One that has no reading casts no vote."""

    ballots: tuple[Alarm, ...] = ()

    def after(self, ballot: Alarm) -> "Vote":
        return Vote((*self.ballots, ballot)[-tuning.VOTERS :])

    @property
    def result(self) -> Alarm:
        """The highest alarm that enough of them reach."""
        if len(self.ballots) < tuning.VOTES:
            return Alarm.OK
        return sorted(self.ballots, key=lambda alarm: alarm.rank)[-tuning.VOTES]


@dataclass(frozen=True)
class Spell:
    """How long something has lasted, both in running time and in observations."""

    hours: float = 0.0
    observations: int = 0

    def after(self, hours: float) -> "Spell":
        return Spell(self.hours + hours, self.observations + 1)

    def has_lasted(self, hours: float, observations: int | None = None) -> bool:
        if observations is None:
            observations = tuning.CALM_OBSERVATIONS
        is_long_enough = self.hours >= hours or math.isclose(self.hours, hours)
        return is_long_enough and self.observations >= observations
