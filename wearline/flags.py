"""Command-line flags, and their keywords in Python, made from the fields of a settings dataclass."""

import argparse
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, Literal, NewType, TypeVar, get_args, get_origin, get_type_hints

from wearline.durations import Seconds, parse_span
from wearline.errors import InputError
from wearline.options import Bytes, Share, alternatives, parse_option

T = TypeVar("T")
Span = NewType("Span", str)  # a length of time that can be read only once the data's time unit is known
DateText = NewType("DateText", str)  # a date that is read together with those of the data
_METAVARS: dict[Any, str] = {
    int: "N",
    float: "N",
    Share: "P%",
    Bytes: "SIZE",
    Seconds: "T",
    Span: "T",
    DateText: "DATE",
    Path: "FILE",
    tuple[str, ...]: "A,B",
}
_TIME_UNITS = {"d": 86400, "h": 3600, "min": 60, "s": 1}
_SIZE_UNITS = {"GB": 10**9, "MB": 10**6, "KB": 10**3, "B": 1}


def flag_name(field_name: str) -> str:
    return "--" + field_name.replace("_", "-")


def format_value(kind: Any, value: Any) -> str:
    """Writes a setting as a person would type it, such as 30d, 500MB or 6%. `parse_option` reads it back."""
    if kind is Seconds:
        return _in_largest_whole_unit(value, _TIME_UNITS)
    if kind is Bytes:
        return _in_largest_whole_unit(value, _SIZE_UNITS)
    if kind is Share:
        return f"{100 * value:.12g}%"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _in_largest_whole_unit(amount: float, units: Mapping[str, int]) -> str:
    """`units` run from the largest to the smallest, which takes zero and fractions."""
    whole_units = [unit for unit, size in units.items() if amount >= size and amount % size == 0]
    unit = whole_units[0] if whole_units else list(units)[-1]
    return f"{amount / units[unit]:.12g}{unit}"


def add_flags(
    parser: argparse.ArgumentParser,
    title: str,
    settings: Any,
    skip: frozenset[str] = frozenset(),
    metavars: Mapping[str, str] | None = None,
) -> None:
    """Adds a flag for each field. `metavars` names a field's value in the help, where its type would mislead."""
    group = parser.add_argument_group(title)
    hints = get_type_hints(settings)
    for field in fields(settings):
        if field.name in skip:
            continue
        kind = alternatives(hints[field.name])[0]
        description = field.metadata["help"].replace("%", "%%")
        if kind is bool:
            group.add_argument(flag_name(field.name), action="store_const", const="true", help=description)
            continue
        if field.default not in (None, ()):
            description += f" (default: {format_value(kind, field.default)})".replace("%", "%%")
        choices = "|".join(map(str, get_args(kind))) if get_origin(kind) is Literal else None
        usual_metavar = choices or _METAVARS.get(kind) or field.name.rpartition("_")[2].upper()
        metavar = (metavars or {}).get(field.name, usual_metavar)
        group.add_argument(flag_name(field.name), metavar=metavar, help=description)


def parse_flags(given: Mapping[str, object], settings: Any) -> dict[str, Any]:
    """The values of those of `settings`' fields that are given, by flags or by keywords in Python."""
    hints = get_type_hints(settings)
    parsed = {}
    for field in fields(settings):
        if (value := given.get(field.name)) is not None:
            try:
                parsed[field.name] = _parse_value(hints[field.name], value, field.metadata)
            except InputError as error:
                raise InputError(f"{flag_name(field.name)}: {error}") from None
    return parsed


def _parse_value(kind: Any, value: object, limits: Mapping[str, Any]) -> Any:
    """A value from Python meets the same checks as a flag's text."""
    kinds = alternatives(kind)
    if is_dataclass(value) and type(value) in kinds:
        return value
    if isinstance(value, list | tuple):
        if tuple[str, ...] not in kinds:
            raise InputError("give one value, not a list")
        return tuple(map(str, value))  # not joined, as a name may hold a comma
    return parse_option(kind, str(value), limits)


def given_flags(args: argparse.Namespace, settings: Any) -> dict[str, Any]:
    return parse_flags(vars(args), settings)


def settings_from(args: argparse.Namespace, settings: type[T]) -> T:
    return settings(**given_flags(args, settings))


def positive_span(flag: str, value: object, time_unit: str) -> float | None:
    if value is None:
        return None
    try:
        span = parse_span(str(value), time_unit)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
    if not 0 < span < float("inf"):
        raise InputError(f"{flag} must be above 0 and finite")
    return span
