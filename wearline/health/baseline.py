"""A machine's usual range, from a bounded sample of its indicators spread evenly over its sound life.

Damage does not heal. So a level widens the range only if the machine has come back from it: changes of load do,
and a slow rise does not. All values are logarithms, and arrays have an entry for each indicator.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wearline.arrays import Floats, Shorts
from wearline.frozen import replace

_MOST_ROWS = 64
_RUN_IN = 0.25  # the share of the life so far whose swings are forgotten
_ROWS_TO_COME_BACK = 4  # the newest rows have had no time to, so they are judged together
_ACCEPTED_SCATTER = 0.2  # at most, above an accepted level: a wider scatter is that of other loads
_FEWEST_ROWS = 8
_QUANTILES = (0.1, 0.5, 0.9)

# A stored value is 16 bits, and 0 is missing.
_STEP = 0.001
_LOWEST = -20.0


@dataclass(frozen=True, eq=False)
class Range:
    """NaN for an indicator that has been missing too often."""

    bottom: Floats
    usual: Floats
    top: Floats
    scatter: Floats  # from the middle to the top
    depth: Floats  # from the middle to the bottom; large if the machine also runs unloaded
    forgiven: Floats  # -inf where nothing is


@dataclass(frozen=True)
class Sample:
    codes: Shorts = field(default_factory=lambda: np.zeros((0, 0), np.uint16))  # rows x indicators, oldest first
    accepted: Floats | None = None  # a state that the user has called normal
    forgiven: Floats | None = None  # how high a rise went that was then withdrawn

    @cached_property
    def range(self) -> Range:
        rows = np.where(self.codes > 0, self.codes * _STEP + _LOWEST, np.nan)
        found = np.array([_range_of(column[~np.isnan(column)]) for column in rows.T]).reshape(-1, 5)
        bottom, usual, top, scatter, depth = found.T
        if self.accepted is not None:
            usual = np.maximum(usual, np.fmax(usual, self.accepted))
            top = np.maximum(top, usual + np.minimum(scatter, _ACCEPTED_SCATTER))
        forgiven = np.fmax(np.full(len(top), -np.inf), np.nan if self.forgiven is None else self.forgiven)
        return Range(bottom, usual, top, scatter, depth, forgiven)


@dataclass(frozen=True)
class Baseline:
    sample: Sample = field(default_factory=Sample)
    count: int = 0  # of the observations offered to it
    stride: int = 1  # it keeps one in so many

    @property
    def experience(self) -> int:
        """The count of observations behind the sample as it now is."""
        return len(self.sample.codes) * self.stride

    def forgiving(self, logs: Floats) -> "Baseline":
        return replace(self, sample=replace(self.sample, forgiven=_at_least(self.sample.forgiven, logs)))

    def accepting(self, logs: Floats) -> "Baseline":
        return replace(self, sample=replace(self.sample, accepted=_at_least(self.sample.accepted, logs)))

    def with_row(self, logs: Floats) -> "Baseline":
        count = self.count + 1
        if count % self.stride:
            return replace(self, count=count)
        row = np.nan_to_num(np.clip(np.round((logs - _LOWEST) / _STEP), 1, np.iinfo(np.uint16).max))
        codes = np.vstack([self.sample.codes.reshape(-1, len(logs)), row.astype(np.uint16)])
        if len(codes) < _MOST_ROWS:
            return Baseline(replace(self.sample, codes=codes), count, self.stride)
        return Baseline(replace(self.sample, codes=codes[1::2]), count, 2 * self.stride)


def _at_least(former: Floats | None, logs: Floats) -> Floats:
    return logs if former is None else np.fmax(former, logs)


def _range_of(logs: Floats) -> tuple[float, ...]:
    """Of one indicator: the first five fields of a Range."""
    if len(logs) < _FEWEST_ROWS:
        return (np.nan,) * 5
    usual = _quantiles(logs)[1]
    settled = logs[int(_RUN_IN * len(logs)) :]
    lowest_since = np.minimum.accumulate(settled[::-1])[::-1].copy()
    lowest_since[-_ROWS_TO_COME_BACK:] = lowest_since[-_ROWS_TO_COME_BACK]
    lasting_rise = np.maximum(lowest_since - usual, 0.0)
    low, middle, high = _quantiles(settled - lasting_rise)
    return low, usual, max(high, usual + high - middle), high - middle, middle - low


def _quantiles(logs: Floats) -> list[float]:
    """As numpy's, at a tenth of its cost."""
    places = np.multiply(_QUANTILES, len(logs) - 1)
    return list(np.interp(places, np.arange(len(logs)), np.sort(logs)).tolist())
