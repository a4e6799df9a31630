"""Whether a remaining life counts down, and how right it is at the last."""

import math
from typing import NamedTuple

import numpy as np

from wearline.arrays import Floats

_FEWEST_ROWS = 5
_LATE_FROM = 0.8  # of the rows


class Countdown(NamedTuple):
    """Of one life. NaN if it has too few rows."""

    forward: float  # 1 if the median falls with time, by rank correlation, and else 0
    late: float  # the logarithm of the factor by which the median is wrong, in the last fifth of the rows
    whole: float  # the same over all rows


def countdown(medians: Floats, left: Floats, interval: float) -> Countdown:
    """The rows are in order of age. No time counts as less than half the interval between them."""
    if len(medians) < _FEWEST_ROWS or interval <= 0:
        return Countdown(math.nan, math.nan, math.nan)
    errors = np.abs(np.log(np.maximum(medians, interval / 2) / (left + interval / 2)))
    _, groups, counts = np.unique(medians, return_inverse=True, return_counts=True)
    ranks = (counts.cumsum() - counts / 2)[groups]
    rows_from_middle = np.arange(len(medians)) - (len(medians) - 1) / 2
    falls = ranks @ rows_from_middle < 0
    return Countdown(float(falls), float(errors[int(_LATE_FROM * len(errors)) :].mean()), float(errors.mean()))
