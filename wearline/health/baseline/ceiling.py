"""How high each signal goes on its machine, from a bounded record of the whole life.

The record is a row of blocks of equal length, each with the highest and the mean of the smoothed signal. When it is
full, neighbours are merged. The ceiling is the highest block of the learning time and of the older half of the life.
Low readings cannot move it. A later level counts only as far as the machine has come back down from it, so slow damage
is never taken in.
"""

import math
import statistics
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from wearline.arrays import Floats
from wearline.frozen import replace
from wearline.health import tuning

MOST_BLOCKS = 32


@dataclass(frozen=True)
class UsualRange:
    """Each has an entry for each signal, which is NaN until that is known."""

    bottom: Floats
    usual: Floats
    ceiling: Floats


@dataclass(frozen=True)
class Record:
    highs: Floats  # blocks x signals. The last block is still open
    means: Floats
    slots: int = 0  # that it holds
    block_slots: int = 1
    learnt_slots: int = 0  # the first ones, which are sound by definition
    accepted: UsualRange | None = None  # a state that the user has called normal

    @classmethod
    def empty(cls, signals: int) -> "Record":
        return cls(np.zeros((0, signals)), np.zeros((0, signals)))

    @property
    def has_just_closed_a_block(self) -> bool:
        return self.slots % self.block_slots == 0

    def with_slot(self, smoothed: Floats, is_learning: bool) -> "Record":
        record = self._halved() if self.slots == MOST_BLOCKS * self.block_slots else self
        filled = record.slots % record.block_slots
        if filled:
            highs = record.highs.copy()
            means = record.means.copy()
            highs[-1] = np.fmax(highs[-1], smoothed)
            means[-1] = _blend(means[-1], smoothed, 1 / (filled + 1))
        else:
            highs = np.vstack([record.highs, smoothed])
            means = np.vstack([record.means, smoothed])
        slots = record.slots + 1
        learnt_slots = slots if is_learning else record.learnt_slots
        return Record(highs, means, slots, record.block_slots, learnt_slots, record.accepted)

    def without_rise_since(self, slot: int, usual: UsualRange) -> "Record":
        """Damage that was repaired says nothing of how high a sound machine goes."""
        first = slot // self.block_slots
        highs = np.vstack([self.highs[:first], np.minimum(self.highs[first:], usual.ceiling)])
        means = np.vstack([self.means[:first], np.minimum(self.means[first:], usual.usual)])
        return replace(self, highs=highs, means=means)

    def usual_range(self, has_calendar: bool, follows_seasons: bool) -> UsualRange:
        closed = self.slots // self.block_slots
        # While it learns it follows the past only to within a block, or a sudden rise would be learnt at once.
        learnt = max(min(math.ceil(self.learnt_slots / self.block_slots), closed - 1), 1)
        is_young = self.slots < tuning.YOUTH * self.learnt_slots
        columns = zip(self.highs[:closed].T.tolist(), self.means[:closed].T.tolist(), strict=True)
        ranges = [_range_of(highs, means, learnt, has_calendar, is_young, follows_seasons) for highs, means in columns]
        bottom, usual, ceiling = np.array(ranges).T
        if self.accepted:
            usual = np.where(self.accepted.usual > usual, self.accepted.usual, usual)
            ceiling = np.where(self.accepted.ceiling > ceiling, self.accepted.ceiling, ceiling)
        return UsualRange(bottom, usual, ceiling)

    def _halved(self) -> "Record":
        highs = np.fmax(self.highs[::2], self.highs[1::2])
        means = _blend(self.means[::2], self.means[1::2], 1 / 2)
        return replace(self, highs=highs, means=means, block_slots=2 * self.block_slots)


def _range_of(
    highs: list[float], means: list[float], learnt: int, has_calendar: bool, is_young: bool, follows_seasons: bool
) -> tuple[float, float, float]:
    """Of one signal: the bottom, the usual level and the ceiling. One that turned up late has its own first blocks."""
    highs = [each for each in highs if not math.isnan(each)]
    means = [each for each in means if not math.isnan(each)]
    if len(highs) < learnt:
        return math.nan, math.nan, math.nan
    sound_high = _highest(highs[:learnt], forgets_one_spell=False)
    counted = max(learnt, len(highs) // 2)
    if has_calendar and not is_young:
        sound_high = min(sound_high, _highest(highs[:counted], forgets_one_spell=True))

    if not follows_seasons:
        lowest_since = list(accumulate(reversed(highs), min))[::-1]
        for block in range(learnt, counted):
            highs[block] -= max(lowest_since[block] - sound_high, 0.0)
    # Without a calendar the record begins with a new bearing, which is loud while it runs in.
    first = 0 if has_calendar else min(len(highs) // tuning.YOUTH, counted - 1)
    ceiling = _highest(highs[first:counted], forgets_one_spell=has_calendar and not is_young)
    usual = min(statistics.median(means[:counted]), ceiling)
    return min(*means[first:counted], usual), usual, ceiling


def _highest(highs: list[float], forgets_one_spell: bool) -> float:
    """A height that was reached only once counts little further than the next, or one wild spell would blind it."""
    top = max(highs)
    place = highs.index(top)
    others = highs[: max(place - 1, 0)] + highs[place + 2 :]
    if forgets_one_spell and others:
        return min(top, max(others) + math.log(tuning.WATCH_RATIO) / 2)
    return top


def _blend(former: Floats, new: Floats, share: float) -> Floats:
    """Either alone where the other is missing."""
    blended = former + share * (new - former)
    return np.where(np.isnan(blended), np.fmax(former, new), blended)
