"""Names what is wrong with a snapshot, before its features are believed."""

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.snapshot import Snapshot
from wearline.statuses import Fault

_LARGEST_G = 1e30  # beyond it the features overflow
_NEAR_RAIL = 0.98
_LOWEST_RAIL_G = 1.5  # no accelerometer clips below about 2 g
_SHAKING = 0.2  # RMS over the rail


def signal_fault(samples_g: Floats, snapshot: Snapshot, idle_below_g: float) -> Fault | None:
    """`samples_g` are the snapshot's channels that the model reads."""
    highest = samples_g.max(axis=1)
    lowest = samples_g.min(axis=1)
    rail = np.maximum(highest, -lowest)
    if not (rail < _LARGEST_G).all():
        return Fault.NON_FINITE
    centred = samples_g - samples_g.mean(axis=1, keepdims=True)
    rms = np.sqrt(np.vecdot(centred, centred) / centred.shape[1])
    clipped = _clipped(samples_g, rail, snapshot.range_g) & (highest > lowest)
    if (clipped & (rms >= _SHAKING * rail)).any():
        return Fault.CLIPPED_SHAKING
    if clipped.any():
        return Fault.CLIPPED
    if (highest == lowest).any():
        return Fault.FLAT
    if snapshot.gaps or snapshot.overruns:
        return Fault.GAPPED
    return Fault.IDLE if (rms < idle_below_g).all() else None


def _clipped(samples_g: Floats, rail: Floats, range_g: float | None) -> Bools:
    """For each channel, whether it clips. Only a channel that comes near enough is looked at."""
    clipped = np.zeros(len(samples_g), bool)
    near_range_g = _NEAR_RAIL * range_g if range_g else np.inf
    for channel in np.flatnonzero(rail >= min(near_range_g, _LOWEST_RAIL_G)):
        if range_g and rail[channel] >= near_range_g:
            clipped[channel] = _reaches_range(samples_g[channel], range_g)
        else:
            clipped[channel] = _rests_on_rail(samples_g[channel], rail[channel])
    return clipped


def _reaches_range(samples_g: Floats, range_g: float) -> bool:
    at_range = np.count_nonzero(np.abs(samples_g) >= _NEAR_RAIL * range_g)
    return bool(at_range > max(len(samples_g) / 1000, 1))


def _rests_on_rail(samples_g: Floats, rail_g: float) -> bool:
    """For a sensor whose range is unknown, or declared too high: many samples have the one extreme value."""
    on_rail = np.abs(samples_g) == rail_g
    if np.count_nonzero(on_rail) <= max(len(samples_g) / 100, 3):
        return False
    # A clean tone also repeats its peak, but its neighbours lie close by and not on it.
    held = np.count_nonzero(on_rail[1:] & (samples_g[1:] == samples_g[:-1]))
    is_moving = np.ptp(samples_g) > 0.1 * rail_g
    return bool(held > len(samples_g) / 2000 and is_moving)
