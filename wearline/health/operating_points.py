"""Takes speed and load out of the indicators, so that one baseline serves at all of them.

Each speed and each load that the machine has met has offsets: how far the indicators there stand from their smoothed
values just before. So a point learns only how it differs from the others, and cannot absorb damage that is there.
"""

from dataclasses import dataclass, field

import numpy as np

from wearline.arrays import Floats
from wearline.frozen import replace

_MOST_POINTS = 24
_VISITS_TO_KNOW = 3
_LONGEST_MEMORY = 30  # visits
SPEED_WITHIN = 0.07  # of itself: resonances make a near speed a different one
LOAD_WITHIN = 0.1  # of the highest load


@dataclass(frozen=True)
class Points:
    """The speeds, or the loads, that a machine has met."""

    centres: Floats = field(default_factory=lambda: np.zeros(0))
    visits: Floats = field(default_factory=lambda: np.zeros(0))  # that with_lesson it
    offsets: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # points x indicators
    present: int = -1
    has_moved: bool = False  # since the observation before

    def at(self, value: float, tolerance: float, indicators: int) -> "Points":
        """Moves to the point of this value, which is added if it is new. A missing value stays where it was."""
        if np.isnan(value):
            return replace(self, has_moved=False)
        if not len(self.centres):  # the first point is the one that the others are measured from
            return Points(np.array([value]), np.array([np.inf]), np.zeros((1, indicators)), 0)
        distances = np.abs(self.centres - value)
        nearest = int(distances.argmin())
        if distances[nearest] <= tolerance:
            return replace(self, present=nearest, has_moved=nearest != self.present)
        kept = np.sort(np.argsort(-self.visits, kind="stable")[: _MOST_POINTS - 1])
        return Points(
            np.append(self.centres[kept], value),
            np.append(self.visits[kept], 0.0),
            np.vstack([self.offsets[kept], self.offsets[nearest]]),
            present=len(kept),
            has_moved=True,
        )

    @property
    def offset(self) -> Floats | float:
        return self.offsets[self.present] if len(self.centres) else 0.0

    @property
    def experience(self) -> float:
        return self.visits.item(self.present) if len(self.centres) else np.inf

    @property
    def is_new(self) -> bool:
        return self.experience < _VISITS_TO_KNOW

    @property
    def is_learning(self) -> bool:
        return self.is_new or (self.has_moved and self.experience < np.inf)

    def with_lesson(self, surprise: Floats) -> "Points":
        visits = self.visits.copy()
        visits[self.present] += 1
        offsets = self.offsets.copy()
        offsets[self.present] += np.nan_to_num(surprise) / min(visits[self.present], _LONGEST_MEMORY)
        return replace(self, visits=visits, offsets=offsets)


@dataclass(frozen=True)
class OperatingPoints:
    speeds: Points = field(default_factory=Points)
    loads: Points = field(default_factory=Points)

    def at(self, speed: float, load: float, indicators: int) -> "OperatingPoints":
        highest_load = np.abs(self.loads.centres).max(initial=0.0 if np.isnan(load) else abs(load))
        return OperatingPoints(
            self.speeds.at(abs(speed), SPEED_WITHIN * abs(speed), indicators),
            self.loads.at(load, LOAD_WITHIN * highest_load, indicators),
        )

    def offset_of(self, indicator: int) -> float:
        met = [points for points in (self.speeds, self.loads) if len(points.centres)]
        return sum(points.offsets.item(points.present, indicator) for points in met)

    def levelled(self, logs: Floats) -> Floats:
        return logs - self.speeds.offset - self.loads.offset

    @property
    def is_new(self) -> bool:
        return self.speeds.is_new or self.loads.is_new

    def with_lesson(self, surprise: Floats) -> "OperatingPoints":
        """`surprise` is the levelled observation less the smoothed one. A new point takes all of it."""
        speed_learns = self.speeds.is_new if self.is_new else self.speeds.is_learning
        load_learns = self.loads.is_new if self.is_new else self.loads.is_learning
        share = surprise / 2 if speed_learns and load_learns else surprise
        return OperatingPoints(
            self.speeds.with_lesson(share) if speed_learns else self.speeds,
            self.loads.with_lesson(share) if load_learns else self.loads,
        )
