"""The age at each row of a history table, from a count of operating time or from timestamps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from wearline.arrays import Floats
from wearline.durations import seconds_in
from wearline.errors import InputError
from wearline.files.roles import counted_in, is_calendar, words_of
from wearline.files.table import Column, Table
from wearline.files.timestamps import DateStyle, could_be_serial_days, holds_clock_times, holds_dates, read_timestamps

UNSTATED = "time units"


def gives_timestamps(table: Table, column: Column, style: DateStyle | None, time_unit: str | None) -> bool:
    if holds_clock_times(column):
        raise InputError(
            f"{table.path}: column '{column.title}' has times of day without dates; "
            "name a column of dates or of ages with --age-column"
        )
    if style in ("epoch", "spreadsheet") or is_calendar(table, column):
        return True
    if "time" in words_of(column) and not (counted_in(column) or time_unit) and could_be_serial_days(table, column):
        raise InputError(
            f"{table.place(0)}: '{column.cells[0]}' could be an age or a spreadsheet's date; "
            "say --dates spreadsheet, or what it counts with --time-unit"
        )
    return False


def counted_ages(table: Table, column: Column) -> Floats:
    ages = table.numbers(column)
    wrong = np.flatnonzero(~(ages >= 0) | np.isinf(ages))
    if len(wrong):
        raise InputError(f"{table.place(wrong[0])}: the age is '{column.cells[wrong[0]]}'; it must be 0 or more")
    return ages


def row_times(table: Table, column: Column, style: DateStyle | None) -> list[datetime]:
    stamps = []
    for row, stamp in enumerate(optional_row_times(table, column, style)):
        if stamp is None:
            raise InputError(f"{table.place(row)}: '{column.title}' is empty; give every row its time")
        stamps.append(stamp)
    return stamps


def optional_row_times(table: Table, column: Column, style: DateStyle | None) -> list[datetime | None]:
    """None for an empty cell."""
    return read_timestamps(table, _with_clock(table, column), style)


def unix_seconds(stamps: Sequence[datetime]) -> Floats:
    """A time without an offset counts as UTC, so that the result is the same on every computer."""
    return np.array([stamp.replace(tzinfo=stamp.tzinfo or UTC).timestamp() for stamp in stamps])


def elapsed_seconds(
    table: Table, stamps: Sequence[datetime], rows_of: Mapping[str, list[int]], installed: Mapping[str, datetime]
) -> Floats:
    """Since each unit was installed, or else since its earliest row."""
    seconds = np.zeros(len(stamps))
    for name, rows in rows_of.items():
        first = min(rows, key=stamps.__getitem__)
        start = installed.get(name, stamps[first])
        if (start.tzinfo is None) != (stamps[first].tzinfo is None):
            start = start.replace(tzinfo=stamps[first].tzinfo)
        if start > stamps[first]:
            raise InputError(
                f"{table.place(first)}: this row is from before unit '{name}' was installed, on {start}; "
                "remove it, or correct that date"
            )
        seconds[rows] = [(stamps[row] - start).total_seconds() for row in rows]
    return seconds


def is_same_measure(unit: str, other: str) -> bool:
    """Whether they are one unit, however it is spelt."""
    if seconds_in(unit):
        return seconds_in(unit) == seconds_in(other)
    return unit.casefold().removesuffix("s") == other.casefold().removesuffix("s")


def converted(ages: Floats, given: str, wanted: str, table: Table) -> Floats:
    """Ages whose unit is not stated are taken to be in the one wanted."""
    if UNSTATED in (given, wanted) or is_same_measure(given, wanted):
        return ages
    theirs = seconds_in(given)
    ours = seconds_in(wanted)
    if theirs is None or ours is None:
        raise InputError(f"{table.path} counts age in {given}, but the model in {wanted}; convert it")
    return ages * theirs / ours


def _with_clock(table: Table, column: Column) -> Column:
    """Joins a column of dates to the column of times that goes with it."""
    clocks = [other for other in table.columns if holds_clock_times(other) and _is_time_of_day(other)]
    days = [cell.removesuffix("T00:00:00").removesuffix(" 00:00:00") for cell in column.cells]
    if len(clocks) != 1 or not holds_dates(column) or any(":" in day for day in days):
        return column
    pairs = zip(days, clocks[0].cells, strict=True)
    return replace(column, cells=tuple(day and clock and f"{day} {clock}" for day, clock in pairs))


def _is_time_of_day(column: Column) -> bool:
    return not any(word in words_of(column) for word in ("run", "operat", "duration", "elapsed", "down", "cycle"))
