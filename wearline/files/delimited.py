"""Finds the table in a text file: its separator, decimal mark, header and first row."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Literal

from wearline.errors import InputError
from wearline.files.foreign import refuse_foreign_bytes, refuse_foreign_text
from wearline.files.moments import STAMP, plain_stamp
from wearline.numbers import decimal_marks, is_missing, looks_numeric
from wearline.options import option
from wearline.text import read_lines

_SEPARATORS = ("\t", ";", "|", ",", " ")  # a space stands for any run of white space
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_LINES_TO_LOOK_AT = 300
_ROWS_TO_JUDGE_BY = 24
_OF_A_PREAMBLE = re.compile(r"\s*[#%;]\D|[^\W\d][^,;|\t:=]*(?<!\s\d\d)(?<!\s\d)\s?[:=]")  # a comment, or key: value
_LABEL_OF_TITLES = re.compile(r"[#%;\s]*(headers?|columns?|fields?|titles?)?:?", re.IGNORECASE)
MAX_PREAMBLE_LINES = 10_000
FOOTER_LINES = 30


@dataclass(frozen=True, kw_only=True)
class TextOptions:
    """Settles what a text file leaves open."""

    separator: str | None = option(None, "what separates a text file's columns: one character, tab or space")
    decimal: Literal[".", ","] | None = option(None, "the decimal mark, a point or a comma")
    encoding: str | None = option(None, "a text file's encoding, if it is not UTF-8, UTF-16 or Windows-1252")

    def __post_init__(self) -> None:
        if self.separator and len(_SEPARATOR_NAMES.get(self.separator, self.separator)) != 1:
            raise InputError("separator must be one character, or tab, space, comma or semicolon")


@dataclass(frozen=True)
class Delimited:
    path: Path
    encoding: str | None
    separator: str
    decimal: str
    header: tuple[str, ...] | None
    width: int
    skipped_lines: int

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Line number and trimmed cells of each row, without blank rows, comments, repeated headers and a footer."""
        lines = islice(read_lines(self.path, self.encoding), self.skipped_lines, None)
        remarks: list[tuple[int, list[str]]] = []  # they count as rows unless they are the last
        try:
            for number, cells in split_lines(lines, self.separator):
                if not any(cells) or _is_comment(cells):
                    continue
                remarks.append((number + self.skipped_lines, cells))
                if not is_remark(cells, self.width) or len(remarks) > FOOTER_LINES:
                    yield from self._checked(remarks)
                    remarks = []
        except csv.Error as error:
            raise InputError(f"{self.path} is not valid CSV ({error}); look for an unclosed quote") from None

    def _checked(self, rows: list[tuple[int, list[str]]]) -> Iterator[tuple[int, list[str]]]:
        for line, cells in rows:
            if len(cells) < self.width or any(cells[self.width :]):
                raise InputError(
                    f"{self.path}, line {line}: {len(cells)} values where {self.width} are expected; "
                    "mend or remove that line"
                )
            if tuple(cells[: self.width]) != self.header:
                yield line, cells[: self.width]


def first_lines(path: Path, encoding: str | None) -> list[str]:
    """Enough of them to reach the data."""
    refuse_foreign_bytes(path)
    source = read_lines(path, encoding)
    lines = list(islice(source, _LINES_TO_LOOK_AT))
    refuse_foreign_text(path, "".join(lines[:_ROWS_TO_JUDGE_BY]))
    while _ends_in_a_preamble(lines) and (more := list(islice(source, _LINES_TO_LOOK_AT))):
        if len(lines) > MAX_PREAMBLE_LINES:
            raise InputError(f"{path} has over {MAX_PREAMBLE_LINES:,} lines above its data, the limit; remove some")
        lines += more
    return lines


def _ends_in_a_preamble(lines: list[str]) -> bool:
    last = lines[-2 * _ROWS_TO_JUDGE_BY :]
    return 4 * sum(bool(_OF_A_PREAMBLE.match(line)) for line in last) > len(last)


