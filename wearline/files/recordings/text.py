"""Recordings as text: CSV and its kin, and LabVIEW measurement files."""

import csv
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.files.delimited import FOOTER_LINES, Delimited, TextOptions, first_lines, sniff, split_lines
from wearline.files.moments import stamp_seconds
from wearline.files.recordings.columns import BLOCK_ROWS, SampleColumns, check_width
from wearline.files.recordings.notes import note
from wearline.files.recordings.preambles import scope_layout, stated_in
from wearline.files.recordings.titles import read_title
from wearline.files.recordings.waveforms import spectrum_error
from wearline.numbers import is_missing, looks_numeric, parse_number
from wearline.text import read_lines

_WITH_UNIT = re.compile(r"[-+]?\d+[.,]\d+ ?[^\W\d]\S*")
_LVM_HEADER_LINES = 500
_SCOPE_LINES = 20
_FIRST_ROWS = 40
_LABELS_AT_ONCE = 256
_STAMPS_TO_JUDGE_BY = 4000
_FRACTION = re.compile(r"(?<=\d)\.(\d+)$")
_StampReader = Callable[[str], float | None]
_STARTS_A_ROW = re.compile(r"""[\s"]*[-+\u2212]?[.,]?\d""")


def read_text(path: Path, options: TextOptions) -> SampleColumns:
    lines = first_lines(path, options.encoding)
    if lines and lines[0].startswith("LabVIEW Measurement"):
        return _read_lvm(path, options)
    if scope := scope_layout([[cell.strip(' "\n') for cell in line.split(",")] for line in lines[:_SCOPE_LINES]]):
        found = Delimited(path, options.encoding, ",", ".", scope.titles, len(scope.titles), scope.skipped_lines)
        return replace(_columns(found, scope.rate_hz, has_segments=False), usable=scope.usable, labels=None)
    found = sniff(path, options)
    check_width(path, found.width)
    stated = stated_in(lines[: found.skipped_lines])
    if stated.is_spectrum:
        raise spectrum_error(path)
    return replace(_columns(found, stated.rate_hz, has_segments=False), unit=stated.unit)


def _read_lvm(path: Path, options: TextOptions) -> SampleColumns:
    lines = list(islice(read_lines(path, options.encoding), _LVM_HEADER_LINES))
    separator = "," if lines[0].startswith("LabVIEW Measurement,") else "\t"
    keys: dict[str, list[str]] = {}
    for number, line in enumerate(lines, start=1):
        cells = [cell.strip() for cell in line.split(separator)]
        keys[cells[0]] = cells[1:]
        if cells[0] != "X_Value":
            continue
        if {dimension for dimension in keys.get("X_Dimension", []) if dimension} - {"Time"}:
            raise InputError(f"{path} holds no signal over time (see its X_Dimension); save the waveform")
        decimal = options.decimal or ("," if keys.get("Decimal_Separator", [""])[:1] == [","] else ".")
        steps = {parse_number(cell, decimal) for cell in keys.get("Delta_X", []) if cell}
        if len(steps) > 1:
            raise InputError(f"{path} has channels of different rates (Delta_X); save them in separate files")
        units = keys.get("Y_Unit_Label", []) + [""] * len(cells)
        titles = tuple(
            "time (s)" if name == "X_Value" else f"{name} ({unit})" if unit else name
            for name, unit in zip(cells, ["", *units], strict=False)
            if name not in ("Comment", "")
        )
        step_s = next(iter(steps), None)
        # LabVIEW writes a step of 1 where it knows none.
        rate_hz = round(1 / step_s, 6) if step_s and 0 < step_s < 1 else None
        found = Delimited(path, options.encoding, separator, decimal, titles, len(titles), number)
        return _columns(found, rate_hz, has_segments=True)
    raise InputError(f"{path} has no X_Value line above its data; save it again with headers")


def _columns(found: Delimited, rate_hz: float | None, has_segments: bool) -> SampleColumns:
    _, lines = next(_chunks(found, _FIRST_ROWS), (0, []))
    rows = [cells for _, cells in _rows(found, lines, found.skipped_lines, has_segments)]
    usable = []
    stamped = []
    for column, cells in enumerate(zip(*rows, strict=False)):
        filled = [cell for cell in cells if not is_missing(cell)]
        if 2 * sum(stamp_seconds(cell) is not None for cell in filled) > len(filled):
            stamped.append(column)
        # Numbers with a unit in each cell count, so that they are refused and not left out.
        numbers = sum(looks_numeric(cell) or bool(_WITH_UNIT.fullmatch(cell)) for cell in filled)
        if column in stamped or 2 * numbers > len(filled):
            usable.append(column)
        elif rows and found.header and read_title(found.header[column]).kind == "vibration":
            note(f"Not read, since it starts with no numbers: {found.header[column]}.")
    return SampleColumns(
        found.path,
        found.header or ("",) * found.width,
        tuple(usable),
        partial(
            _blocks, found, {column: _stamp_reader(found, has_segments, column) for column in stamped}, has_segments
        ),
        rate_hz,
        tuple(stamped),
        labels=partial(_labels, found, has_segments),
    )


def _chunks(found: Delimited, size: int) -> Iterator[tuple[int, list[str]]]:
    """The lines below the header and above any footer, each lot with the count of those before it."""
    lines = islice(read_lines(found.path, found.encoding), found.skipped_lines, None)
    before = found.skipped_lines
    held = list(islice(lines, size + FOOTER_LINES))
    while len(held) == size + FOOTER_LINES:
        yield before, held[:size]
        before += size
        held = [*held[size:], *islice(lines, size)]
    if held := _without_footer(found, held):
        yield before, held


