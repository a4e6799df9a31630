"""A whole table in memory, as named columns of numbers or text."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np

from wearline.archives import ZIP_START, is_plain_archive
from wearline.arrays import Floats
from wearline.errors import InputError, suggest
from wearline.files.delimited import TextOptions, find_header, sniff
from wearline.files.frames import Frame, frame_columns, has_titles, is_frame
from wearline.files.parquet import parquet_columns
from wearline.files.workbook import sheet_rows
from wearline.numbers import is_missing, is_word, looks_numeric, parse_number
from wearline.text import read_lines
from wearline.titles import name_key, split_title

MAX_TABLE_BYTES = 2**29
MAX_TABLE_CELLS = 30_000_000
_ROWS_TO_LOOK_AT = 300
_CELLS_TO_JUDGE_BY = 500
_MOST_STATES = 16
_PARQUET_START = b"PAR1"
_GUARD = re.compile(r"^'(?= *[-=+@\t\r])")


@dataclass(frozen=True)
class Column:
    title: str
    cells: tuple[str, ...]

    @property
    def name(self) -> str:
        return split_title(self.title)[0]

    @property
    def unit(self) -> str:
        return split_title(self.title)[1]


@dataclass(frozen=True)
class Table:
    path: Path | str  # for a frame, what messages call it
    columns: tuple[Column, ...]
    lines: tuple[int, ...]
    decimal: str
    has_header: bool
    row_word: str = "line"
    separator: str | None = None  # of a text file

    def find(self, *names: str) -> Column | None:
        """The first of these names that a column has, in any letter case and with or without its unit."""
        for name in map(name_key, names):
            for column in self.columns:
                if name in (name_key(column.title), name_key(column.name)):
                    return column
        return None

    def require(self, name: str) -> Column:
        column = self.find(name)
        if column is None:
            known = (column.name for column in self.columns)
            raise InputError(f"{self.path} has no column '{name}'; {suggest(name, known)}")
        return column

    def place(self, row: int) -> str:
        return f"{self.path}, {self.row_word} {self.lines[row]}"

    def is_text(self, column: Column) -> bool:
        """Whether most filled cells are words. A sensor that mostly says "Shutdown" still gives numbers."""
        filled = [cell for cell in column.cells[:: len(column.cells) // _CELLS_TO_JUDGE_BY + 1] if not is_missing(cell)]
        words = [cell for cell in filled if parse_number(cell, self.decimal) is None]
        if 2 * len(words) <= len(filled):
            return False
        if len(set(words)) > _MOST_STATES or not all(map(is_word, set(words))):
            return True
        numbers = [cell for cell in set(column.cells) if looks_numeric(cell)]
        return not (len(numbers) > len(set(words)) or any(self.decimal in cell for cell in numbers))

    def only(self, rows: Sequence[int]) -> "Table":
        """A row may come several times."""
        columns = tuple(replace(each, cells=tuple(each.cells[row] for row in rows)) for each in self.columns)
        return replace(self, columns=columns, lines=tuple(self.lines[row] for row in rows))

    def words_among(self, column: Column) -> set[str]:
        """Such as "Shutdown" or "I/O Timeout", which a historian writes in place of a number."""
        return {cell for cell in set(column.cells) if is_word(cell)}

    def readings(self, column: Column) -> Floats:
        """As `numbers`, but a word is a missing value."""
        try:
            return self.numbers(column)
        except InputError:
            if self.is_text(column):
                raise
        words = self.words_among(column)
        return self.numbers(replace(column, cells=tuple("" if cell in words else cell for cell in column.cells)))

    def numbers(self, column: Column) -> Floats:
        """NaN where a value is missing."""
        if self.decimal == ".":
            try:
                return np.array(column.cells, dtype=np.float64)
            except ValueError:
                pass
        values = [parse_number(cell, self.decimal) for cell in column.cells]
        if None in values:
            row = values.index(None)
            raise InputError(
                f"{self.place(row)}: '{column.cells[row][:40]}' in column '{column.title}' is not a number "
                f"with the decimal mark '{self.decimal}'; correct it or leave it empty"
            )
        return np.array(values, dtype=np.float64)


Data: TypeAlias = str | PathLike[str] | Frame  # what a caller in Python may give


def path_or_table(data: Data | Table, name: str = "the data frame", decimal: str | None = None) -> Path | Table:
    """A frame becomes a table, whose rows count from 0 as `iloc` does. A file is not read yet."""
    if isinstance(data, Table):
        return data
    if isinstance(data, str | PathLike):
        return Path(data).expanduser()
    if not is_frame(data):
        raise InputError(f"{name} is of the type {type(data).__name__}; give a path or a pandas DataFrame")
    columns = frame_columns(data, name, decimal or ".")
    titles = tuple(title for title, _ in columns)
    cells = [cells for _, cells in columns]
    rows = range(len(cells[0]) if cells else 0)
    table = _table(name, titles, cells, rows, decimal or ".", "row")
    return replace(table, has_header=has_titles(data) or len(titles) > len(data.columns))


def table_of_rows(name: str, titles: tuple[str, ...], rows: Sequence[Sequence[str]]) -> Table:
    """From rows that follow a header line, with decimal points."""
    return _table(name, titles, list(zip(*rows, strict=True)), range(2, len(rows) + 2), ".", "line")


def check_unit(table: Table, column: Column, wanted: str) -> None:
    if wanted and column.unit and column.unit.casefold() != wanted.casefold():
        raise InputError(
            f"{table.path}: column '{column.name}' is in {column.unit}, but the model reads it in {wanted}; convert it"
        )


def read_table(path: Path | Table, options: TextOptions, sheet: str | None = None) -> Table:
    """Text, a workbook or Parquet, told apart by content. A frame's table is already read."""
    if isinstance(path, Table):
        return path
    if path.stat().st_size > MAX_TABLE_BYTES:
        raise InputError(f"{path} is over {MAX_TABLE_BYTES >> 20} MB, the limit for a table; keep fewer rows")
    with path.open("rb") as file:
        start = file.read(4)
    if start == ZIP_START and not is_plain_archive(path):
        return _from_workbook(path, options, sheet)
    if start == _PARQUET_START:
        columns = parquet_columns(path, MAX_TABLE_CELLS, MAX_TABLE_BYTES)
        lines = range(1, len(columns[0][1]) + 1 if columns else 0)
        return _table(path, tuple(title for title, _ in columns), [cells for _, cells in columns], lines, ".", "row")
    return _from_text(path, options)


