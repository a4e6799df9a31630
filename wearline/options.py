"""Settings are declared once, as dataclass fields, and read from flags or from YAML."""

import math
import re
from collections.abc import Mapping
from dataclasses import field
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, NewType, TypeVar, Union, get_args, get_origin

from wearline.durations import Seconds, parse_duration
from wearline.errors import InputError, suggest

T = TypeVar("T")
Bytes = NewType("Bytes", int)
Share = NewType("Share", float)  # of 1
_BYTE_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def option(default: T, description: str, minimum: float | None = None, maximum: float | None = None) -> T:
    return field(default=default, metadata={"help": description, "minimum": minimum, "maximum": maximum})


def alternatives(kind: Any) -> list[Any]:
    """The types that an annotation allows, without None."""
    kinds = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
    return [each for each in kinds if each is not NoneType]


def parse_option(kind: Any, text: str, limits: Mapping[str, Any]) -> Any:
    """Reads text as the first of the annotation's types that takes it."""
    refusals = []
    for each in alternatives(kind):
        try:
            value = _parse(each, text.strip())
        except InputError as refusal:
            refusals.append(str(refusal))
            continue
        if isinstance(value, int | float):
            if limits.get("minimum") is not None and value < limits["minimum"]:
                raise InputError(f"{text} is too low; the least is {limits['minimum']:g}")
            if limits.get("maximum") is not None and value > limits["maximum"]:
                raise InputError(f"{text} is too high; the most is {limits['maximum']:g}")
        return value
    raise InputError(", and ".join(refusals))


def _parse(kind: Any, text: str) -> Any:
    if get_origin(kind) is Literal:
        choices = {str(choice).casefold(): choice for choice in get_args(kind)}
        if text.casefold() not in choices:
            raise InputError(f"'{text}' is not a choice; {suggest(text, choices)}")
        return choices[text.casefold()]
    if get_origin(kind) is tuple:
        return tuple(_parse(get_args(kind)[0], part.strip()) for part in text.split(",") if part.strip())
    if kind is Seconds:
        return parse_duration(text)
    if kind is Bytes:
        if not (size := re.fullmatch(r"(\d{1,12}\.?\d*)\s*([kmg]?)b?", text.casefold())):
            raise InputError(f"'{text}' is not a size; write it like 500MB or 2GB")
        return int(float(size[1]) * _BYTE_UNITS[size[2]])
    if kind is Share:
        if not (share := re.fullmatch(r"(\d{0,6}\.?\d{1,12})\s*(%?)", text)):
            raise InputError(f"'{text}' is not a share; write it like 6%")
        return float(share[1]) / 100 if share[2] or float(share[1]) >= 1 else float(share[1])
    if kind is bool:
        if text.casefold() not in _TRUTHS:
            raise InputError(f"'{text}' is neither true nor false")
        return _TRUTHS[text.casefold()]
    if kind in (int, float):
        try:
            is_hexadecimal = kind is int and text.casefold().startswith("0x")  # as manuals write addresses
            number = int(text, 16) if is_hexadecimal else kind(text)
            if math.isfinite(number):
                return number
        except (ValueError, OverflowError):
            pass
        raise InputError(f"'{text}' is not a {'whole ' if kind is int else ''}number")
    if kind is Path:
        return Path(text).expanduser()
    return text
