"""Numbers as an engineer writes them."""

import math

from wearline.durations import seconds_in

# Each is used from two of it up.
_TIME_UNITS = (
    ("years", 365.25 * 86400),
    ("months", 30.44 * 86400),
    ("days", 86400.0),
    ("hours", 3600.0),
    ("minutes", 60.0),
)
_USUAL_DIGITS = 3
_MOST_DIGITS = 8


def number(value: float, digits: int = 3) -> str:
    """That many significant digits, but never fewer than the whole part has."""
    if value == 0 or not 1e-5 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def quantity(value: float, unit: str, digits: int = 3) -> str:
    return f"{number(value, digits)} {unit}".strip()


def counted(count: int, noun: str, plural: str | None = None) -> str:
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {plural or noun + 's'}"


def to_scale(value: float, scale: float, unit: str = "") -> str:
    """With the digits that show a twentieth of `scale`, the size of a change that matters, and at least two."""
    digits = _USUAL_DIGITS
    if value and scale > 0 and math.isfinite(value * scale):
        digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(scale) - math.log10(20)) + 1
        digits = min(max(digits, 2), _MOST_DIGITS)
    return quantity(float(f"{value:.{digits}g}"), unit, digits)


def time_span(value: float, time_unit: str) -> str:
    """To two digits, and in the unit that a person would pick. A unit such as cycles stays."""
    if unit_s := seconds_in(time_unit):
        seconds = value * unit_s
        time_unit, unit_s = next((each for each in _TIME_UNITS if seconds >= 2 * each[1]), ("seconds", 1.0))
        value = seconds / unit_s
    text = number(float(f"{value:.2g}"), 2)
    return f"{text} {time_unit.removesuffix('s') if text == '1' else time_unit}"


def rounded(value: float | None) -> float | None:
    """Six digits: what reports and `predict` both give."""
    return None if value is None or not math.isfinite(value) else float(f"{value:.6g}")


def on_one_line(text: str) -> str:
    """A user's text, without line breaks or the codes that would steer a terminal."""
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())


def lower_first(sentence: str) -> str:
    """To go on from other words."""
    return sentence[:1].lower() + sentence[1:]
