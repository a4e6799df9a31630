"""The failures and replacements of each machine, from a log as a maintenance system exports it."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time, tzinfo

from wearline.errors import InputError, suggest
from wearline.files.ages import row_times, unix_seconds
from wearline.files.records import titles
from wearline.files.records.options import HistoryOptions
from wearline.files.records.outcomes import OutcomeColumn, Sign, find_outcomes
from wearline.files.records.titles import dates_titled, titled
from wearline.files.roles import is_calendar, unit_column
from wearline.files.table import Column, Table
from wearline.files.timestamps import holds_clock_times
from wearline.numbers import is_missing
from wearline.statuses import Outcome

DAY_S = 86400.0
_LONGEST_REPAIR_S = 3 * DAY_S  # a replacement so soon after a failure is its repair
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Event:
    """One life ends at `end`, and the next begins at `restart`. From a log, both are Unix times."""

    end: float
    restart: float
    outcome: Outcome
    mode: str | None = None


@dataclass(frozen=True)
class Entry:
    row: int
    machine: str  # empty in a log that names none
    component: str | None
    event: Event
    is_a_whole_day: bool  # its log has no times of day


def is_a_log(table: Table, options: HistoryOptions) -> bool:
    """As against a units table, which has one row for each unit."""
    names = machine_column(table, options)
    is_repeated = names is not None and len(set(names.cells)) < len(names.cells)
    return is_repeated and bool(_date_columns(table)) and dates_titled(table, titles.START) is None


def machine_column(table: Table, options: HistoryOptions) -> Column | None:
    named = table.find(options.unit_column) if options.unit_column else None
    return named or unit_column(table, None)


def read_entries(table: Table, options: HistoryOptions, zone: tzinfo | None, are_replacements: bool) -> list[Entry]:
    """Times without an offset are in `zone`, that of the readings."""
    names = machine_column(table, options)
    dates = _date_column(table, options)
    stamps = row_times(table, dates, options.dates)
    times_s = unix_seconds([stamp.replace(tzinfo=stamp.tzinfo or zone) for stamp in stamps]).tolist()
    has_only_days = all(stamp.time() == time() for stamp in stamps)
    others = [column for column in table.columns if column is not names and column is not dates]
    told = None if are_replacements else _outcomes(table, others, options)
    components = next(iter(titled(others, titles.COMPONENT)), told.modes if told else None)
    entries = []
    for row, time_s in enumerate(times_s):
        sign = told.sign(row) if told else Sign.SUSPENDED if are_replacements else Sign.FAILED
        if told and sign is Sign.RUNNING and told.is_flag:  # an entry that was no failure
            sign = Sign.SUSPENDED
        if told and sign is Sign.BLANK:
            raise InputError(f"{table.place(row)}: '{told.column.title}' is empty; say what kind of event it was")
        if sign is Sign.RUNNING:
            continue
        component = None if components is None or is_missing(components.cells[row]) else components.cells[row]
        mode = (told and told.mode(row)) or (component and component.casefold())
        event = (
            Event(time_s, time_s, Outcome.FAILED, mode)
            if sign is Sign.FAILED
            else Event(time_s, time_s, Outcome.SUSPENDED)
        )
        entries.append(Entry(row, names.cells[row] if names else "", component, event, has_only_days))
    return entries


def entry_times(table: Table, options: HistoryOptions) -> list[datetime]:
    """Of all rows, also those that end no life."""
    return row_times(table, _date_columns_meant(table, options)[0], options.dates)


def of_the_component(entries: Sequence[Entry], wanted: str | None, where: str) -> list[Entry]:
    """An entry that names no component is of the whole machine, and counts for each."""
    counts = Counter(entry.component for entry in entries if entry.component)
    if wanted is None or wanted.casefold() == "any":
        if len(counts) > 1 and wanted is None:
            listing = ", ".join(f"{name} ({count})" for name, count in counts.most_common(8))
            _log.warning(
                "%s has events of several components: %s. Each ends a life here, so a life is the time from one "
                "event of a machine to its next. For one part's lives, say --component NAME.",
                where,
                listing,
            )
        return list(entries)
    if wanted.casefold() not in map(str.casefold, counts):
        raise InputError(f"{where} has no event of the component '{wanted}'; {suggest(wanted, counts)}")
    return [entry for entry in entries if (entry.component or wanted).casefold() == wanted.casefold()]


def in_order(entries: Sequence[Entry]) -> list[Entry]:
    """One machine's, with the entries of one occasion as one. A failure goes before its repair."""
    merged: list[Entry] = []
    for entry in sorted(entries, key=lambda each: (each.event.end, each.event.outcome is not Outcome.FAILED)):
        event = entry.event
        last = merged[-1].event if merged else None
        is_repair = last and last.outcome is Outcome.FAILED and event.outcome is Outcome.SUSPENDED
        if last and (event.end <= last.restart or (is_repair and event.end - last.end <= _LONGEST_REPAIR_S)):
            merged[-1] = replace(merged[-1], event=replace(last, restart=max(last.restart, event.restart)))
        else:
            merged.append(entry)
    return merged


def _outcomes(table: Table, columns: list[Column], options: HistoryOptions) -> OutcomeColumn | None:
    told = find_outcomes(table, columns, options, has_readings=False, are_endings=True)
    if told is None:
        _log.warning(
            "Nothing in %s tells a failure from a planned replacement, so every entry counts as a failure. "
            "If that is wrong, give --outcome-column and --failed-words, or give the file as --replacements.",
            table.path,
        )
    return told


def _date_columns(table: Table) -> list[Column]:
    return [column for column in table.columns if is_calendar(table, column) and not holds_clock_times(column)]


def _date_columns_meant(table: Table, options: HistoryOptions) -> list[Column]:
    found = _date_columns(table)
    if options.age_column and (named := table.find(options.age_column)):
        return [named]
    if not found:
        raise InputError(f"{table.path} has no column of dates, which a log of events needs; title one 'date'")
    return found


def _date_column(table: Table, options: HistoryOptions) -> Column:
    found = _date_columns_meant(table, options)
    if len(found) > 1:
        _log.warning("%s has several columns of dates; each event is dated by '%s'.", table.path, found[0].title)
    return found[0]
