"""The readings that a configuration names, and the rows that they make. No I/O."""

import math
from collections.abc import Mapping

from firmware_bridge.rows.conversion import Conversion, Missing, Value
from wearline.errors import InputError
from wearline.snapshot import Row
from wearline.titles import name_key, split_title

MOST_NAMED_READINGS = 64
_LONGEST_NAME = 64
_RESERVED = ("unit", "time", "timestamp")  # the columns of an export


def check_names(readings: Mapping[str, Conversion]) -> None:
    if len(readings) > MOST_NAMED_READINGS:
        raise InputError(f"a source may have {MOST_NAMED_READINGS} readings, and this has {len(readings)}")
    seen: set[str] = set()
    for title, conversion in readings.items():
        name, unit = split_title(title)
        if not (0 < len(name) <= _LONGEST_NAME and (title + conversion.unit).isprintable()):
            raise InputError(f"the name of a reading must be 1 to {_LONGEST_NAME} printable characters")
        if name_key(name) in _RESERVED:
            raise InputError(f"a reading may not be named '{name}', which is a column of every export")
        if name_key(name) in seen:
            raise InputError(f"two readings are named '{name}'; give each its own name")
        if unit and conversion.unit and unit != conversion.unit:
            raise InputError(f"'{title}' also has the unit {conversion.unit}; give one")
        seen.add(name_key(name))


def units_of(readings: Mapping[str, Conversion]) -> dict[str, str]:
    """By name. A unit may also stand in brackets after the name."""
    return {split_title(title)[0]: each.unit or split_title(title)[1] for title, each in readings.items()}


def row_of(values: Mapping[str, Value], units: Mapping[str, str]) -> Row:
    given: dict[str, float | str] = {}
    problems = {}
    for title, value in values.items():
        name = title if title in units else split_title(title)[0]
        if not isinstance(value, Missing):
            given[name] = value
            continue
        problems[name] = value.reason
        if not value.is_unsaid:
            given[name] = math.nan
    return Row(given, units={name: unit for name, unit in units.items() if unit}, problems=problems)
