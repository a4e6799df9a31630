"""The keys that say how a JSON message becomes a row of readings. No I/O."""

import json
import math
from dataclasses import dataclass, field, replace
from typing import Any

from firmware_bridge.rows.conversion import Conversion, Missing, Value
from firmware_bridge.rows.json_fields import ABSENT, Field, at_path, mismatch
from firmware_bridge.rows.naming import check_names, row_of, units_of
from wearline.errors import InputError
from wearline.numbers import parse_number
from wearline.options import option
from wearline.snapshot import Row
from wearline.titles import name_key, split_title

MAX_MESSAGE_BYTES = 65536
_LONGEST_NAME = 256
_LONGEST_WHOLE_NUMBER = 20  # digits


class Unusable(Exception):
    """Why a message is no row."""


class NotOurs(Unusable):
    """The message is another sender's."""


@dataclass(frozen=True, kw_only=True)
class MessageFormat:
    age_field: str | None = option(None, "the field that holds the age, in the model's time unit")
    value_name: str | None = option(None, "the reading that a message of one bare number is, such as rpm")
    match: dict[str, str] = field(default_factory=dict)  # by path: what this machine's messages hold
    within: str | None = option(None, "the path of the object that holds the readings")
    valid_if: dict[str, str] = field(default_factory=dict)  # by path from there: what sound readings come with
    fields: dict[str, Field] = field(default_factory=dict)  # by the reading's name; by default all that there are
    non_values: list[int | float] = field(default_factory=list)

    def check_format(self) -> None:
        check_names(self.fields)
        if self.value_name and (self.match or self.within or self.valid_if):
            raise InputError("value_name is for a message of one bare number, which has no paths")

    def row_in(self, payload: bytes) -> Row:
        message = _parsed(payload)
        if self.value_name and type(message) in (int, float, bool):
            message = {self.value_name: message}
        if difference := mismatch(message, self.match):
            raise NotOurs(difference)
        readings = at_path(message, self.within)
        if readings is ABSENT:
            raise Unusable(f"it has nothing at '{self.within}'")
        row = self._named_row(readings) if self.fields else self._plain_row(readings)
        return replace(row, age=self._age(row, message, self.age_field)) if self.age_field else row

    def _named_row(self, readings: Any) -> Row:
        found = {title: _found(readings, title, each) for title, each in self.fields.items()}
        says_validity = any(at_path(readings, path) is not ABSENT for path in self.valid_if)
        if all(each is ABSENT for each in found.values()) and not says_validity:
            title, first = next(iter(self.fields.items()))
            raise Unusable(f"it has none of the fields, such as '{first.path or title}'")
        invalid = self._invalid(readings)
        values = {title: invalid or self.fields[title].value_of(each, self.non_values) for title, each in found.items()}
        return row_of(values, units_of(self.fields))

    def _plain_row(self, readings: Any) -> Row:
        invalid = self._invalid(readings)
        values: dict[str, Value] = {}
        units = {}
        for title, value in readings.items() if isinstance(readings, dict) else ():
            if isinstance(value, int | float | str) and len(title) <= _LONGEST_NAME:
                name, unit = split_title(title)
                values[name_key(name)] = invalid or self._plain_value(value)
                units[name_key(name)] = unit
        if not values:
            raise Unusable(
                'it is no object of readings, like {"temperature": 61.5}; '
                "`within` names the path of nested ones, and value_name a bare number"
            )
        return row_of(values, units)

    def _plain_value(self, value: float | str) -> Value:
        """Text and truth values stay text, as they may be a model's categories."""
        if isinstance(value, bool):
            return str(value)
        if self.non_values and isinstance(converted := Conversion().of(value, self.non_values), Missing):
            return converted
        return value if isinstance(value, str) else float(value)

    def _invalid(self, readings: Any) -> Missing | None:
        difference = mismatch(readings, self.valid_if)
        return Missing(f"is marked invalid, as {difference}") if difference else None

    def _age(self, row: Row, message: Any, age_field: str) -> float:
        by_key = {name_key(name): value for name, value in row.values.items()}
        given = by_key.get(name_key(age_field), at_path(message, age_field))
        age = parse_number(given, ".") if isinstance(given, str) else given
        if type(age) not in (int, float) or age is None or not 0 <= age < math.inf:
            raise Unusable(f"its '{age_field}' is missing or no number of 0 or more")
        return float(age)


def _found(readings: Any, title: str, named: Field) -> Any:
    if named.path:
        return at_path(readings, named.path)
    found = at_path(readings, title)
    return at_path(readings, split_title(title)[0]) if found is ABSENT else found


def _parsed(payload: bytes) -> Any:
    if len(payload) > MAX_MESSAGE_BYTES:
        raise Unusable(f"it has over {MAX_MESSAGE_BYTES:,} bytes")
    try:
        return json.loads(payload, parse_int=_whole_number)
    except (ValueError, RecursionError):
        raise Unusable("it is not JSON") from None


def _whole_number(digits: str) -> float:
    return int(digits) if len(digits) <= _LONGEST_WHOLE_NUMBER else float(digits)
