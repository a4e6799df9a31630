"""From a device's raw value to a reading, or to the reason why there is none. No I/O."""

import math
import struct
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TypeAlias

from wearline.errors import InputError
from wearline.numbers import is_missing, parse_number
from wearline.options import option

_MOST_BITS = 64
_LARGEST = 1e30  # beyond it lie only marks for no value, such as the largest float32
_FLOAT32_WITHIN = 1e-7  # of itself
_KEPT_DIGITS = 12  # so that 28 times 0.1 is 2.8, and not just over a limit of 2.8
_LONGEST_TEXT = 64


@dataclass(frozen=True)
class Missing:
    reason: str  # follows the reading's name, as in "is not in the message"
    is_unsaid: bool = False  # the device has not said that there is no value, so an earlier one may still hold


Value: TypeAlias = float | str | Missing


class NumberType(StrEnum):
    INT8 = "int8"
    UINT8 = "uint8"
    INT16 = "int16"
    UINT16 = "uint16"
    INT32 = "int32"
    UINT32 = "uint32"
    INT64 = "int64"
    UINT64 = "uint64"
    FLOAT32 = "float32"
    FLOAT64 = "float64"

    @property
    def bits(self) -> int:
        return int("".join(filter(str.isdigit, self.value)))

    @property
    def size(self) -> int:
        return self.bits // 8

    @property
    def is_float(self) -> bool:
        return self in (NumberType.FLOAT32, NumberType.FLOAT64)

    def number_in(self, content: bytes) -> float:
        """`content` has its highest byte first. An integer stays one."""
        if self is NumberType.FLOAT32:
            return shortest_float32(struct.unpack(">f", content)[0])
        if self is NumberType.FLOAT64:
            return float(struct.unpack(">d", content)[0])
        return int.from_bytes(content, signed=self.value.startswith("int"))


def shortest_float32(number: float) -> float:
    """Drops the digits that single precision invents: 2.8 is stored as 2.79999995."""
    rounded = float(f"{number:.7g}")
    return rounded if math.isclose(rounded, number, rel_tol=_FLOAT32_WITHIN) else number


@dataclass(frozen=True, kw_only=True)
class Conversion:
    """The keys that every named reading takes."""

    scale: float = option(1.0, "what the raw number is multiplied by")
    offset: float = option(0.0, "what is then added")
    unit: str = option("", "of the result, such as mm/s")
    bit: int | None = option(None, "the one bit that is the reading; 0 is the lowest", 0, _MOST_BITS - 1)
    non_values: list[int | float] = field(default_factory=list)  # raw numbers that stand for no reading

    def __post_init__(self) -> None:
        if self.scale == 0:
            raise InputError("a scale of 0 would make every value the same")

    def check_type(self, kind: NumberType) -> None:
        if self.bit is not None and (kind.is_float or self.bit >= kind.bits):
            raise InputError(f"a {kind} has no bit {self.bit}")

    def of_bytes(self, content: bytes, kind: NumberType, non_values: list[float]) -> Value:
        # Manuals give a code as a pattern of bits, so 0x8000 must also find -32768.
        pattern = int.from_bytes(content)
        if pattern in (*self.non_values, *non_values):
            return Missing(f"has the non-value code {pattern:#x}")
        return self.of(kind.number_in(content), non_values)

    def of(self, raw: object, non_values: list[float]) -> Value:
        """`non_values` are those of the whole source."""
        if isinstance(raw, str):
            return self._of_text(raw, non_values)
        if not isinstance(raw, int | float):
            return Missing("has no value" if raw is None else "is not a single number")
        if not abs(raw) < _LARGEST:
            return Missing("is not a finite number")
        if any(_is_code(raw, code) for code in (*self.non_values, *non_values)):
            return Missing(f"has the non-value code {raw:g}")
        if self.bit is not None:
            if raw != int(raw):
                return Missing(f"is {raw:g}, which has no bits")
            raw = int(raw) >> self.bit & 1
        return float(f"{raw * self.scale + self.offset:.{_KEPT_DIGITS}g}")

    def _of_text(self, text: str, non_values: list[float]) -> Value:
        if is_missing(text):
            return Missing("has no value")
        # A comma may be a decimal mark, and 1,234 must not become a thousand times too much.
        number = None if "," in text else parse_number(text, ".")
        if number is not None:
            return self.of(number, non_values)
        must_be_a_number = self.unit or self.bit is not None or self.scale != 1 or self.offset or "," in text
        return Missing(f"is {text[:_LONGEST_TEXT]!r}, which is no number") if must_be_a_number else text


def _is_code(raw: float, code: float) -> bool:
    return raw == code if isinstance(raw, int) else math.isclose(raw, code, rel_tol=_FLOAT32_WITHIN)
