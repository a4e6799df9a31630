"""The sample rate and the gaps that a time column shows."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.files.recordings.notes import note

EARLIEST_DATE_S = 6e8  # 1989: a larger time counts from 1970
_LATEST_DATE_S = 4e9
_SHORTEST_RUN = 64
_MAY_BE_MILLISECONDS_HZ = 100


@dataclass(frozen=True)
class Clock:
    rate_hz: float
    longest_step_s: float  # that is no gap
    start_s: float
    run: int | None  # samples that nearly all stretches between gaps have; None without gaps

    def breaks(self, steps_s: Floats) -> NDArray[np.intp]:
        return np.flatnonzero(~((steps_s >= 0) & (steps_s <= self.longest_step_s)))


def guess_unit_s(path: Path, times: Floats) -> float:
    """For a time column that states no unit."""
    for unit_s in (1.0, 1e-3, 1e-6, 1e-9):
        # A microcontroller's count of microseconds is as large as a date in seconds, but steps by more.
        if EARLIEST_DATE_S < times[0] * unit_s < _LATEST_DATE_S and np.median(np.diff(times)) * unit_s < 0.2:
            return unit_s
    if np.median(np.diff(times)) < 0.2 and (times != np.round(times)).any():
        rate_hz = float(f"{(len(times) - 1) / max(np.ptp(times), 1e-12):.2g}")
        otherwise = f"ms would give {1000 * rate_hz:,.0f} Hz" if rate_hz < _MAY_BE_MILLISECONDS_HZ else "says otherwise"
        note(
            f"The time column states no unit, so seconds are assumed: about {rate_hz:,g} Hz. --clock-unit {otherwise}."
        )
        return 1.0
    raise InputError(f"{path}: the time column states no unit; give --clock-unit (s, ms, us or ns), or --rate")


def measure_clock(path: Path, times_s: Floats) -> Clock:
    """Works from the moments at which the time changes, so a clock coarser than the samples still gives the rate."""
    if len(missing := np.flatnonzero(~np.isfinite(times_s))):
        raise InputError(f"{path}: sample {missing[0] + 1} has no time; mend or remove its row, or give --rate")
    steps_s = np.diff(times_s)
    ticks = np.flatnonzero(steps_s != 0)
    forward_s = steps_s[steps_s > 0]
    if len(forward_s) < 3 or len(forward_s) < 0.9 * len(ticks):
        raise InputError(f"{path}: the time column does not rise steadily; sort the rows by time, or give --rate")
    usual_s = float(np.median(forward_s))
    longest_s = min(1.5 * float(np.quantile(forward_s, 0.98, method="lower")), 3.5 * usual_s)
    spans_s = steps_s[ticks[1:]]
    rows = np.diff(ticks)
    sound = (spans_s > 0) & (spans_s <= longest_s)
    seconds = float(spans_s[sound].sum())
    # Each end of the stretch is uncertain by about the scatter of one step.
    doubt = min(float(np.ptp(spans_s[sound])) / seconds, 1e-3) + 1e-6
    rate_hz = _roundest(float(rows[sound].sum()) / seconds, doubt)
    breaks = np.flatnonzero((steps_s < 0) | (steps_s > longest_s))
    runs = np.sort(np.diff([-1, *breaks, len(steps_s)]))[::-1]
    run = int(runs[np.searchsorted(np.cumsum(runs), 0.8 * len(times_s))]) if len(breaks) else None
    if run is not None and run < _SHORTEST_RUN:
        raise InputError(
            f"{path}: the time column jumps every {run} samples or so, first after sample {breaks[0] + 1}; "
            "if the samples are evenly spaced all the same, give --rate"
        )
    return Clock(rate_hz, longest_s, float(times_s[0]), run)


def _roundest(value: float, doubt: float) -> float:
    candidates = (round(value, digits - math.floor(math.log10(value))) for digits in range(9))
    return next(candidate for candidate in candidates if abs(candidate - value) <= doubt * value)
