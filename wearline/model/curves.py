"""Survival curves: the 16-bit tables that a model stores, and the curve of one unit's remaining life."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearline.arrays import Floats, Shorts

_FULL_SCALE = 65535
_NO_SURVIVORS = 1e-12
_TAIL_STEPS = np.concatenate([np.linspace(0, 3, 25), np.linspace(3.5, 8, 10)])
FAILED_SHARES = np.concatenate([[0.002, 0.01, 0.025], np.linspace(0.05, 0.95, 19), [0.975, 0.99]])
FAILED_LOG_ODDS = np.log(FAILED_SHARES / (1 - FAILED_SHARES))
_SURVIVAL = np.concatenate([[1.0], 1 - FAILED_SHARES, [0.0]])


@dataclass(frozen=True)
class Curve:
    """The chance of running for at least each time from now. Linear between knots; a step repeats its time."""

    times: Floats  # from 0, never falling
    survival: Floats  # from 1 down to 0

    def mean(self, horizon: float = np.inf) -> float:
        """The mean of min(remaining life, horizon)."""
        times = self.times
        survival = self.survival
        if horizon < times[-1]:
            kept = np.searchsorted(times, horizon, side="right")
            times = np.append(times[:kept], horizon)
            survival = np.append(survival[:kept], self.at(horizon))
        return float((times[1:] - times[:-1]).dot(survival[1:] + survival[:-1])) / 2

    def at(self, time: float) -> float:
        return float(np.interp(time, self.times, self.survival))

    def quantiles(self, shares: Floats) -> Floats:
        """The first time by which each share of such units has failed."""
        return np.array(self.failed_by(shares.tolist()))

    def failed_by(self, shares: Sequence[float]) -> list[float]:
        """`quantiles` for a few shares, where plain arithmetic is quicker than arrays."""
        failed = 1 - self.survival
        found = []
        for share, after in zip(shares, failed.searchsorted([share - 1e-9 for share in shares]).tolist(), strict=True):
            start = self.times.item(after - 1)
            risen = failed.item(after - 1)
            part = min((share - risen) / (failed.item(after) - risen), 1.0)
            found.append(start + part * (self.times.item(after) - start))
        return found


NO_LIFE = Curve(np.zeros(2), np.array([1.0, 0.0]))


def curve_through(times: Floats) -> Curve:
    """The curve on which each of FAILED_SHARES has failed by its time."""
    return Curve(np.concatenate([[0.0], times, times[-1:]]), _SURVIVAL)


@dataclass(frozen=True)
class CurveTable:
    """Curves over shared times, 16 bits a value."""

    times: Floats
    levels: Shorts  # curves x times; 65535 is certain survival

    def __post_init__(self) -> None:
        if self.times.ndim != 1 or self.levels.ndim != 2 or self.levels.shape[1] != len(self.times):
            raise ValueError("a curve table's shape does not match its times")
        if len(self.times) < 2 or self.times[0] != 0 or (np.diff(self.times) <= 0).any():
            raise ValueError("a curve table's times must rise from 0")
        if (self.levels[:, 1:] > self.levels[:, :-1]).any() or self.levels[:, -1].any():
            raise ValueError("a survival curve must fall to 0")

    @classmethod
    def quantise(cls, times: Floats, survival: Floats) -> "CurveTable":
        levels = np.minimum.accumulate(np.round(survival * _FULL_SCALE), axis=-1)
        return cls(times, levels.astype(np.uint16).reshape(-1, len(times)))

    @cached_property
    def survival(self) -> Floats:
        return self.levels / _FULL_SCALE

    def __len__(self) -> int:
        return len(self.levels)


def remaining_life(times: Floats, survival: Floats, age: float) -> Curve | None:
    """What a step curve of lifetimes leaves to a unit that has reached `age`; None if none got so far.

    Failing at this very age is still possible, as in the thesis's equation 3.7.
    """
    first = int(np.searchsorted(times, age * (1 - 1e-12)))
    reached = survival[first - 1] if first else 1.0
    if reached <= _NO_SURVIVORS:
        return None
    steps = np.concatenate([[0.0], np.repeat(np.maximum(times[first:] - age, 0.0), 2)])
    levels = np.repeat(np.concatenate([[1.0], survival[first:] / reached]), 2)[:-1]
    return Curve(steps, levels)


def exponential(mean: float) -> Curve:
    """A constant hazard: the least that can be assumed once the data has run out."""
    survival = np.exp(-_TAIL_STEPS)
    survival[-1] = 0.0
    return Curve(mean * _TAIL_STEPS, survival)
