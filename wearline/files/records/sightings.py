"""The columns that say when a part came on record (late entry), and when a failed one was last seen good."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.files.ages import UNSTATED, converted
from wearline.files.records import titles
from wearline.files.records.options import HistoryOptions
from wearline.files.records.outcomes import Ending
from wearline.files.records.titles import titled
from wearline.files.roles import counted_in, counters_in, is_calendar
from wearline.files.table import Column, Table
from wearline.files.timestamps import holds_dates
from wearline.statuses import Outcome

ENTRY_FLAG = "--entry-column"
LAST_GOOD_FLAG = "--last-good-column"


@dataclass(frozen=True)
class SightingColumns:
    entry: Column | None
    last_good: Column | None

    @property
    def found(self) -> list[Column]:
        return [column for column in (self.entry, self.last_good) if column]

    def holds(self, column: Column) -> bool:
        return column is self.entry or column is self.last_good


@dataclass(frozen=True)
class Sightings:
    """Ages, with one for each row of the table. NaN where a cell is empty or there is no such column."""

    table: Table
    columns: SightingColumns
    entries: Floats
    last_good: Floats

    @classmethod
    def read(cls, table: Table, columns: SightingColumns, ages_in: Callable[[Column], Floats]) -> "Sightings":
        unknown = np.full(len(table.lines), np.nan)
        entries = ages_in(columns.entry) if columns.entry else unknown
        last_good = ages_in(columns.last_good) if columns.last_good else unknown
        return cls(table, columns, entries, last_good)

    def added_to(self, ending: Ending, row: int) -> Ending:
        has_failed = ending.outcome is Outcome.FAILED
        entry = self.entries.item(row)
        last_good = self.last_good.item(row)
        if self.columns.entry and entry > 0:
            # A part that had failed by its entry could not have come on record.
            if entry > ending.life or (has_failed and entry == ending.life):
                raise self._too_late(row, self.columns.entry, ENTRY_FLAG)
            ending = replace(ending, entry=entry)
        if self.columns.last_good:
            if has_failed and math.isnan(last_good) and not np.isnan(self.last_good).all():
                raise InputError(
                    f"{self.table.place(row)}: '{self.columns.last_good.title}' is empty for a failure; repeat its "
                    "end if that is exact, or give its start, such as 0, if the part was never seen good"
                )
            if last_good > ending.life:
                raise self._too_late(row, self.columns.last_good, LAST_GOOD_FLAG)
            if has_failed and last_good < ending.life:
                ending = replace(ending, last_good=last_good)
        return ending

    def _too_late(self, row: int, column: Column, flag: str) -> InputError:
        return InputError(
            f"{self.table.place(row)}: '{column.cells[row]}' under '{column.title}' is not before the end of that "
            f"life; both count from when the part was new. Correct one, or say {flag} none"
        )


def find_sighting_columns(table: Table, columns: list[Column], options: HistoryOptions) -> SightingColumns:
    """Among `columns`. One that an option names may be in another table."""
    named = [table.find(name) for name in (options.age_column, options.entry_column, options.last_good_column) if name]
    free = [column for column in columns if not any(column is each for each in named)]
    entry = _find(table, free, options.entry_column, titles.ENTRY)
    last_good = _find(table, free, options.last_good_column, titles.LAST_GOOD)
    # Beside a counter or dates, a lower bound is more likely a limit on some reading.
    has_other_age = counters_in(table) or any(is_calendar(table, column) for column in columns)
    if not (last_good or has_other_age):
        last_good = _find(table, free, options.last_good_column, titles.LOWER_BOUND)
    return SightingColumns(entry, last_good)


def named_sighting_columns(options: HistoryOptions) -> list[str]:
    return [name for name in (options.entry_column, options.last_good_column) if name and name.casefold() != "none"]


def counted_sightings(table: Table, column: Column, time_unit: str) -> Floats:
    """A column of ages, in the unit of the lives."""
    if holds_dates(column):
        raise InputError(
            f"{table.path}: '{column.title}' has dates, which are read only in a list of lives that has the dates of "
            f"fitting and removal; give it as an age, or say {ENTRY_FLAG} none or {LAST_GOOD_FLAG} none"
        )
    ages = table.numbers(column)
    for row in np.flatnonzero((ages < 0) | np.isinf(ages)).tolist():
        raise InputError(f"{table.place(row)}: '{column.title}' is '{column.cells[row]}'; it must be 0 or more")
    own_unit = counted_in(column) or UNSTATED
    try:
        return converted(ages, own_unit, time_unit, table)
    except InputError:
        raise InputError(
            f"{table.path}: '{column.title}' is in {own_unit}, but the lives are in {time_unit}; convert one of them"
        ) from None


def _find(table: Table, columns: list[Column], named: str | None, pattern: re.Pattern[str]) -> Column | None:
    if named:
        return None if named.casefold() == "none" else table.find(named)
    for column in titled(columns, pattern):
        is_worded = table.is_text(column) and not holds_dates(column)
        if not (is_worded or _numbers_the_rows(column)):
            return column
    return None


def _numbers_the_rows(column: Column) -> bool:
    """As a column titled 'Entry' may."""
    return column.cells == tuple(map(str, range(1, len(column.cells) + 1)))
