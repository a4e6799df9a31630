"""The latest values of each signal, and the three figures that are read from them.

Where there is a calendar, observations are averaged in slots of time, so that a sensor that reports every second is
judged like one that reports every ten minutes. Otherwise each observation has a slot of its own.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearline.arrays import Floats
from wearline.health import tuning


@dataclass(frozen=True)
class Moment:
    age: float
    wall_s: float | None = None


@dataclass(frozen=True)
class Window:
    values: Floats  # slots x signals, oldest first. A signal that skips a slot keeps its values; NaN where it has none
    counts: Floats  # for each signal, the observations in the newest slot
    slots: tuple[int, ...] = ()  # their numbers
    starts: tuple[Moment, ...] = ()
    depth: int = 0  # how many of the newest slots are smoothed over

    @classmethod
    def empty(cls, signals: int) -> "Window":
        return cls(np.full((tuning.WINDOW_SLOTS, signals), np.nan), np.zeros(signals))

    def with_row(self, row: Floats, moment: Moment, slot: int | None) -> "Window":
        """`slot` is None where there is no calendar."""
        has_come = ~np.isnan(row)
        is_new_slot = slot is None or not self.slots or slot != self.slots[-1]
        counts = has_come + (0.0 if is_new_slot else self.counts)
        shifted = np.concatenate([self.values[1:], row[np.newaxis]])
        values = np.where(has_come & (counts == 1), shifted, self.values)
        if not is_new_slot:
            mean = values[-1] + (row - values[-1]) / np.maximum(counts, 1)
            values[-1] = np.where(has_come, mean, values[-1])
            return Window(values, counts, self.slots, self.starts, self.depth)

        slots = (*self.slots, slot or 0)[-tuning.WINDOW_SLOTS :]
        in_time = 0 if slot is None else sum(each > slot - tuning.WINDOW_SLOTS for each in slots)
        return Window(
            values, counts, slots, (*self.starts, moment)[-tuning.WINDOW_SLOTS :], max(in_time, tuning.VOTERS)
        )

    def forgetting(self, signals: list[int]) -> "Window":
        values = self.values.copy()
        values[:, signals] = np.nan
        return Window(values, self.counts, self.slots, self.starts, self.depth)

    @cached_property
    def high(self) -> Floats:
        """The third highest: two wild values change nothing, and neither do spells of light running."""
        return np.asarray(-self._descending[tuning.VOTES - 1])

    @cached_property
    def median(self) -> Floats:
        """The lower one, or `high` in a window that is not yet full."""
        middle = -self._descending[max(self.depth, tuning.VOTERS) // 2]
        return np.where(np.isnan(middle), self.high, middle)

    @cached_property
    def low(self) -> Floats:
        """The third lowest of all the slots: a rise that shows here has lasted."""
        return np.asarray(np.sort(self.values, axis=0)[tuning.VOTES - 1])

    @property
    def began(self) -> Moment:
        """About when a change that has just come to show in `high` took place."""
        return self.starts[-min(tuning.VOTES, len(self.starts))]

    @property
    def interval(self) -> float:
        """Between the latest slots, in age."""
        latest = self.starts[-tuning.VOTERS :]
        return (latest[-1].age - latest[0].age) / (len(latest) - 1) if len(latest) > 1 else 0.0

    @cached_property
    def _descending(self) -> Floats:
        """Negated, so that sorting puts the highest first and the missing last."""
        return np.sort(-self.values[-max(self.depth, tuning.VOTERS) :], axis=0)