def is_remark(cells: list[str], width: int) -> bool:
    """As below a table: "(120 rows affected)" or "Exported on Monday". A row that was cut short has a number."""
    if " " not in cells[0] or (len(cells) == width and (width == 1 or any(cells[1:]))):
        return False
    filled = [cell for cell in cells if cell]
    has_values = any(looks_numeric(cell) or _is_a_date(cell) for cell in filled[1:]) or looks_numeric(cells[0])
    return not (has_values or _is_a_date(cells[0]))


def sniff(path: Path, options: TextOptions) -> Delimited:
    lines = first_lines(path, options.encoding)
    separator = options.separator and _SEPARATOR_NAMES.get(options.separator, options.separator)
    try:
        if not separator and _is_one_column_with_commas(lines, options.decimal):
            separator = ";"
        separator = separator or max(_SEPARATORS, key=lambda candidate: _fitness(lines, candidate))
        rows = [(number, cells) for number, cells in split_lines(lines, separator) if any(cells)]
    except csv.Error as error:
        raise InputError(f"{path} is not valid CSV ({error}); save it again as CSV") from None
    if not rows:
        raise InputError(f"{path} is empty")
    first_row, header = find_header([cells for _, cells in rows])
    body = [cells for _, cells in rows[first_row:]]
    width = len(header) if header else _usual(_filled_width(cells) for cells in body)
    decimal = options.decimal or _decimal_mark(path, body, separator)
    skipped_lines = rows[first_row - 1][0] if first_row else 0
    return Delimited(path, options.encoding, separator, decimal, header, width, skipped_lines)


def find_header(rows: list[list[str]]) -> tuple[int, tuple[str, ...] | None]:
    """The index of the first row of data, and the column names above it, with any row of units joined in."""
    body = [cells for cells in rows[-_ROWS_TO_JUDGE_BY:] if any(map(looks_numeric, cells))]
    # In a table of outcomes, numbers tell nothing: some units' names are numbers, and others' are not.
    top = next((index for index, cells in enumerate(rows) if {"unit", "outcome"} <= {*map(str.casefold, cells)}), None)
    if top is None and not body:  # words alone: the header is the first row as wide as most
        width = _usual(map(len, rows))
        top = next((index for index, cells in enumerate(rows) if _filled_width(cells) == width), 0)
    if top is not None and (not body or not any(map(_are_units, rows[top + 1 : top + 2]))):
        return top + 1, tuple(rows[top][: _filled_width(rows[top])])
    width = _usual(_filled_width(cells) for cells in body)
    numeric = [
        column
        for column in range(width)
        if 2 * sum(column < len(cells) and looks_numeric(cells[column]) for cells in body) >= len(body)
    ]

    def is_data(cells: list[str]) -> bool:
        held = [cells[column] for column in numeric if column < len(cells) and not is_missing(cells[column])]
        numbers = sum(map(looks_numeric, held))
        return len(cells) >= width and 2 * numbers > len(held)

    def is_header(cells: list[str]) -> bool:
        has_values = any(looks_numeric(cell) or _is_a_date(cell) for cell in cells)
        return 2 * sum(map(bool, cells)) > width and len(cells) >= width and not has_values

    first = next((index for index, cells in enumerate(rows) if is_data(cells)), 0)
    above = next((index for index in reversed(range(first)) if is_header(rows[index])), None)
    # A first row with gaps or mistakes for numbers looks like a header; the real one has names there.
    while above and is_header(rows[above - 1]) and not _names_columns(rows[above], numeric):
        above -= 1
    if above is None:
        return first, None
    if above > 0 and is_header(rows[above - 1]) and _are_units(rows[above]):
        above -= 1
    names = rows[above][: _filled_width(rows[above])]
    start = above + 1
    if start < first and _are_units(rows[start]):
        units = rows[start] + [""] * len(names)
        names = [_with_unit(name, unit) for name, unit in zip(names, units, strict=False)]
        start += 1
    if len(names) > width and _LABEL_OF_TITLES.fullmatch(names[0]):
        del names[0]
    names[0] = names[0].lstrip("#%; ")
    # Rows between the header and the data count as data, so that a bad first row is refused, not dropped.
    while start < first and not any(character.isalnum() for character in "".join(rows[start])):
        start += 1
    return start, tuple(names)


