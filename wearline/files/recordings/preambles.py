"""What loggers and oscilloscopes write above, or beside, their samples."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from wearline.durations import seconds_in
from wearline.files.recordings.titles import read_title
from wearline.numbers import looks_numeric, parse_number

_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|fs|odr)\W*?(?:[(\[](k?)hz[)\]])?[\s:=,;\"]+"
    r"(\d+(?:\.\d{1,2}|\.\d{4,})?)(?![.,]?\d| \d)(?:[\s,;]*(k?)(?:hz|s/s|sa/s|sps)|[\s,;\"]*$)",
    re.IGNORECASE,
)
_STEP = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:interval|period)|delta[ _]?t|dt|x[ _]?increment)\W*?(?:[(\[](\w+)[)\]])?[\s:=,;\"]+"
    r"(\d*\.?\d+(?:e[-+]?\d+)?)(?![.,]?\d)[\s,;\"]*(\w*)",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"^[\W_]*(?:(?:y|y.axis|vertical|engineering|measurement|data|accel\w*|amplitude)[ _-]?)?"
    r"units?[\s:=,;\"]+([^,;\"\t]+)",
    re.IGNORECASE,
)
_SPECTRUM = re.compile(r"^[\W_]*(x|x.axis|horizontal)[ _-]?units?[\s:=,;\"]+k?hz\b", re.IGNORECASE)
_SIDE_KEYS = ("record length", "sample interval")
_SIDE_WIDTH = 6  # columns for each channel: a key, its value, its unit, the time, the sample, and a blank
_LONGEST_STEP_S = 0.2


@dataclass(frozen=True)
class Stated:
    rate_hz: float | None
    unit: str
    is_spectrum: bool


@dataclass(frozen=True)
class ScopeLayout:
    titles: tuple[str, ...]
    usable: tuple[int, ...]
    skipped_lines: int
    rate_hz: float | None


def stated_in(lines: Sequence[str]) -> Stated:
    rates = [float(each[2]) * (1000 if each[1] or each[3] else 1) for each in map(_RATE.search, lines) if each]
    for step in filter(None, map(_STEP.search, lines)):
        step_s = float(step[2]) * (seconds_in(step[1] or step[3]) or 1.0)
        if 0 < step_s < _LONGEST_STEP_S:
            rates.append(float(f"{1 / step_s:.6g}"))
    units = {read_title(f"x ({each[1].strip().strip('()[]')})").unit for each in map(_UNIT.search, lines) if each}
    units = {unit for unit in units if unit and not seconds_in(unit)}
    return Stated(next(iter(rates), None), units.pop() if len(units) == 1 else "", any(map(_SPECTRUM.search, lines)))


def scope_layout(rows: Sequence[list[str]]) -> ScopeLayout | None:
    """`rows` are the first lines, split at commas. None unless it is one of two usual oscilloscope layouts."""
    if len(rows) < 3:
        return None
    keys = [cell.casefold() for cell in rows[0]]
    if "start" in keys and "increment" in keys and len(rows[1]) > keys.index("increment"):
        return _with_increment(rows, keys.index("start"), keys.index("increment"))
    has_side_keys = all(cells and cells[0].casefold() == key for cells, key in zip(rows, _SIDE_KEYS, strict=False))
    if has_side_keys and len(rows[0]) >= _SIDE_WIDTH - 1 and looks_numeric(rows[0][4]):
        return _with_side_header(rows)
    return None


def _with_increment(rows: Sequence[list[str]], width: int, increment: int) -> ScopeLayout:
    """As Rigol writes: the titles, then their units with the step, and then numbered samples."""
    step_s = parse_number(rows[1][increment], ".")
    titles = ("sample", *(f"{rows[0][place]} ({rows[1][place]})" for place in range(1, width)))
    return ScopeLayout(titles, tuple(range(1, width)), 2, float(f"{1 / step_s:.6g}") if step_s and step_s > 0 else None)


def _with_side_header(rows: Sequence[list[str]]) -> ScopeLayout:
    """As Tektronix writes: each channel's settings stand to the left of its first samples."""
    titles = []
    usable: list[int] = []
    for start in range(0, len(rows[0]) - 4, _SIDE_WIDTH):
        settings = {cells[start].casefold(): cells[start + 1] for cells in rows if len(cells) > start + 1}
        is_spectrum = settings.get("horizontal units", "").casefold() == "hz"
        channel = f"{settings.get('source') or f'CH{len(usable) // 2 + 1}'} ({settings.get('vertical units') or 'V'})"
        titles += ["key", "setting", "its unit", "frequency (Hz)" if is_spectrum else "time (s)", channel, "blank"]
        usable += [start + 3, start + 4]
    return ScopeLayout(tuple(titles[:-1]), tuple(usable), 0, None)