def _from_text(path: Path, options: TextOptions) -> Table:
    found = sniff(path, options)
    _check_size(path, options, found.width)
    lines = []
    rows = []
    for line, cells in found.rows():
        lines.append(line)
        rows.append(cells)
    table = _table(path, found.header, list(zip(*rows, strict=True)), lines, found.decimal, "line")
    return replace(table, separator=found.separator)


def _check_size(path: Path, options: TextOptions, width: int) -> None:
    """Counting lines is far quicker than splitting them, and also stops a small gzip file that unpacks without end."""
    characters = 0
    for count, line in enumerate(read_lines(path, options.encoding)):
        characters += len(line)
        if characters > MAX_TABLE_BYTES or count * width > MAX_TABLE_CELLS:
            raise InputError(
                f"{path} has over {MAX_TABLE_CELLS:,} cells or {MAX_TABLE_BYTES >> 20} MB, the limits; keep fewer rows"
            )


def _from_workbook(path: Path, options: TextOptions, sheet: str | None) -> Table:
    numbered = sheet_rows(path, sheet, options.decimal)
    if not numbered:
        raise InputError(f"{path} is empty")
    used = sorted({place for _, cells in numbered for place, cell in enumerate(cells) if cell})
    if len(used) * len(numbered) > MAX_TABLE_CELLS:
        raise InputError(f"{path} has over {MAX_TABLE_CELLS:,} cells, the limit; keep fewer rows")
    rows = [[cells[place] if place < len(cells) else "" for place in used] for _, cells in numbered]
    first, header = find_header(rows[:_ROWS_TO_LOOK_AT])
    width = len(header or used)
    kept = [index for index in range(first, len(rows)) if tuple(rows[index][:width]) != header]
    for index in kept:
        if any(rows[index][width:]):
            raise InputError(f"{path}, row {numbered[index][0]}: a value stands under no title; add one, or remove it")
    columns = list(zip(*(rows[index][:width] for index in kept), strict=True))
    return _table(path, header, columns, [numbered[index][0] for index in kept], options.decimal or ".", "row")


def _table(
    path: Path | str,
    header: tuple[str, ...] | None,
    cells: Sequence[Sequence[str]],
    lines: Sequence[int],
    decimal: str,
    row_word: str,
) -> Table:
    if not lines:
        raise InputError(f"{path} has no rows below its header")
    titles = _unguarded(header or [f"column_{number + 1}" for number in range(len(cells))])
    # A column with no title is the index that pandas and R write: a row counter, or times.
    if not titles[0] and re.match(r"\d{4}-\d\d-\d\d", cells[0][0]) and "timestamp" not in map(name_key, titles):
        titles = ("timestamp", *titles[1:])
    columns = [Column(title, _unguarded(each)) for title, each in zip(titles, cells, strict=True) if title]
    keys = Counter(name_key(column.title) for column in columns)
    for column in columns:
        if keys[name_key(column.title)] > 1:
            raise InputError(f"{path} has two columns named '{column.title}'; rename one")
    return Table(path, tuple(columns), tuple(lines), decimal, header is not None, row_word)


def _unguarded(cells: Sequence[str]) -> tuple[str, ...]:
    """Without the apostrophe that keeps a spreadsheet from running text as a formula."""
    return tuple(_GUARD.sub("", cell) for cell in cells) if "'" in "".join(cells) else tuple(cells)
