"""Frozen dataclasses to and from msgpack's plain values, checked against their annotations."""

import dataclasses
import math
from collections.abc import Mapping
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, cast, get_args, get_origin, get_type_hints

import numpy as np

T = TypeVar("T")
_ADDED_LATER = "added_later"
_PLAIN = (str, float, int, bool, NoneType)


def added_later(default: T) -> T:
    """Declares a field that an earlier release did not store. It is left out while it has its default.

    So what that release wrote encodes to the same bytes again, and an old model keeps its id.
    """
    return dataclasses.field(default=default, metadata={_ADDED_LATER: True})


def encode(value: Any) -> Any:
    """An array becomes its shape and its little-endian bytes."""
    if type(value) in _PLAIN:
        return value
    if dataclasses.is_dataclass(value):
        return _encode_fields(value)
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, np.ndarray):
        return _encode_array(value)
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [encode(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def one_level(value: Any) -> Any:
    """As msgpack's `default`, it lets msgpack walk a record itself, which is quicker. `decode` reads the result."""
    kind: Any = type(value)
    if kind is np.ndarray:
        return _encode_array(value)
    if hasattr(kind, "__dataclass_fields__"):
        return {name: getattr(value, name) for name in _hints(kind)}
    return encode(value)


def decode(kind: type[T], plain: Any, concrete: Mapping[Any, type] | None = None) -> T:
    """Raises ValueError for anything malformed. `concrete` names the class that stands for a protocol."""
    return cast(T, _decode(kind, plain, concrete or {}))


def decode_fields(kind: type[T], plain: Any, concrete: Mapping[Any, type] | None = None) -> T:
    """Of a dataclass, without asking its own `from_plain`."""
    hints = _hints(cast(Any, kind))
    if unknown := _expect(plain, dict).keys() - hints.keys():
        raise ValueError(f"{kind.__name__} has an unknown field {unknown.pop()!r}")
    try:
        return kind(**{name: _decode(hints[name], item, concrete or {}) for name, item in plain.items()})
    except TypeError as error:
        raise ValueError(str(error)) from None


def _encode_array(array: Any) -> dict[str, Any]:
    return {"shape": list(array.shape), "data": array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes()}


def _encode_fields(record: Any) -> dict[str, Any]:
    plain = {name: encode(getattr(record, name)) for name in _hints(cast(Any, type(record)))}
    for name, default in _later_defaults(cast(Any, type(record))).items():
        if plain[name] == default:
            del plain[name]
    return plain


@cache
def _later_defaults(kind: Any) -> dict[str, Any]:
    return {field.name: encode(field.default) for field in dataclasses.fields(kind) if _ADDED_LATER in field.metadata}


@cache
def _hints(kind: Any) -> dict[str, Any]:
    """The stored fields, in their order."""
    hints = get_type_hints(kind)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind)}


def _decode(kind: Any, plain: Any, concrete: Mapping[Any, type]) -> Any:
    kind = concrete.get(kind, kind)
    origin = get_origin(kind)
    arguments = get_args(kind)
    if origin in (UnionType, Union):
        present = next(option for option in arguments if option is not NoneType)
        return None if plain is None else _decode(present, plain, concrete)
    if origin is np.ndarray:
        return _array(get_args(arguments[1])[0], _expect(plain, dict))
    if origin is tuple:
        return tuple(_decode(arguments[0], item, concrete) for item in _expect(plain, list))
    if origin is dict:
        return {_expect(key, str): _decode(arguments[1], item, concrete) for key, item in _expect(plain, dict).items()}
    if hasattr(kind, "from_plain"):  # a record that has had other forms, or whose types depend on its content
        return kind.from_plain(_expect(plain, dict))
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        return decode_fields(kind, plain, concrete)
    if isinstance(kind, type) and issubclass(kind, Enum):
        return kind(_expect(plain, str))
    if kind is float:
        number = float(plain) if type(plain) is int else _expect(plain, float)
        if not math.isfinite(number):
            raise ValueError("a number is not finite")
        return number
    return _expect(plain, kind)


def _array(scalar: type, plain: dict[str, Any]) -> Any:
    shape = [_expect(size, int) for size in _expect(plain.get("shape"), list)]
    stored = np.frombuffer(_expect(plain.get("data"), bytes), np.dtype(scalar).newbyteorder("<"))
    return stored.reshape(shape).astype(scalar)


def _expect(plain: Any, kind: type[T]) -> T:
    if type(plain) is not kind:
        raise ValueError(f"{kind.__name__} expected, {type(plain).__name__} found")
    return plain
