"""Frequency-domain features, from one Hann-windowed spectrum a channel."""

import math
from functools import lru_cache

import numpy as np

from wearline.arrays import Floats
from wearline.features.recipe import RATE_TOLERANCE
from wearline.findings import Obstacle
from wearline.snapshot import STANDARD_GRAVITY, Layout

VELOCITY_BAND_HZ = (10.0, 1000.0)  # ISO 20816
SHORTEST_FOR_A_ZONE_S = 0.5  # in less, a slow shaft's line is smeared over the band's lower edge


def obstacle_to_a_zone(layout: Layout) -> Obstacle | None:
    """What keeps the velocity of such snapshots from being the one that ISO 20816 judges."""
    if layout.rate_hz / 2 < (1 - RATE_TOLERANCE) * VELOCITY_BAND_HZ[1]:
        return Obstacle.NARROW_BAND
    return Obstacle.TOO_SHORT if layout.duration_s < (1 - RATE_TOLERANCE) * SHORTEST_FOR_A_ZONE_S else None


def power_spectrum(centred: Floats) -> Floats:
    """Channels x bins of mean square in g^2: the bins of a steady signal add up to its RMS squared."""
    count = centred.shape[1]
    window = _window(count)
    # Taking out the windowed mean keeps any remaining offset from leaking into the lowest bins.
    level = np.vecdot(centred, window)[:, np.newaxis] / window.sum()
    spectrum = np.fft.rfft((centred - level) * window)
    power: Floats = spectrum.real**2 + spectrum.imag**2
    power[:, 1 : (count + 1) // 2] *= 2
    return power


def band_rms(power: Floats, bin_hz: float, edges_hz: tuple[int, ...]) -> Floats:
    """Channels x bands, in g. A band holds its lower edge and not its upper one."""
    bins = [min(math.ceil(edge_hz / bin_hz - 1e-9), power.shape[1]) for edge_hz in edges_hz]
    below = np.zeros((len(power), power.shape[1] + 1))
    np.add.accumulate(power, axis=1, out=below[:, 1:])
    at_edges = below.take(bins, axis=1)
    return np.asarray(np.sqrt(at_edges[:, 1:] - at_edges[:, :-1]))


def velocity_rms(power: Floats, bin_hz: float) -> Floats:
    """Channels x 1, in mm/s, integrated in the frequency domain."""
    low_hz, high_hz = VELOCITY_BAND_HZ
    first = max(math.ceil(low_hz / bin_hz - 1e-9), 1)
    last = min(int(high_hz / bin_hz), power.shape[1] - 1)
    radians_per_s = 2 * np.pi * bin_hz * np.arange(first, last + 1)
    mean_square = (power[:, first : last + 1] / radians_per_s**2).sum(axis=1, keepdims=True)
    return np.asarray(1000 * STANDARD_GRAVITY * np.sqrt(mean_square))


@lru_cache(maxsize=16)
def _window(count: int) -> Floats:
    hann = np.hanning(count + 1)[:-1]
    return np.asarray(hann / np.sqrt(count * (hann**2).sum()))
