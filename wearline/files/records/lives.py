"""A table with a row for each life, or for a count of equal lives."""

import logging
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearline.arrays import Floats
from wearline.errors import InputError, suggest
from wearline.files.ages import UNSTATED, is_same_measure
from wearline.files.records import titles
from wearline.files.records.kinds import Survey
from wearline.files.records.lengths import Lengths, counted_sightings_of, read_lengths
from wearline.files.records.naming import followed_lives, life_name
from wearline.files.records.outcomes import Ending, Service, Sign
from wearline.files.records.sightings import ENTRY_FLAG, LAST_GOOD_FLAG, Sightings, named_sighting_columns
from wearline.files.records.titles import numbers_titled, titled
from wearline.files.roles import counted_in
from wearline.files.table import Column, Table
from wearline.numbers import decimal_marks, is_missing, looks_numeric
from wearline.statuses import Outcome

MAX_LIVES = 100_000
_CHANCE_OF_RISING = 0.01  # a lesser one is not put down to chance
_SIGHTING_REMEDY = (
    f"if it is the age at which each part came on record, name it with {ENTRY_FLAG}; "
    f"if the age at which it was last seen good, with {LAST_GOOD_FLAG}; if the machine's meter when the part was "
    "fitted, subtract it to give each life's length; if none of these, name it with --ignore"
)
_log = logging.getLogger(__name__)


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
    for name in named_sighting_columns(survey.options):
        table.require(name)
    if unclear := survey.unclear_sighting:
        raise InputError(f"{table.path}: the meaning of '{unclear.title}' is unclear; {_SIGHTING_REMEDY}")
    _refuse_points_that_may_group(survey)
    if survey.paired and not survey.counters:
        lives = _from_two_lists(survey, *survey.paired)
        sightings = counted_sightings_of(survey, counted_in(survey.paired[0]) or lives.time_unit)
    else:
        lengths = read_lengths(survey)
        lives = _from_lengths(survey, lengths)
        sightings = lengths.sightings
    lives = _with_sightings(_with_followed_lives_removed(lives, survey.names), sightings)
    _warn_of_unread_ages(survey, lives)
    _warn_of_a_meter(survey, lives)
    return _of_the_component(survey, lives)


def _refuse_points_that_may_group(survey: Survey) -> None:
    """Readings often have three decimals. But between semicolons, a life of 3.000 is more likely three thousand."""
    table = survey.table
    if table.separator != ";" or table.decimal != "." or survey.options.decimal:
        return
    cells = [cell for column in survey.columns for cell in column.cells if "." in cell and looks_numeric(cell)]
    proven_mark, _ = decimal_marks(cells)
    if cells and not proven_mark:
        raise InputError(
            f"{table.path}: '{cells[0]}' could have a decimal mark or a thousands mark; "
            "say which with --decimal . or --decimal ,"
        )


def _of_the_component(survey: Survey, lives: Lives) -> Lives:
    """Only a column that every row fills tells what each part is. One with gaps tells what failed."""
    table = survey.table
    wanted = survey.options.component
    filled = [each for each in titled(survey.columns, titles.COMPONENT) if not any(map(is_missing, each.cells))]
    if not filled:
        if wanted:
            _log.warning("%s has no column that names each life's component, so --component is not used.", table.path)
        return lives
    column = filled[0]
    kinds = sorted({cell.casefold() for cell in column.cells})
    if wanted is None or wanted.casefold() == "any":
        if wanted is None and 1 < len(kinds) <= len(column.cells) / 2:
            _log.warning(
                "%s has several kinds under '%s', and their lives are mixed here. For one, say --component NAME.",
                table.path,
                column.title,
            )
        return lives
    kept = [life for life, row in enumerate(lives.rows) if column.cells[row].casefold() == wanted.casefold()]
    if not kept:
        raise InputError(f"{table.path} has no life of the component '{wanted}'; {suggest(wanted, kinds)}")
    return replace(
        lives,
        rows=[lives.rows[life] for life in kept],
        names=[lives.names[life] for life in kept],
        endings=[lives.endings[life] for life in kept],
        used=(*lives.used, column),
        age_source=f"{lives.age_source}, for '{wanted}'",
    )


