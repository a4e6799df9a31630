"""MATLAB files up to version 7, which scipy reads whole."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wearline.errors import InputError

MAX_MAT_BYTES = 2**29


def is_version_7_3(path: Path) -> bool:
    """Which is HDF5. Octave writes it without MATLAB's own header."""
    with path.open("rb") as file:
        return file.read(10).startswith((b"MATLAB 7.3", b"\x89HDF"))


def read_variables(path: Path) -> dict[str, Any]:
    try:
        import scipy.io
    except ImportError:
        raise InputError(f"{path} is a MATLAB file; to read it, run: pip install 'wearline[train]'") from None
    try:
        is_large = path.stat().st_size > MAX_MAT_BYTES
        if is_large or sum(8 * math.prod(shape) for _, shape, _ in scipy.io.whosmat(path)) > MAX_MAT_BYTES:
            raise InputError(f"{path} holds over {MAX_MAT_BYTES >> 20} MB, the limit; save it in parts, or as WAV")
        return dict(_flattened(scipy.io.loadmat(path, simplify_cells=True), ""))
    except InputError:
        raise
    except Exception as error:  # scipy lets many kinds through for a damaged file
        raise InputError(f"{path} is damaged or not a MATLAB file ({error}); copy it again") from None


def _flattened(variables: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}_")
        elif not name.startswith("__") and not isinstance(value, list):
            yield prefix + name, np.asarray(value)
