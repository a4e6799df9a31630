"""Array types. The model file's codec reads each one's dtype from these aliases."""

from typing import Any, TypeAlias

import numpy as np

Floats: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
Singles: TypeAlias = np.ndarray[Any, np.dtype[np.float32]]
Complexes: TypeAlias = np.ndarray[Any, np.dtype[np.complexfloating[Any, Any]]]
Ints: TypeAlias = np.ndarray[Any, np.dtype[np.int64]]
Bools: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]
Shorts: TypeAlias = np.ndarray[Any, np.dtype[np.uint16]]
Words: TypeAlias = np.ndarray[Any, np.dtype[np.uint64]]
