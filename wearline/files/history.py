"""A table of observations, lives or events, sorted into units. Training and the `table` source both read it so."""

import contextlib
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from wearline.arrays import Floats, Ints
from wearline.durations import SECONDS_PER_HOUR, seconds_in
from wearline.errors import InputError
from wearline.files.ages import (
    UNSTATED,
    converted,
    counted_ages,
    elapsed_seconds,
    gives_timestamps,
    row_times,
    unix_seconds,
)
from wearline.files.records.as_of import as_of_moment
from wearline.files.records.cutting import ending_at
from wearline.files.records.events import Entry, entry_times, in_order, is_a_log, of_the_component, read_entries
from wearline.files.records.kinds import RowKind, Survey
from wearline.files.records.lives import Lives, read_lives
from wearline.files.records.long_tables import widened
from wearline.files.records.naming import life_name
from wearline.files.records.options import HistoryOptions
from wearline.files.records.outcomes import Ending, Sign
from wearline.files.records.sightings import named_sighting_columns
from wearline.files.records.telemetry import Sorted, Telemetry, by_logs, by_own_columns
from wearline.files.records.titles import is_hindsight
from wearline.files.roles import age_column, counted_in, is_calendar, measures_nothing, unit_column
from wearline.files.table import Column, Data, Table, path_or_table, read_table
from wearline.files.timestamps import holds_dates
from wearline.files.units import UnitsTable, find_units
from wearline.wording import counted

_CMAPSS_TITLES = (
    "unit",
    "age (cycles)",
    *(f"setting_{number}" for number in range(1, 4)),
    *(f"sensor_{number}" for number in range(1, 22)),
)
_CMAPSS_ROWS_CHECKED = 50
_UNIT_OF_A_FRAME = "unit"
_SUMMARY_ROWS = ("total", "totals", "grand total", "sum", "average", "mean")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class HistoryTable:
    table: Table
    rows_of: dict[str, Ints]  # each unit's rows, by rising age
    ages: Floats  # one for each row of the table
    time_unit: str
    others: tuple[Column, ...]  # all but the unit, the age and the ignored
    unix_times_s: Floats | None  # one for each row, if the ages come from timestamps
    layout: str  # what was taken for the unit and the age, in words
    endings: Mapping[str, Ending] = field(default_factory=dict)  # if the table or its logs tell them
    outcome_source: str | None = None  # what does, in words
    outcome_columns: tuple[Column, ...] = ()  # among the others
    outcome_trouble: InputError | None = None  # why they cannot be read; it matters only to those who need them
    dates_beside_ages_s: Floats | None = None  # one for each row, if the table has dates and an age of its own
    unread_sightings: tuple[Column, ...] = ()  # late entry or intervals, which a table of observations cannot give

    @property
    def dates_s(self) -> Floats | None:
        return self.dates_beside_ages_s if self.unix_times_s is None else self.unix_times_s


def read_history(data: Data | Table, options: HistoryOptions, wanted_unit: str | None = None) -> HistoryTable:
    """From a file or a pandas frame. With `wanted_unit`, a model's, ages are turned into that or refused."""
    source = path_or_table(data, decimal=options.decimal)
    table, split_by = widened(_with_header(read_table(source, options, options.sheet), options), options)
    survey = Survey(table, unit_column(table, options.unit_column), options, is_for_a_model=bool(wanted_unit))
    kind = survey.kind()
    if kind is RowKind.OBSERVATION:
        found = _of_observations(survey, source)
    else:
        found = _of_lives(survey, read_lives(survey) if kind is RowKind.LIFE else _between_events(survey))
    if split_by:
        found = replace(found, layout=f"rows split by '{split_by}' into {found.layout}")
    factor = converted(np.ones(1), found.time_unit, wanted_unit or found.time_unit, table).item()
    return replace(
        found,
        ages=converted(found.ages, found.time_unit, wanted_unit or found.time_unit, table),
        time_unit=wanted_unit or found.time_unit,
        endings={name: ending.scaled(factor) for name, ending in found.endings.items()},
    )


def read_units(data: Path | Table, options: HistoryOptions) -> UnitsTable | None:
    """The units table that goes with the data, if there is one."""
    source = find_units(data, options.units)
    table = read_table(source, options) if source else None
    return UnitsTable(table, options) if table and not is_a_log(table, options) else None


def _logs(options: HistoryOptions) -> list[tuple[Table, bool]]:
    """Each with whether it holds only replacements. One that was given as the units table counts too."""
    given = ((options.log, False), (options.replacements, True))
    logs = [(read_table(source, options), is_planned) for source, is_planned in given if source]
    if options.units and is_a_log(units := read_table(options.units, options), options):
        logs.append((units, False))
    return logs


