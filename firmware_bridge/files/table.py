"""A whole table in memory, as named columns of numbers or text."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.errors import InputError, suggest
from firmware_bridge.files.delimited import TextOptions, sniff
from firmware_bridge.files.numbers import is_missing, parse_number

MAX_TABLE_BYTES = 2**29
MAX_TABLE_CELLS = 30_000_000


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
    path: Path
    columns: tuple[Column, ...]
    lines: tuple[int, ...]
    decimal: str
    has_header: bool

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
        return f"{self.path}, line {self.lines[row]}"

    def is_text(self, column: Column) -> bool:
        """Whether most filled cells are words. A few words among numbers are mistakes, not categories."""
        filled = [cell for cell in column.cells[:: len(column.cells) // 500 + 1] if not is_missing(cell)]
        return 2 * sum(parse_number(cell, self.decimal) is None for cell in filled) > len(filled)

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


def name_key(name: str) -> str:
    """Names are equal whatever their letter case and spacing."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def split_title(title: str) -> tuple[str, str]:
    """'Age (h)' is the name 'Age' and the unit 'h'."""
    match = re.fullmatch(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]", title)
    return (match[1], match[2].strip()) if match else (title, "")


def read_table(path: Path, options: TextOptions) -> Table:
    if path.stat().st_size > MAX_TABLE_BYTES:
        raise InputError(f"{path} is over {MAX_TABLE_BYTES >> 20} MB, the limit for a table; keep fewer rows")
    found = sniff(path, options)
    lines, rows = [], []
    for line, cells in found.rows():
        lines.append(line)
        rows.append(cells)
        if len(rows) * found.width > MAX_TABLE_CELLS:
            raise InputError(f"{path} has over {MAX_TABLE_CELLS:,} cells, the limit; keep fewer rows")
    if not rows:
        raise InputError(f"{path} has no rows below its header")
    titles = found.header or tuple(f"column_{number + 1}" for number in range(found.width))
    # A column with no title is the row counter that pandas and R write.
    columns = [Column(title, cells) for title, cells in zip(titles, zip(*rows, strict=True), strict=True) if title]
    keys = [name_key(column.title) for column in columns]
    for column, key in zip(columns, keys, strict=True):
        if keys.count(key) > 1:
            raise InputError(f"{path} has two columns named '{column.title}'; rename one")
    return Table(path, tuple(columns), tuple(lines), found.decimal, found.header is not None)
