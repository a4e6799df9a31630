"""A table with a row for each life, or for a count of equal lives."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearline.arrays import Floats
from wearline.durations import SECONDS_PER_HOUR
from wearline.errors import InputError
from wearline.files.ages import UNSTATED, counted_ages, row_times, unix_seconds
from wearline.files.records import titles
from wearline.files.records.kinds import Survey
from wearline.files.records.naming import life_name
from wearline.files.records.outcomes import Ending
from wearline.files.records.titles import dates_titled, numbers_titled
from wearline.files.roles import age_column, counted_in
from wearline.files.table import Column, Table
from wearline.statuses import Outcome

MAX_LIVES = 100_000


@dataclass(frozen=True)
class Lives:
    rows: list[int]  # of the table, one for each life; a counted row comes that many times
    names: list[str]
    endings: list[Ending]
    time_unit: str
    used: tuple[Column | None, ...]  # the columns that are no readings
    age_source: str  # these two are in words
    outcome_source: str | None  # None if nothing tells, and all count as failed


def read_lives(survey: Survey) -> Lives:
    table = survey.table
    if survey.paired and not survey.counters:
        return _from_two_lists(survey, *survey.paired)
    lengths, time_unit, sources = _lengths(survey)
    age_source = " to ".join(f"'{column.title}'" for column in sources)
    if survey.paired:
        rows, endings = _counted_by_outcome(table, survey.paired, lengths)
        outcome_source = "the counts under " + " and ".join(f"'{column.title}'" for column in survey.paired)
        used = (*sources, *survey.paired)
        return Lives(rows, _names(survey, rows), endings, time_unit, used, age_source, outcome_source)
    counts = _count_column(survey)
    rows = _repeated(table, counts) if counts else list(range(len(lengths)))
    age_source += f", counted by '{counts.title}'" if counts else ""
    if told := survey.outcomes:
        endings = [told.ending(row, lengths.item(row)) for row in rows]
        columns = (*sources, counts, told.column, told.modes)
        return Lives(rows, _names(survey, rows), endings, time_unit, columns, age_source, told.described())
    endings = [Ending(Outcome.FAILED, None, lengths.item(row)) for row in rows]
    return Lives(rows, _names(survey, rows), endings, time_unit, (*sources, counts), age_source, None)


def _lengths(survey: Survey) -> tuple[Floats, str, tuple[Column, ...]]:
    """Each row's length of life, its unit, and the columns that it comes from."""
    table = survey.table
    options = survey.options
    stated = None if options.age_column else numbers_titled(table, titles.LIFE)
    start = dates_titled(table, titles.START)
    end = dates_titled(table, titles.END)
    if start and end and not (stated or survey.counters):
        return _hours_between(survey, start, end), "hours", (start, end)
    if not (stated or survey.counters):
        raise InputError(f"{table.path} has no column with the length of each life; name it with --age-column")
    column = stated or age_column(table, options.age_column)
    return counted_ages(table, column), options.time_unit or counted_in(column) or UNSTATED, (column,)


def _hours_between(survey: Survey, start: Column, end: Column) -> Floats:
    table = survey.table
    if "" in end.cells:
        raise InputError(
            f"{table.place(end.cells.index(''))}: '{end.title}' is empty; for a part that still runs, "
            "give the day up to which it has run, and suspended as its outcome"
        )
    starts_s, ends_s = (unix_seconds(row_times(table, column, survey.options.dates)) for column in (start, end))
    for row in np.flatnonzero(ends_s < starts_s).tolist():
        raise InputError(f"{table.place(row)}: '{end.title}' is before '{start.title}'; correct one of them")
    return (ends_s - starts_s) / SECONDS_PER_HOUR


def _count_column(survey: Survey) -> Column | None:
    named = survey.options.count_column
    if named:
        return None if named.casefold() == "none" else survey.table.require(named)
    found = numbers_titled(survey.table, titles.COUNT)
    # Beside named units, or with a unit of its own, a frequency or a weight is something measured.
    return found if found and not found.unit and not survey.names_each_row else None


def _repeated(table: Table, column: Column) -> list[int]:
    counts = np.nan_to_num(table.numbers(column), posinf=MAX_LIVES + 1)
    for row in np.flatnonzero((counts < 0) | (counts % 1 != 0)).tolist():
        raise InputError(
            f"{table.place(row)}: '{column.cells[row]}' under '{column.title}' is no count of lives; "
            "correct it, or say --count-column none"
        )
    if counts.sum() > MAX_LIVES:
        raise InputError(f"{table.path} counts {counts.sum():,.0f} lives, and the limit is {MAX_LIVES:,}")
    return [int(row) for row in np.repeat(np.arange(len(counts)), counts.astype(np.int64))]


def _counted_by_outcome(table: Table, pair: Sequence[Column], lengths: Floats) -> tuple[list[int], list[Ending]]:
    lives = [(row, outcome) for outcome, column in zip(Outcome, pair, strict=True) for row in _repeated(table, column)]
    return [row for row, _ in lives], [Ending(outcome, None, lengths.item(row)) for row, outcome in lives]


def _from_two_lists(survey: Survey, failures: Column, suspensions: Column) -> Lives:
    rows = []
    endings = []
    for outcome, column in zip(Outcome, (failures, suspensions), strict=True):
        for row, life in enumerate(survey.table.numbers(column).tolist()):
            if life < 0 or life == np.inf:
                raise InputError(f"{survey.table.place(row)}: the life is '{column.cells[row]}'; it must be 0 or more")
            if not np.isnan(life):
                rows.append(row)
                endings.append(Ending(outcome, None, life))
    time_unit = survey.options.time_unit or counted_in(failures) or UNSTATED
    both = f"'{failures.title}' and '{suspensions.title}'"
    return Lives(rows, _names(survey, rows), endings, time_unit, (failures, suspensions), both, "those two columns")


def _names(survey: Survey, rows: list[int]) -> list[str]:
    table = survey.table
    if not rows:
        raise InputError(f"{table.path} counts no life at all")
    given = survey.names.cells if survey.names else ("",) * len(table.lines)
    machines = [given[row] or f"{table.row_word} {table.lines[row]}" for row in rows]
    totals = Counter(machines)
    seen: Counter[str] = Counter()
    names = []
    for machine in machines:
        seen[machine] += 1
        names.append(life_name(machine, seen[machine], totals[machine]))
    return names
