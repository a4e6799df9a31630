"""A damaged unit's time to failure: a first passage, with the end and the pace that its fleet taught."""

import math
from dataclasses import dataclass

from wearline.model.law import Course
from wearline.model.passage import Climb, PassageLaw, Prior


@dataclass(frozen=True)
class FleetEnd:
    level: float  # the logarithm of the overall vibration at which its units failed
    rise: float  # the same over their usual level, for a unit whose level cannot be compared
    prior: Prior
    lately_share: float  # how far the pace goes by the second half of the rise alone
    law: PassageLaw

    def __post_init__(self) -> None:
        if not (self.prior.time > 0 and self.prior.rise > 0 and math.isfinite(self.rise + self.lately_share)):
            raise ValueError("the fleet's end is out of range")

    def time_to_go(self, course: Course, climb: Climb, level: float) -> float:
        """`level` is NaN if it cannot be compared with the fleet's."""
        distance = self.level - level
        if math.isnan(distance):
            distance = self.rise - climb.peak
        return climb.time_to_go(distance, self.prior) * math.exp(self.lately_share * self.haste(course, climb))

    def haste(self, course: Course, climb: Climb) -> float:
        """Below 0 if the rise has lately been quicker than over its whole course."""
        return math.log(course.lately / (climb.took + self.prior.time))
