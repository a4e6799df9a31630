"""Finds readings in a nested JSON message. No I/O."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from firmware_bridge.rows.conversion import Conversion, Missing, NumberType, Value
from wearline.errors import InputError
from wearline.numbers import parse_number
from wearline.options import option

ABSENT: Any = object()  # JSON's null is a value, and says that the sender has no reading
_LONGEST_SHOWN = 40
_INDEX = re.compile(r"[0-9]{1,6}")


@dataclass(frozen=True, kw_only=True)
class Field(Conversion):
    path: str | None = option(None, "keys joined by dots; by default the reading's name")
    byte: int | None = option(None, "where the number starts, if the field is hexadecimal text", minimum=0)
    type: NumberType | None = option(None, "of that number")
    byte_order: Literal["high-first", "low-first"] = "high-first"

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.byte is None) != (self.type is None):
            raise InputError("a number within hexadecimal text needs both byte and type, like `byte: 0, type: int16`")
        if self.type:
            self.check_type(self.type)

    def value_of(self, found: Any, non_values: list[float]) -> Value:
        if found is ABSENT:
            return Missing("is not in the message", is_unsaid=True)
        if self.byte is None or self.type is None or found is None:
            return self.of(found, non_values)
        try:
            whole = bytes.fromhex(found.strip().lower().removeprefix("0x"))
        except (AttributeError, ValueError):
            return Missing(f"is in {shown(found)}, which is not hexadecimal text")
        content = whole[self.byte : self.byte + self.type.size]
        if len(content) < self.type.size:
            return Missing(f"lies beyond the {len(whole)} bytes that came")
        return self.of_bytes(content if self.byte_order == "high-first" else content[::-1], self.type, non_values)


def at_path(message: Any, path: str | None) -> Any:
    """ABSENT if there is nothing. A key may itself hold dots, and a number picks from a list."""
    parts = path.split(".") if path else []
    while parts:
        if isinstance(message, list) and _INDEX.fullmatch(parts[0]) and int(parts[0]) < len(message):
            message = message[int(parts.pop(0))]
            continue
        if not isinstance(message, dict):
            return ABSENT
        length = next((count for count in range(len(parts), 0, -1) if ".".join(parts[:count]) in message), 0)
        if not length:
            return ABSENT
        message = message[".".join(parts[:length])]
        parts = parts[length:]
    return message


def mismatch(message: Any, expected: Mapping[str, str]) -> str | None:
    """The first field that is not as expected, in words. None if all are."""
    for path, text in expected.items():
        found = at_path(message, path)
        if found is ABSENT:
            return f"it has no '{path}'"
        if not _is_equal(found, text):
            return f"its '{path}' is {shown(found)}"
    return None


def shown(found: Any) -> str:
    if isinstance(found, dict | list):
        return "an object or a list"
    return repr(found)[:_LONGEST_SHOWN]


def _is_equal(found: Any, text: str) -> bool:
    if isinstance(found, bool | str):
        return str(found).casefold() == text.casefold()
    if isinstance(found, int):  # exactly, since a serial number can have more digits than a float
        return str(found) == text
    return isinstance(found, float) and found == parse_number(text, ".")