def _without_footer(found: Delimited, lines: list[str]) -> list[str]:
    """A logger's summary starts with a word or a rule, where the rows above start with a number."""
    end = len(lines)
    while end > max(len(lines) - FOOTER_LINES, 0) and _is_of_a_footer(lines[end - 1], found.separator):
        end -= 1
    if end == 0 or _is_of_a_footer(lines[end - 1], found.separator) or not _STARTS_A_ROW.match(lines[end - 1]):
        return lines
    if footer := next((line for line in lines[end:] if line.strip(f"\0\x1a\n\t {found.separator}")), None):
        note(f"The lines below the samples are passed over, from {footer.strip()[:40]!r} on.")
    return lines[:end]


def _is_of_a_footer(line: str, separator: str) -> bool:
    first = line.strip().split(separator)[0].strip('" ')
    if not line.strip(f"\0\x1a\n\t {separator}"):
        return True
    return not (_STARTS_A_ROW.match(line) or is_missing(first) or looks_numeric(first) or stamp_seconds(first))


def _labels(found: Delimited, has_segments: bool, column: int) -> Iterator[str]:
    for before, lines in _chunks(found, _LABELS_AT_ONCE):
        yield from (cells[column] for _, cells in _rows(found, lines, before, has_segments))


def _stamp_reader(found: Delimited, has_segments: bool, column: int) -> _StampReader:
    """Some loggers count milliseconds with no zeros in front: 59.80 and then 59.100."""
    cells = islice(_labels(found, has_segments, column), _STAMPS_TO_JUDGE_BY)
    fractions = {match[1] for cell in cells if (match := _FRACTION.search(cell))}
    keeps_zeros_behind = any(len(each) == 3 and each.endswith("0") for each in fractions)
    if keeps_zeros_behind and {1, 2} & set(map(len, fractions)) and max(map(len, fractions)) == 3:
        return lambda cell: stamp_seconds(_FRACTION.sub(lambda match: f".{match[1]:0>3}", cell))
    return stamp_seconds


def _blocks(
    found: Delimited, stamped: Mapping[int, _StampReader], has_segments: bool, wanted: Sequence[int]
) -> Iterator[Floats]:
    for before, chunk in _chunks(found, BLOCK_ROWS):
        block = None if set(stamped) & set(wanted) else _plain_block(found, chunk, wanted)
        if block is None:
            rows = _rows(found, chunk, before, has_segments)
            block = np.array([[_value(found, n, cells[c], stamped.get(c)) for c in wanted] for n, cells in rows])
        if not np.isfinite(block).all():
            note(f"{found.path} has missing values; snapshots that hold one get no features.")
        if len(block):
            yield block


def _plain_block(found: Delimited, lines: list[str], wanted: Sequence[int]) -> Floats | None:
    """Fast, for lines that are all alike and plain. None leaves them to be read cell by cell."""
    lines = [line for line in lines if not line.isspace()]
    spaced = found.separator == " "
    widths = {len(line.split()) if spaced else line.rstrip("\n").count(found.separator) + 1 for line in lines}
    if len(widths) != 1 or min(widths) < found.width or not lines[-1].endswith("\n"):
        return None
    if min(widths) > found.width and (spaced or not all(line.rstrip("\n ")[-1] == found.separator for line in lines)):
        return None
    text = "".join(lines)
    if '"' in text or (found.decimal == "," and "." in text):
        return None
    if found.decimal == "," and found.separator != ",":
        lines = text.replace(",", ".").splitlines()
    try:
        return np.loadtxt(lines, delimiter=None if spaced else found.separator, usecols=wanted, comments=None, ndmin=2)
    except ValueError:
        return None


def _rows(found: Delimited, lines: list[str], before: int, has_segments: bool) -> Iterator[tuple[int, list[str]]]:
    try:
        for number, cells in split_lines(lines, found.separator):
            if not any(cells) or tuple(cells[: found.width]) == found.header:
                continue
            if cells[0].startswith("#") and (len(cells) != found.width or not any(map(looks_numeric, cells[1:]))):
                continue
            if has_segments and cells[0] and not looks_numeric(cells[0]):
                note(f"{found.path} has several segments, which are read as one signal.")
            elif len(cells) >= found.width and (has_segments or not any(cells[found.width :])):
                yield before + number, cells[: found.width]
            elif len(cells) < found.width and not lines[number - 1].endswith("\n"):
                note(f"{found.path} ends in the middle of a line, which is left out.")
            else:
                raise InputError(
                    f"{found.path}, line {before + number}: {len(cells)} values where {found.width} are expected; "
                    "mend or remove that line"
                )
    except csv.Error as error:
        raise InputError(f"{found.path} is not valid CSV ({error}); look for an unclosed quote") from None


def _value(found: Delimited, line: int, cell: str, read_stamp: _StampReader | None) -> float:
    value = read_stamp(cell) if read_stamp else parse_number(cell, found.decimal)
    if value is None and not is_missing(cell):
        kind = "time" if read_stamp else f"number with the decimal mark '{found.decimal}'"
        raise InputError(f"{found.path}, line {line}: '{cell[:40]}' is not a {kind}; mend or remove that line")
    return math.nan if value is None else value
