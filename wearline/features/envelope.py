"""The `envelope_*` features, at one fixed speed. Models have learnt from them, so they must stay as they are.

A damaged part rings the housing at its own rhythm, which shows in the ringing's loudness. survey.py names the part.
"""

from functools import lru_cache

import numpy as np

from wearline.arrays import Floats
from wearline.bearing import PARTS, Bearing
from wearline.features.orders import medians, padded_rows

_BANDS = ((0.07, 0.17), (0.17, 0.42))  # where to listen for ringing, in sample rates
_HARMONICS = (1, 2, 3)
_SLIP = 0.02  # balls slip, and the given speed is never exact
_PADDING = 2
_FEWEST_CYCLES = 4  # of a fault within the snapshot


def fault_lines(centred: Floats, rate_hz: float, bearing: Bearing) -> Floats:
    """Channels x PARTS: how many times each part's lines stand above the envelope spectrum around them.

    NaN for a part whose frequency the snapshot is too short, or the rate too low, to show.
    """
    count, spectrum = centred.shape[1], np.fft.rfft(centred)
    step_hz, frequencies = rate_hz / count / _PADDING, bearing.fault_hz()
    lines = np.full((len(centred), len(PARTS)), np.nan)
    for low, high in _BANDS:
        band = spectrum[:, int(low * count) : int(high * count) + 1]
        # Shifted down to 0 Hz, a band's magnitude is its envelope. Twice its width keeps the square from aliasing.
        envelope = np.abs(np.fft.ifft(padded_rows(band, 2 * band.shape[1]))) ** 2
        envelope = (envelope - envelope.mean(axis=1, keepdims=True)) * _window(envelope.shape[1])
        magnitudes = np.abs(np.fft.rfft(padded_rows(envelope, _PADDING * envelope.shape[1])))
        for column, part in enumerate(PARTS):
            position = frequencies[part] / step_hz
            shown = [position * order for order in _HARMONICS if 1.5 * position * order < magnitudes.shape[1]]
            if shown and position >= _FEWEST_CYCLES * _PADDING:
                # A geometric mean, because one part's harmonic can fall on another's.
                strength = np.exp(np.mean([np.log(_prominence(magnitudes, at)) for at in shown], axis=0))
                lines[:, column] = np.fmax(lines[:, column], strength)
    return lines


def _prominence(magnitudes: Floats, position: float) -> Floats:
    slip, around = max(_SLIP * position, 1.0), max(position / 2, 12 * _PADDING)
    peak = magnitudes[:, round(position - slip) : round(position + slip) + 1].max(axis=1)
    return np.asarray(peak / medians(magnitudes[:, max(round(position - around), 1) : round(position + around)]))


@lru_cache(maxsize=16)
def _window(count: int) -> Floats:
    return np.hanning(count)