def _of_observations(survey: Survey, source: Path | Table) -> HistoryTable:
    table = survey.table
    options = survey.options
    times = age_column(table, options.age_column)
    logs = _logs(options)
    telemetry = _telemetry(survey, times, source, needs_dates=bool(logs))
    others = tuple(column for column in survey.columns if column is not times)
    told = None if logs and options.outcome_column else survey.outcomes
    if logs and told and Sign.FAILED in told.sign_of.values():
        _log.warning("'%s' in %s tells of failures too, but only the log counts.", told.column.title, table.path)
    trouble = None
    try:
        lives = by_logs(telemetry, logs, options) if logs else by_own_columns(telemetry, told)
    except InputError as error:
        if logs:
            raise
        trouble = error
        lives = Sorted(telemetry.rows_of, telemetry.ages)
    outcome_columns = tuple(filter(None, (told.column, told.modes))) if told else ()
    if survey.names is None and not options.unit_column and len(lives.rows_of) == 1:
        _check_one_unit(table, telemetry.ages, tuple(each for each in others if each not in outcome_columns))
    units = f"by '{survey.names.title}'" if survey.names else "with no column of units"
    age = f"by the dates under '{times.title}'" if telemetry.age_per_second else f"from '{times.title}'"
    if any(name not in telemetry.rows_of for name in lives.rows_of):
        units += f", cut into {len(lives.rows_of):,} lives"
    return HistoryTable(
        table,
        {name: _by_age(survey, name, rows, lives.ages) for name, rows in lives.rows_of.items()},
        lives.ages,
        telemetry.time_unit,
        others,
        unix_seconds(telemetry.stamps) if telemetry.stamps and telemetry.age_per_second else None,
        f"{len(table.lines):,} observations of {len(telemetry.rows_of):,} unit(s), {units}; age {age}",
        lives.endings,
        lives.outcome_source,
        outcome_columns,
        trouble,
        None if telemetry.age_per_second else _dates_beside_ages(survey, others, telemetry.rows_of),
        tuple(survey.sightings.found),
    )


def _dates_beside_ages(survey: Survey, others: Sequence[Column], rows_of: Mapping[str, list[int]]) -> Floats | None:
    """Only from a column that dates the rows themselves. The table is read without dates that are unclear."""
    for column in others:
        if is_calendar(survey.table, column) and holds_dates(column) and not is_hindsight(column):
            with contextlib.suppress(InputError):
                dates_s = unix_seconds(row_times(survey.table, column, survey.options.dates))
                if all(np.ptp(dates_s[rows]) > 0 for rows in rows_of.values() if len(rows) > 1):
                    return dates_s
    return None


def _telemetry(survey: Survey, times: Column, source: Path | Table, needs_dates: bool) -> Telemetry:
    table = survey.table
    options = survey.options
    rows_of = _group(table, survey.names)
    if not gives_timestamps(table, times, options.dates, options.time_unit):
        dates = next(filter(holds_dates, survey.columns), None) if needs_dates else None
        stamps = row_times(table, dates, options.dates) if dates else None
        time_unit = options.time_unit or counted_in(times) or UNSTATED
        return Telemetry(table, rows_of, counted_ages(table, times), time_unit, stamps, None)
    time_unit = options.time_unit or "hours"
    if not (unit_s := seconds_in(time_unit)):
        raise InputError(f"{table.path}: timestamps cannot count {time_unit}; name such a column with --age-column")
    units = read_units(source, options)
    installed = units.installed(list(rows_of)) if units else {}
    stamps = row_times(table, times, options.dates)
    ages = elapsed_seconds(table, stamps, rows_of, installed) / unit_s
    return Telemetry(table, rows_of, ages, time_unit, stamps, 1 / unit_s)


def _of_lives(survey: Survey, lives: Lives) -> HistoryTable:
    """Each life is a unit with one row, at its end."""
    if survey.options.log or survey.options.replacements:
        raise InputError(f"{survey.table.path} has no readings to cut into lives; give a log as DATA, with no --log")
    _group(survey.table, survey.names and Column("", tuple(cell or "unnamed" for cell in survey.names.cells)))
    table = survey.table.only(lives.rows)
    left = {column.title for column in survey.columns if not any(column is each for each in lives.used)}
    return HistoryTable(
        table,
        {name: np.array([row]) for row, name in enumerate(lives.names)},
        np.array([ending.life for ending in lives.endings]),
        lives.time_unit,
        tuple(column for column in table.columns if column.title in left),
        None,
        f"{counted(len(lives.names), 'whole life', 'whole lives')}, from {lives.age_source}",
        dict(zip(lives.names, lives.endings, strict=True)) if lives.outcome_source else {},
        lives.outcome_source,
    )


