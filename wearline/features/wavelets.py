"""Relative energies of ten db10 detail levels (Ragab 2014, section 5.7.3).

The transform is PyWavelets'. It is linear, so PyWavelets is asked once for its matrices, which BLAS then applies in
about half the time.
"""

from functools import cache, lru_cache

import numpy as np
import pywt

from wearline.arrays import Floats

LEVELS = 10
_DB10 = pywt.Wavelet("db10")
_REACH = _DB10.dec_len // 2 - 1  # samples to either side of a block that its coefficients depend on
_BLOCK = 32  # samples
_SHORT = 160  # samples, from which one matrix gives all the remaining levels


def relative_energies(centred: Floats) -> Floats:
    """Channels x levels, in percent of all the energy, finest level first.

    Periodization keeps the transform orthogonal, so the levels and the remainder add up to the signal.
    Levels deeper than the snapshot supports (seven for 2,560 samples) wrap around it; they stay
    defined, but no longer isolate their band.
    """
    energies = np.empty((len(centred), LEVELS + 1))
    approximation = centred
    # Here the deepest levels hold only rounding errors. A model may have learnt their size, so they must not change.
    is_tiny = centred.shape[1] <= 2 ** (LEVELS - 1)
    level = 0
    while level < LEVELS and (is_tiny or approximation.shape[1] > _SHORT):
        approximation, detail = _dwt(approximation) if is_tiny else _one_level(approximation)
        energies[:, level] = np.vecdot(detail, detail)
        level += 1
    if level < LEVELS:
        matrix, starts = _remaining_levels(approximation.shape[1], LEVELS - level)
        energies[:, level:] = np.add.reduceat(np.square(approximation @ matrix), starts, axis=1)
    else:
        energies[:, LEVELS] = np.vecdot(approximation, approximation)
    return np.asarray(100 * energies[:, :LEVELS] / energies.sum(axis=1, keepdims=True))


def _dwt(signals: Floats) -> tuple[Floats, Floats]:
    approximation, detail = pywt.dwt(signals, _DB10, "periodization")
    return approximation, detail


def _one_level(signals: Floats) -> tuple[Floats, Floats]:
    """As `_dwt`, block by block."""
    channels, count = signals.shape
    if count % 2:
        signals = np.concatenate([signals, signals[:, -1:]], axis=1)
        count += 1
    blocks = -(-count // _BLOCK)
    wrapped = np.concatenate([signals[:, -_REACH:], signals, signals[:, : _BLOCK + _REACH]], axis=1)
    wrapped = np.ascontiguousarray(wrapped, np.float64)
    row_step, step = wrapped.strides
    shape = (channels, blocks, _BLOCK + 2 * _REACH)
    windows = np.ndarray(shape, np.float64, wrapped, strides=(row_step, _BLOCK * step, step))
    both = windows.copy().reshape(channels * blocks, -1) @ _block_filters()
    approximation, detail = both.reshape(2, channels, -1)[..., : count // 2]
    return approximation, detail


@cache
def _block_filters() -> Floats:
    """For the approximation and the detail: a block's samples, with their neighbours, x its coefficients."""
    responses = np.array(_dwt(np.eye(3 * _BLOCK)))
    return responses[:, _BLOCK - _REACH : 2 * _BLOCK + _REACH, _BLOCK // 2 : _BLOCK].copy()


@lru_cache(maxsize=8)
def _remaining_levels(count: int, levels: int) -> tuple[Floats, list[int]]:
    """Samples x the coefficients of each level and then of the remainder, and where each of those starts."""
    approximation = np.eye(count)
    parts = []
    for _ in range(levels):
        approximation, detail = _dwt(approximation)
        parts.append(detail)
    starts = np.cumsum([0, *(part.shape[1] for part in parts)])
    return np.hstack([*parts, approximation]), starts.tolist()