def _from_lengths(survey: Survey, lengths: Lengths) -> Lives:
    table = survey.table
    sources = lengths.columns
    time_unit = lengths.time_unit
    age_source = lengths.source
    if survey.paired:
        rows, endings = _counted_by_outcome(table, survey.paired, lengths.lives)
        outcome_source = "the counts under " + " and ".join(f"'{column.title}'" for column in survey.paired)
        used = (*sources, *survey.paired)
        return Lives(rows, _names(survey, rows), endings, time_unit, used, age_source, outcome_source)
    counts = _count_column(survey)
    rows = _repeated(table, counts) if counts else list(range(len(lengths.lives)))
    age_source += f", counted by '{counts.title}'" if counts else ""
    endings = [_ending(survey, lengths, row) for row in rows]
    if told := survey.outcomes:
        columns = (*sources, counts, told.column, told.modes)
        return Lives(rows, _names(survey, rows), endings, time_unit, columns, age_source, told.described())
    empty_cells = None
    if lengths.is_open.any():
        empty_cells = f"the empty cells under '{sources[-1].title}'"
        if lengths.is_dated and not titled(sources, titles.FAILURE_DATE):
            _log.warning(
                "Every part with a date under '%s' counts as failed. If some were removed working, lives look too "
                "short: add a column 'outcome'.",
                sources[-1].title,
            )
    return Lives(rows, _names(survey, rows), endings, time_unit, (*sources, counts), age_source, empty_cells)


def _ending(survey: Survey, lengths: Lengths, row: int) -> Ending:
    told = survey.outcomes
    life = lengths.lives.item(row)
    if not lengths.is_open[row]:
        return told.ending(row, life) if told else Ending(Outcome.FAILED, None, life)
    ending = Ending(Outcome.SUSPENDED, None, life)
    if told and told.sign(row) is not Sign.BLANK:
        ending = told.ending(row, life)
    if ending.outcome is Outcome.FAILED or (lengths.is_dated and ending.service is Service.REMOVED):
        raise InputError(
            f"{survey.table.place(row)}: '{lengths.columns[-1].title}' is empty, though that life has ended; "
            "fill it in, or correct the outcome"
        )
    return replace(ending, service=Service.RUNNING) if lengths.is_dated else ending


def _with_followed_lives_removed(lives: Lives, names: Column | None) -> Lives:
    """By the table's own names, as an export numbers them. The numbers that counted rows get here tell no order."""
    if names is None:
        return lives
    followed = followed_lives(names.cells)
    pairs = zip(lives.rows, lives.endings, strict=True)
    return replace(lives, endings=[each.followed() if names.cells[row] in followed else each for row, each in pairs])


def _with_sightings(lives: Lives, sightings: Sightings) -> Lives:
    columns = sightings.columns
    age_source = lives.age_source
    if columns.entry:
        age_source += f", on record from '{columns.entry.title}'"
    if columns.last_good:
        age_source += f", with each failure after '{columns.last_good.title}'"
    endings = [sightings.added_to(ending, row) for row, ending in zip(lives.rows, lives.endings, strict=True)]
    return replace(lives, endings=endings, used=(*lives.used, *columns.found), age_source=age_source)


def _warn_of_unread_ages(survey: Survey, lives: Lives) -> None:
    """Late entry under a title that is not known must not pass in silence."""
    ends = np.array([ending.life for ending in lives.endings])
    for column in survey.readings:
        if any(column is each for each in lives.used) or not is_same_measure(counted_in(column), lives.time_unit):
            continue
        if not (survey.table.readings(column)[lives.rows] > ends).any():
            _log.warning("%s: '%s' is not read as an age; %s.", survey.table.path, column.title, _SIGHTING_REMEDY)


def _warn_of_a_meter(survey: Survey, lives: Lives) -> None:
    """Lengths of lives come in any order, and the readings of a meter rise on every machine."""
    if lives.rows != list(range(len(survey.table.lines))):
        return
    ends = np.array([ending.life for ending in lives.endings])
    if (np.diff(ends) >= 0).all():  # a list may be sorted by length
        return
    machines = survey.rows_of_machines
    orders = sum(math.lgamma(len(rows) + 1) for rows in machines)  # the logarithm of how many they could have
    if orders > -math.log(_CHANCE_OF_RISING) and all((np.diff(ends[rows]) > 0).all() for rows in machines):
        _log.warning(
            "%s: each machine's lives grow from row to row. If they are readings of its meter, lives look too long: "
            "subtract the reading before from each.",
            survey.table.path,
        )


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