def _between_events(survey: Survey) -> Lives:
    table = survey.table
    options = survey.options
    for name in named_sighting_columns(options):
        raise InputError(
            f"{table.path} is a log of events, which has no ages; leave out the option that names '{name}'"
        )
    by_machine: dict[str, list[Entry]] = {}
    for entry in of_the_component(read_entries(table, options, None, False), options.component, str(table.path)):
        by_machine.setdefault(entry.machine or _only_unit(table), []).append(entry)
    _warn_of_unnamed_machines(survey, [entry for entries in by_machine.values() for entry in entries])
    as_of = as_of_moment(options.as_of, entry_times(table, options), table) if options.as_of else None
    rows = []
    names = []
    endings = []
    for machine, entries in by_machine.items():
        ordered = in_order(entries)
        own = []
        for before, after in pairwise(ordered):
            hours = (after.event.end - before.event.restart) / SECONDS_PER_HOUR
            own.append((after.row, ending_at(after.event, hours)))
        if as_of:
            hours = (as_of.timestamp() - ordered[-1].event.restart) / SECONDS_PER_HOUR
            own.append((ordered[-1].row, ending_at(None, hours)))
        for number, (row, ending) in enumerate(own, start=1):
            rows.append(row)
            names.append(life_name(machine, number, len(own)))
            endings.append(ending)
    if not rows:
        raise InputError(
            f"{table.path} is a log of events, and no machine has two, between which a life would lie; "
            "give the readings as DATA, and this file as --log"
        )
    source = "one event of this log to the next, without the time before each machine's first"
    if as_of:
        source += f", and from its last to {as_of:%Y-%m-%d} (--as-of)"
    else:
        source += " and after its last (see --as-of)"
    return Lives(rows, names, endings, "hours", table.columns, source, "the log")


def _warn_of_unnamed_machines(survey: Survey, entries: Sequence[Entry]) -> None:
    unnamed = sum(not entry.machine for entry in entries)
    if unnamed and not (survey.names is None and survey.options.unit_column):
        _log.warning(
            "%s names no machine for %s, so all those count as one machine's. If they are of several, lives look "
            "far too short: fill in the names, or choose their column with --unit-column.",
            survey.table.path,
            counted(unnamed, "event"),
        )


def _with_header(table: Table, options: HistoryOptions) -> Table:
    if table.has_header or options.age_column:
        return table
    units_and_ages = [cell for column in table.columns[:2] for cell in column.cells[:_CMAPSS_ROWS_CHECKED]]
    if len(table.columns) != len(_CMAPSS_TITLES) or not all(cell.isdigit() for cell in units_and_ages):
        raise InputError(
            f"{table.path} has no header; add a first line that names unit, age and each indicator, "
            "or say which is which, like --unit-column column_1 --age-column column_2"
        )
    columns = (Column(title, column.cells) for title, column in zip(_CMAPSS_TITLES, table.columns, strict=True))
    return replace(table, columns=tuple(columns))


def _group(table: Table, names: Column | None) -> dict[str, list[int]]:
    if names is None:
        return {_only_unit(table): list(range(len(table.lines)))}
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(names.cells):
        rows_of.setdefault(name, []).append(row)
    spellings: dict[str, str] = {}
    for name, (row, *_) in rows_of.items():
        if not name:
            raise InputError(f"{table.place(row)}: the unit is empty; name it on every row")
        if name.casefold().rstrip(":") in _SUMMARY_ROWS:
            raise InputError(f"{table.place(row)}: '{name}' looks like a summary row, not a unit; remove it")
        if (other := spellings.setdefault(" ".join(name.casefold().split()), name)) != name:
            raise InputError(f"{table.place(row)}: '{name}' and '{other}' may be one unit; spell it one way, or rename")
    return rows_of


def _only_unit(table: Table) -> str:
    """A table without a column of units is named after its file."""
    if isinstance(table.path, Path):
        return Path(table.path.name.removesuffix(".gz")).stem
    return _UNIT_OF_A_FRAME


def _check_one_unit(table: Table, ages: Floats, others: tuple[Column, ...]) -> None:
    """Several units whose column has an unknown name must not pass for one."""
    remedy = "name the column of units with --unit-column, or say --unit-column none"
    turns = np.flatnonzero(np.diff(ages) * np.sign(ages[-1] - ages[0]) <= 0)
    if len(turns):
        if not any(is_calendar(table, column) for column in table.columns):
            remedy += ". If each row is a whole life, say --each-row life"
        raise InputError(f"{table.place(turns[0] + 1)}: the age repeats or turns back, as in several units; {remedy}")
    for column in others:
        if table.is_text(column) and len(set(column.cells)) > 1 and not measures_nothing(table, column):
            _log.warning("%s is read as one unit, with '%s' as a reading; %s", table.path, column.title, remedy)


def _by_age(survey: Survey, name: str, rows: Sequence[int] | Ints, ages: Floats) -> Ints:
    order = np.array(rows)[np.argsort(ages[rows], kind="stable")]
    repeated = np.flatnonzero(np.diff(ages[order]) == 0)
    if len(repeated):
        row = order[repeated[0] + 1]
        remedy = "remove one row, or give each life its own unit name"
        if survey.is_dated and not survey.readings:
            remedy += ". If it is a maintenance log, say --each-row event"
        raise InputError(f"{survey.table.place(row)}: unit '{name}' has the age {ages[row]:g} twice; {remedy}")
    return order
