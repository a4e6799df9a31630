"""Where a unit's level is heading: the last spell in which its remaining life was counted to an end level."""

from dataclasses import dataclass

import numpy as np

from wearline.arrays import Floats, Ints
from wearline.health.baseline.levels import SignalLevel
from wearline.health.verdict import Verdict
from wearline.readings import Observation
from wearline.statuses import Trend


@dataclass(frozen=True)
class Heading:
    """The arrays have an entry for each row of the spell."""

    level: SignalLevel  # the latest
    rows: Ints
    ages: Floats
    values: Floats
    ends: Floats
    projected: list[int]  # the entries to draw a projection from: the latest, and one that can be checked by now


class HeadingRecorder:
    def __init__(self) -> None:
        self._row = -1
        self._has_ended = False
        self._level: SignalLevel | None = None
        self._steps: dict[str, list[tuple[int, float, float, float, bool]]] = {}  # by the level's title

    def add(self, observation: Observation, verdict: Verdict) -> None:
        self._row += 1
        projection = verdict.projection
        if projection is None:
            self._has_ended |= verdict.prognosis.status.fault is None
            return
        if self._has_ended:
            self._steps = {}
            self._has_ended = False
        self._level = projection.level
        level = projection.level
        is_on_its_way = projection.trend is Trend.RISING and level.usual < level.value < projection.end
        step = (self._row, observation.age, level.value, projection.end, is_on_its_way)
        self._steps.setdefault(projection.level.title, []).append(step)

    def heading(self) -> Heading | None:
        if self._level is None:
            return None
        rows, ages, values, ends, is_rising = map(np.array, zip(*self._steps[self._level.title], strict=True))
        rising = np.flatnonzero(is_rising).tolist()
        projected = list(dict.fromkeys([rising[-1], rising[len(rising) // 2]])) if rising else []
        return Heading(self._level, rows, ages, values, ends, projected)
