"""Spectra over orders: multiples of the shaft's speed. Where the shaft's angle is known, they follow its changes."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from wearline.arrays import Complexes, Floats, Ints

PADDING = 4  # points of a spectrum for each that the snapshot resolves
_FLOOR_BINS = 48  # resolved ones, whose median is the noise there
_FLOOR_ORDERS = 2.0  # and at least so wide, so that a family of sidebands is not taken for noise
_OVERSAMPLING = 3  # samples for each cycle of the highest bin, so that they can be interpolated
_TINY = 1e-30


@dataclass(frozen=True)
class OrderSpectra:
    amplitudes: Floats  # signals x points
    prominences: Floats  # power over that of the noise around. Noise passes x once in e^x points
    turns: float  # in the snapshot; its inverse is the resolution, in orders

    @property
    def step(self) -> float:
        return 1 / (PADDING * self.turns)

    def points(self, orders: Floats) -> Ints:
        """An order off either end gets point 0, which holds nothing."""
        points = np.rint(orders / self.step).astype(np.int64)
        return np.where((points > 0) & (points < self.amplitudes.shape[1]), points, 0)


def bins_up_to(order: float, turns: float) -> int:
    """Enough resolved bins to reach that order, and to measure the noise."""
    return max(math.ceil(order * turns), 2 * _FLOOR_BINS)


def thinned(transform: Complexes, bins: int) -> Floats:
    """From signals' real FFTs, divided by their length: the signals without their mean and all beyond `bins`."""
    length = fast_length(_OVERSAMPLING * bins)
    kept = transform[:, :bins] * length
    kept[:, 0] = 0
    return np.asarray(np.fft.irfft(kept, length), np.float64)


def order_spectra(signals: Floats, turns: float, bins: int, angles: Floats | None) -> OrderSpectra:
    """Of signals that `thinned` gave. `angles` are the shaft's, at even times through the same span."""
    if angles is not None:
        signals = _at_even_angles(signals, angles)
    window = _hann(signals.shape[1])
    spectrum = np.fft.rfft(padded_rows((signals * window).astype(np.float32), PADDING * len(window)), norm="forward")
    amplitudes = np.abs(spectrum[:, : PADDING * bins]).astype(np.float64) * (2 * PADDING / window.mean())
    power = amplitudes**2
    prominences = power / _noise_floor(power, PADDING * max(_FLOOR_BINS, round(_FLOOR_ORDERS * turns)))
    amplitudes[:, 0] = 0
    prominences[:, 0] = 0
    return OrderSpectra(amplitudes, prominences, turns)


def padded_rows(values: Any, length: int) -> Any:
    """As one table, with zeros after each row. numpy transforms several rows at once only if it need not pad them."""
    padded = np.zeros((*values.shape[:-1], length), values.dtype)
    padded[..., : values.shape[-1]] = values
    return padded.reshape(-1, length)


def fast_length(least: int) -> int:
    """The next length that is 4, 5, 6 or 7 times a power of two, whose FFT is quick."""
    unit = 1 << max(least.bit_length() - 3, 0)
    return -(-least // unit) * unit


def medians(values: Floats) -> Floats:
    """Along the last axis. It gives what numpy's does, in a fraction of the time."""
    ordered = np.sort(values)
    count = values.shape[-1]
    return np.asarray((ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2)


def _at_even_angles(signals: Floats, angles: Floats) -> Floats:
    samples = np.arange(signals.shape[1])
    even = np.linspace(angles[0], angles[-1], len(samples), endpoint=False)
    positions = np.interp(even, angles, np.linspace(0, len(samples), len(angles)))
    return np.array([np.interp(positions, samples, signal) for signal in signals])


def _noise_floor(power: Floats, width: int) -> Floats:
    """The median of noise power is ln 2 of its mean, and lines hardly move it."""
    width = min(width, power.shape[1])
    blocks = power.shape[1] // width
    by_block = medians(power[:, : blocks * width].reshape(len(power), blocks, width)[..., ::2])
    centres = (np.arange(blocks) + 0.5) * width
    points = np.arange(power.shape[1])
    return np.array([np.interp(points, centres, row / math.log(2) + _TINY) for row in by_block])


@lru_cache(maxsize=16)
def _hann(count: int) -> Floats:
    return np.asarray(np.hanning(count + 1)[:-1])
