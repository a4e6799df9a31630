"""Lengths of time as people write them: 10s, 5 min, 2.5h, 30d."""

import math
import re
from typing import NewType

from wearline.errors import InputError

Seconds = NewType("Seconds", float)

SECONDS_PER_HOUR = 3600.0
_SPELLINGS = {
    1e-9: "ns nanosecond",
    1e-6: "us \u03bcs usec micros microsecond",
    1e-3: "ms msec millis millisecond",
    1.0: "s sec second",
    60.0: "m min minute",
    SECONDS_PER_HOUR: "h hr hour",
    86400.0: "d day",
    604800.0: "w week",
}
_SECONDS_IN = {word: seconds for seconds, words in _SPELLINGS.items() for word in words.split()}
MULTIPLES = {"hundreds": 1e2, "thousands": 1e3, "millions": 1e6}  # as in the unit "thousands of hours"
# These have no fixed length, so they serve for spans that people type, and never to count a machine's age.
_YEAR_S = 365.25 * 86400
_CALENDAR_SECONDS_IN = {"mo": _YEAR_S / 12, "month": _YEAR_S / 12, "y": _YEAR_S, "yr": _YEAR_S, "year": _YEAR_S}


def seconds_in(unit: str) -> float | None:
    """Seconds in one `unit`, or None if it is no unit of time (cycles, say)."""
    word = unit.strip().casefold()
    multiple, _, base = word.partition(" of ")
    if multiple in MULTIPLES and (base_s := seconds_in(base)):
        return MULTIPLES[multiple] * base_s
    return _SECONDS_IN.get(word) or _SECONDS_IN.get(word.removesuffix("s"))


def parse_duration(text: str) -> Seconds:
    """A bare number is seconds."""
    return Seconds(parse_span(text, "seconds"))


def parse_span(text: str, time_unit: str) -> float:
    """A length of time in `time_unit`. A bare number is already in that unit."""
    match = re.fullmatch(r"\s*(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)\s*([^\W\d]*)\s*", text, re.IGNORECASE)
    if not match or not math.isfinite(float(match[1])):
        raise InputError(f"'{text}' is not a length of time; write it like 10s, 5min, 2h or 30d")
    number = float(match[1])
    unit = match[2]
    if not unit or unit.casefold().removesuffix("s") == time_unit.casefold().removesuffix("s"):
        return number
    given = _seconds_in_span(unit)
    wanted = _seconds_in_span(time_unit)
    if given is None:
        raise InputError(f"'{text}' has an unknown unit; use ms, s, min, h, d, w, mo or y")
    if wanted is None:
        raise InputError(f"'{text}' cannot be turned into {time_unit}; give a plain number of {time_unit}")
    return number * given / wanted


def _seconds_in_span(unit: str) -> float | None:
    return seconds_in(unit) or _CALENDAR_SECONDS_IN.get(unit.strip().casefold().removesuffix("s"))
