"""Checks of the plain values in a payload. Anyone who can publish can send anything, so each bounds type and size."""

from collections.abc import Callable
from enum import StrEnum
from functools import cache
from typing import Any, TypeAlias, TypeVar

from wearline.mqtt.payloads import Payload

Check: TypeAlias = Callable[[Any], bool]
Member = TypeVar("Member", bound=StrEnum)

WHOLE_LIMIT = 2**53  # from here on JavaScript cannot tell whole numbers apart
LONGEST_NAME = 128
_NUMBER_LIMIT = 1e100  # far enough from infinity for any sum or product that a reader forms
_LEAST_NUMBER = -_NUMBER_LIMIT
_MOST_READINGS = 4096


def required(payload: Payload, name: str, check: Check) -> Any:
    """Returns that field's value, or raises ValueError."""
    value = payload.get(name)
    if not check(value):
        raise ValueError(f"{name} is missing or wrong")
    return value


def optional(payload: Payload, name: str, check: Check) -> Any:
    """Returns that field's value, or None if it is missing or wrong."""
    value = payload.get(name)
    return value if check(value) else None


def member_or_text(kind: type[Member], text: str) -> Member | str:
    """Keeps as text what a later release has added to the enum."""
    member: Member | str = _members(kind).get(text, text)
    return member


@cache
def _members(kind: type[StrEnum]) -> dict[str, Any]:
    return {member.value: member for member in kind}


def is_flag(value: Any) -> bool:
    return type(value) is bool


def is_whole(value: Any) -> bool:
    """0, 1, 2 and so on."""
    return type(value) is int and 0 <= value < WHOLE_LIMIT


def is_ordinal(value: Any) -> bool:
    """1, 2, 3 and so on."""
    return type(value) is int and 1 <= value < WHOLE_LIMIT


def is_number(value: Any) -> bool:
    if type(value) is float:
        return _LEAST_NUMBER < value < _NUMBER_LIMIT
    return type(value) is int and -WHOLE_LIMIT <= value < WHOLE_LIMIT


def is_amount(value: Any) -> bool:
    """A number that is not negative."""
    if type(value) is float:
        return 0 <= value < _NUMBER_LIMIT
    return is_whole(value)


def is_name(value: Any) -> bool:
    return type(value) is str and len(value) <= LONGEST_NAME and value.isprintable()


def is_range(value: Any) -> bool:
    """A first and a last `seq`."""
    if type(value) is not list or len(value) != 2:
        return False
    first, last = value
    return is_ordinal(first) and is_ordinal(last) and first <= last


def is_readings(value: Any) -> bool:
    """A map of names to numbers, names or nulls. It is most of a report, so the usual case costs no call a reading."""
    if type(value) is not dict or len(value) > _MOST_READINGS:
        return False
    if set(map(type, value)) - {str}:
        return False
    if max(map(len, value), default=0) > LONGEST_NAME or not "".join(value).isprintable():
        return False
    unusual = [each for each in value.values() if type(each) is not float or not _LEAST_NUMBER < each < _NUMBER_LIMIT]
    return all(each is None or is_number(each) or is_name(each) for each in unusual)


def text_up_to(longest: int) -> Check:
    return lambda value: type(value) is str and len(value) <= longest and value.isprintable()


def one_of(kind: type[StrEnum]) -> Check:
    members = _members(kind)
    return lambda value: type(value) is str and value in members


def list_of(check: Check, longest: int) -> Check:
    return lambda value: type(value) is list and len(value) <= longest and all(map(check, value))


def numbers_or_nulls(length: int) -> Check:
    def is_such_a_list(value: Any) -> bool:
        return type(value) is list and len(value) == length and all(each is None or is_number(each) for each in value)

    return is_such_a_list


def map_of(check: Check, longest: int) -> Check:
    """Its keys are names, and its values pass `check`."""

    def is_such_a_map(value: Any) -> bool:
        if type(value) is not dict or len(value) > longest:
            return False
        return all(map(is_name, value)) and all(map(check, value.values()))

    return is_such_a_map
