"""Recordings as arrays: .npy, and the named variables of .npz and MATLAB files."""

import math
import re
import tokenize
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.files.recordings.columns import BLOCK_ROWS, SampleColumns, check_width
from wearline.files.recordings.titles import words_of
from wearline.snapshot import MIN_SNAPSHOT_SAMPLES
from wearline.speed import HIGHEST_RPM
from wearline.titles import split_title

_RATE_NAME = re.compile(r"(.*_)?(fs|sr|sampl(e|ing)_?(rate|freq\w*))(_hz)?|rate(_hz)?", re.IGNORECASE)


def read_npy(path: Path) -> SampleColumns:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, tokenize.TokenError):
        raise InputError(f"{path} is damaged or holds no plain numbers; save it again with numpy.save") from None
    if not isinstance(array, np.ndarray):
        raise InputError(f"{path} is an .npz archive; rename it so")
    names = array.dtype.names
    return array_columns(path, {name: array[name] for name in names} if names else {"": array}, ())


def array_columns(path: Path, variables: Mapping[str, Any], asked: Sequence[str]) -> SampleColumns:
    """Long variables are columns, and a matrix's longer side is time."""
    numeric = {name: value for name, value in variables.items() if value.dtype.kind in "iuf"}
    rates = {float(value.item()) for name, value in numeric.items() if value.size == 1 and _RATE_NAME.fullmatch(name)}
    long = {
        name: value.squeeze() for name, value in numeric.items() if max(value.shape, default=0) >= MIN_SNAPSHOT_SAMPLES
    }
    if len({max(value.shape) for value in long.values()}) > 1:
        chosen = [name for name in long if any(set(words_of(word)) <= set(words_of(name)) for word in asked)]
        lengths = {max(long[name].shape) for name in chosen}
        if len(lengths) != 1:
            raise InputError(f"{path} has variables of different lengths ({', '.join(long)}); pick with --channels")
        long = {name: value for name, value in long.items() if max(value.shape) in lengths}
    if not long:
        raise InputError(f"{path} has no array 'samples', nor another of real numbers; save samples x channels")
    titles = []
    series = []
    for name, value in long.items():
        if value.ndim > 2:
            raise InputError(
                f"{path} has an array of shape {value.shape}; save samples x channels, "
                "or snapshots x samples x channels as 'samples' in an .npz file"
            )
        rows = value[np.newaxis] if value.ndim == 1 else value if value.shape[0] < value.shape[1] else value.T
        check_width(path, len(rows))
        series += list(rows)
        titles += [name] if value.ndim == 1 else [_row_title(name, n, len(long) > 1) for n in range(len(rows))]

    def blocks(wanted: Sequence[int]) -> Iterator[Floats]:
        for start in range(0, len(series[0]), BLOCK_ROWS):
            yield np.array([series[column][start : start + BLOCK_ROWS] for column in wanted], np.float64).T

    rate_hz = rates.pop() if len(rates) == 1 and 0 < min(rates) < math.inf else None
    rpms = {float(value.item()) for name, value in numeric.items() if value.size == 1 and "rpm" in words_of(name)}
    rpm = rpms.pop() if len(rpms) == 1 and 0 < min(rpms) < HIGHEST_RPM else None
    return SampleColumns(path, tuple(titles), tuple(range(len(titles))), blocks, rate_hz, rpm=rpm)


def _row_title(variable: str, row: int, has_others: bool) -> str:
    """The rows of a lone matrix have no titles, unless it states a unit."""
    name, unit = split_title(variable)
    return f"{name}_{row + 1} ({unit})" if unit else f"{name}_{row + 1}" if has_others else ""
