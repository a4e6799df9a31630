"""Finds the bands in which a machine rings with impacts, and gives their envelopes."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearline.arrays import Complexes, Floats
from wearline.features.orders import fast_length, padded_rows, thinned

_MOST_WIDTHS = 4  # each half the one before
_TAPERED = 0.02  # of the snapshot, at each end
_TINY = 1e-30


@dataclass(frozen=True)
class Envelopes:
    signals: Floats  # bands x samples: each band's loudness over its mean, less 1
    channels: tuple[int, ...]  # of each


def tapered_transform(centred: Floats) -> Complexes:
    """Without the taper, the jump from the last sample to the first would be an impact in every band.

    Single precision is ample here, and twice as quick.
    """
    return np.fft.rfft((centred * _taper(centred.shape[1])).astype(np.float32), norm="forward")


def impulsive_envelopes(transform: Complexes, lowest: int, narrowest: int, bins: int) -> Envelopes:
    """For each channel and each width of band, the most impulsive band above bin `lowest`.

    One band alone would often be that of a stray knock. `bins` says how much of each envelope's spectrum to keep.
    """
    above = transform[:, lowest:]
    above = above / (np.abs(above).max(axis=1, keepdims=True) + _TINY)
    signals = []
    for width in _widths(above.shape[1], narrowest):
        bands = sliding_window_view(above, width, axis=1)[:, :: width // 2]
        # Shifted down to 0 Hz, a band's magnitude is its envelope.
        rough = np.abs(np.fft.ifft(padded_rows(bands, fast_length(width))))
        best = _impulsiveness(rough).reshape(len(bands), -1).argmax(axis=1)
        # More samples than the band is wide keep the envelope's harmonics from aliasing.
        envelopes = np.abs(np.fft.ifft(bands[np.arange(len(bands)), best], fast_length(2 * width)))
        envelopes = envelopes / (envelopes.mean(axis=1, keepdims=True) + _TINY)
        signals.append(thinned(np.fft.rfft(envelopes, norm="forward"), bins))
    return Envelopes(np.concatenate(signals), tuple(range(len(transform))) * len(signals))


def _widths(available: int, narrowest: int) -> list[int]:
    widths = [available // 2**halvings for halvings in range(1, _MOST_WIDTHS + 1)]
    wide_enough = [width for width in widths if width >= narrowest]
    return wide_enough if len(wide_enough) > 1 else [available, *wide_enough]


def _impulsiveness(envelopes: Floats) -> Floats:
    """Mean square over squared mean: 4/pi for noise. Unlike kurtosis, it favours many impacts over one large one."""
    mean = envelopes.mean(axis=-1)
    return np.asarray(np.vecdot(envelopes, envelopes) / (envelopes.shape[-1] * mean * mean + _TINY))


@lru_cache(maxsize=16)
def _taper(count: int) -> Floats:
    from_an_end = np.minimum(np.arange(count), np.arange(count)[::-1]) / (_TAPERED * count)
    return np.asarray(np.sin(np.pi / 2 * np.minimum(from_an_end, 1.0)) ** 2)