def _is_comment(cells: list[str]) -> bool:
    is_an_error = re.fullmatch(r"#[A-Z/0]+[!?]|#N/A", cells[0])  # of a spreadsheet, in place of a value
    return cells[0].startswith("#") and not (is_an_error or any(map(looks_numeric, cells[1:])))


def _is_a_date(cell: str) -> bool:
    return bool(STAMP.fullmatch(plain_stamp(cell)))


def _names_columns(cells: list[str], columns: list[int]) -> bool:
    return any(cells[column][:1].isalpha() and not is_missing(cells[column]) for column in columns)


def _with_unit(name: str, unit: str) -> str:
    unit = unit.strip("()[]-")
    return f"{name} ({unit})" if unit and not name.endswith((")", "]")) else name


def _are_units(cells: list[str]) -> bool:
    unit = r"[(\[].*[)\]]|[mu\u00b5n]?s|sec|min|h|hours?|cycles?|m?g|m+/s.*|m?v|rpm|\u00b0.*|deg.*|-|"
    return all(not looks_numeric(cell) for cell in cells) and (
        2 * sum(bool(re.fullmatch(unit, cell, re.IGNORECASE)) for cell in cells) > len(cells)
    )


def split_lines(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    cleaned = (line.replace("\0", "").replace("\x1a", "") for line in lines)
    if separator == " ":
        cleaned = (line.replace("\t", " ").strip() for line in cleaned)
    reader = csv.reader(cleaned, delimiter=separator, skipinitialspace=True)
    for cells in reader:
        yield reader.line_num, [cell.strip() for cell in cells]


def _is_one_column_with_commas(lines: list[str], decimal: str | None) -> bool:
    """Nobody writes two whole numbers as -0,5 or 1,05."""
    last = [line.strip() for line in lines[1:][-4 * _ROWS_TO_JUDGE_BY :] if line.strip()]
    return all(re.fullmatch(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?", line) for line in last) and (
        decimal == "," or any(re.search(r"^-0,|,0\d", line) for line in last)
    )


def _fitness(lines: list[str], separator: str) -> float:
    """The share of the last rows' text that this separator leaves as whole numbers."""
    try:
        rows = [cells for _, cells in split_lines(lines[-4 * _ROWS_TO_JUDGE_BY :], separator) if any(cells)]
    except csv.Error:  # it leaves a very wide line as one cell
        return 0.0
    rows = rows[-_ROWS_TO_JUDGE_BY:]
    if not rows:
        return 0.0
    width = _usual(len(cells) for cells in rows)
    cells = [cell for row in rows if len(row) == width for cell in row]
    stray = sum(other in cell for cell in cells for other in "\t;|" if other != separator)
    share = sum(map(looks_numeric, cells)) / max(sum(not is_missing(cell) for cell in cells), 1)
    if width == 1:
        return share * 0.99
    if not stray and len(cells) == width * len(rows):
        is_titled = not any(map(looks_numeric, rows[0]))
        # Commas and spaces also stand within numbers, so they need a header that they split too.
        if separator in "\t;|" or (separator == "," and is_titled):
            return 1.0
    share = max(share, 0.01)
    if separator == " " and share < 1:
        share /= 2  # spaces also stand inside names and dates
    return share * (1 - min(stray / len(cells), 1.0))


def _decimal_mark(path: Path, body: list[list[str]], separator: str) -> str:
    proven, doubtful = decimal_marks(cell for cells in body for cell in cells if "," in cell or "." in cell)
    unclear = doubtful if separator != ";" else None if doubtful else _with_a_thousands_point(body)
    if proven is None and unclear:
        raise InputError(
            f"{path}: '{unclear}' could have a decimal mark or a thousands mark; "
            "say which with --decimal , or --decimal ."
        )
    return proven or ("," if doubtful else ".")


def _with_a_thousands_point(body: list[list[str]]) -> str | None:
    """Such as 1.010 in a column that also has 905."""
    for cells in zip(*body, strict=False):
        pointed: list[str] = [cell for cell in cells if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell)]
        if pointed and any(re.fullmatch(r"[1-9]\d\d", cell) for cell in cells):
            return pointed[0]
    return None


def _filled_width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def _usual(widths: Iterable[int]) -> int:
    counts = Counter(widths)
    return max(counts, key=lambda width: (counts[width], width))
