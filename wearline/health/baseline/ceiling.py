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

from wearline.arrays import Floats, Singles
from wearline.frozen import replace
from wearline.health import tuning

MOST_BLOCKS = 32
_ROUNDING = 1e-5  # of the record, by which a constant signal would stand above its own ceiling


@dataclass(frozen=True)
class UsualRange:
    """Each has an entry for each signal, which is NaN until that is known."""

    bottom: Floats
    usual: Floats
    ceiling: Floats


@dataclass(frozen=True)
class Record:
    highs: Singles  # blocks x signals. The last block is still open
    means: Singles
    bottom: Floats  # about how low it often goes
    learnt_high: Floats
    slots: int = 0  # that it holds
    block_slots: int = 1
    learnt_slots: int = 0  # the first ones, which are sound by definition
    accepted: UsualRange | None = None  # a state that the user has called normal

    @classmethod
    def empty(cls, signals: int) -> "Record":
        no_blocks = np.zeros((0, signals), np.float32)
        return cls(no_blocks, no_blocks, np.full(signals, np.nan), np.full(signals, np.nan))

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
            highs = np.vstack([record.highs, smoothed], dtype=np.float32)
            means = np.vstack([record.means, smoothed], dtype=np.float32)
        slots = record.slots + 1
        learnt_slots = slots if is_learning else record.learnt_slots
        bottom = _bottom_after(record.bottom, smoothed)
        return replace(record, highs=highs, means=means, bottom=bottom, slots=slots, learnt_slots=learnt_slots)

    def without_rise_since(self, slot: int, usual: UsualRange) -> "Record":
        """Damage says nothing of how high a sound machine goes, whether it was repaired or has only gone quiet."""
        first = slot // self.block_slots
        highs = np.vstack([self.highs[:first], np.minimum(self.highs[first:], usual.ceiling)], dtype=np.float32)
        means = np.vstack([self.means[:first], np.minimum(self.means[first:], usual.usual)], dtype=np.float32)
        return replace(self, highs=highs, means=means)

    def with_learning_noted(self) -> "Record":
        """Notes how high it went while learning, before merges mix those blocks with later ones.

        It follows the past only to within a block, or a sudden rise would be learnt at once.
        """
        closed = self.slots // self.block_slots
        learnt = min(self.learnt_slots // self.block_slots, max(closed - 1, 1))
        learnt_high = self.learnt_high.copy()
        for signal, highs in enumerate(self._known(self.highs)):
            is_first_note = math.isnan(learnt_high[signal])  # a signal that turned up late has its own first blocks
            blocks = max(learnt, 1) if is_first_note else learnt
            if 0 < blocks <= len(highs):
                learnt_high[signal] = np.fmax(learnt_high[signal], max(highs[:blocks]))
        return replace(self, learnt_high=learnt_high)

    def usual_range(self, has_calendar: bool, seasonal_drift: float = 0.0) -> UsualRange:
        """`seasonal_drift` is how much of a slow and lasting rise is taken in."""
        closed = self.slots // self.block_slots
        learnt = max(min(math.ceil(self.learnt_slots / self.block_slots), closed - 1), 1)
        is_young = self.slots < tuning.YOUTH * self.learnt_slots
        usual = np.full(len(self.bottom), np.nan)
        ceiling = usual.copy()
        for signal, (highs, means) in enumerate(zip(self._known(self.highs), self._known(self.means), strict=True)):
            sound_high = self.learnt_high.item(signal)
            if math.isnan(sound_high) or not highs:
                continue
            counted = min(max(learnt, len(highs) // 2), len(highs))
            if not is_young:
                sound_high = min(sound_high, _reached_twice(highs[:counted], counted))
            highs = _without_lasting_rise(highs, sound_high + seasonal_drift)
            # Without a calendar the record begins with a new bearing, which is loud while it runs in.
            first = 0 if has_calendar else min(len(highs) // tuning.YOUTH, counted - 1)
            ceiling[signal] = max(highs[first:counted]) if is_young else _reached_twice(highs[first:], counted - first)
            if first:  # but a level that comes and goes was no running in
                came_again = _highest_come_back_from(highs[counted:], ceiling[signal])
                ceiling[signal] = max(ceiling[signal], min(max(highs[:first]), came_again))
            usual[signal] = min(statistics.median(means[:counted]), ceiling[signal])
        ceiling += _ROUNDING
        if self.accepted:
            usual = np.where(self.accepted.usual > usual, self.accepted.usual, usual)
            ceiling = np.where(self.accepted.ceiling > ceiling, self.accepted.ceiling, ceiling)
        return UsualRange(np.minimum(self.bottom, usual), usual, ceiling)

    def _known(self, blocks: Singles) -> list[list[float]]:
        """For each signal, the closed blocks in which it has come."""
        columns = blocks[: self.slots // self.block_slots].T.tolist()
        return [[value for value in column if not math.isnan(value)] for column in columns]

    def _halved(self) -> "Record":
        highs = np.fmax(self.highs[::2], self.highs[1::2])
        means = _blend(self.means[::2], self.means[1::2], 1 / 2).astype(np.float32)
        return replace(self, highs=highs, means=means, block_slots=2 * self.block_slots)


def _without_lasting_rise(highs: list[float], sound_high: float) -> list[float]:
    """Takes off each block as much as the signal has stayed above `sound_high` ever since."""
    lowest_since = reversed(list(accumulate(reversed(highs), min)))
    return [high - max(lowest - sound_high, 0.0) for high, lowest in zip(highs, lowest_since, strict=True)]


def _highest_come_back_from(highs: list[float], ceiling: float) -> float:
    last_calm = max((block for block, high in enumerate(highs) if high <= ceiling), default=0)
    return max(highs[:last_calm], default=-math.inf)


def _reached_twice(highs: list[float], counted: int) -> float:
    """The highest of the first blocks. If no other came near, it counts for less, or one wild spell would blind it."""
    top = max(highs[:counted])
    place = highs.index(top)
    others = highs[: max(place - 1, 0)] + highs[place + 2 :]
    return min(top, max(others, default=top) + math.log(tuning.WATCH_RATIO) / 2)


def _bottom_after(bottom: Floats, smoothed: Floats) -> Floats:
    """It falls within about a window, and rises that many times more slowly."""
    share = np.where(smoothed < bottom, 1 / tuning.WINDOW_SLOTS, 1 / tuning.WINDOW_SLOTS**2)
    moved = bottom + share * (smoothed - bottom)
    return np.where(np.isnan(moved), np.fmax(bottom, smoothed), moved)


def _blend(former: Singles, new: Singles | Floats, share: float) -> Floats:
    """Either alone where the other is missing."""
    blended = former + share * (new - former)
    return np.where(np.isnan(blended), np.fmax(former, new), blended)
