"""The length of each life in a list, from a column of lengths or from two of dates."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.durations import SECONDS_PER_HOUR
from wearline.errors import InputError
from wearline.files.ages import UNSTATED, counted_ages, optional_row_times, row_times, unix_seconds
from wearline.files.records import titles
from wearline.files.records.as_of import LAST, as_of_moment
from wearline.files.records.kinds import Survey
from wearline.files.records.sightings import Sightings, counted_sightings
from wearline.files.records.titles import dates_titled, is_of_dates, numbers_titled, titled
from wearline.files.roles import age_column, counted_in
from wearline.files.table import Column, Table
from wearline.files.timestamps import holds_dates
from wearline.numbers import is_missing

_REAL_YEARS = range(1901, 2099)  # databases write 1900-01-01, 2099-12-31 or 9999-12-31 for no date
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Lengths:
    """The arrays have an entry for each row."""

    lives: Floats
    is_open: Bools  # the table gives no end, so the part has not failed, and `lives` has how long it is known to work
    sightings: Sightings
    time_unit: str
    columns: tuple[Column, ...]  # the last gives the end
    source: str  # in words
    is_dated: bool


def read_lengths(survey: Survey) -> Lengths:
    table = survey.table
    options = survey.options
    stated = None if options.age_column else numbers_titled(table, titles.LIFE) or survey.later_ages
    start = dates_titled(table, titles.START)
    if start and not (stated or survey.counters) and (end := _end_column(survey)):
        return _between_dates(survey, start, end)
    if not (stated or survey.counters):
        raise InputError(f"{table.path} has no column with the length of each life; name it with --age-column")
    if options.as_of and options.as_of.casefold() != LAST:
        _log.warning("%s gives the length of each life, so --as-of is not used.", table.path)
    if stated is None and len(survey.counters) == 1:
        return _counted(survey, survey.counters[0])
    return _counted(survey, stated or age_column(table, options.age_column))


def _end_column(survey: Survey) -> Column | None:
    """The first, unless another tells of ends that it lacks, or may tell which of them were failures."""
    table = survey.table
    found = [each for each in titled(survey.columns, titles.END) if is_of_dates(table, each)]
    if not found:
        return None
    first, *others = found
    for other in others:
        gaps = {(is_missing(ours), is_missing(theirs)) for ours, theirs in zip(first.cells, other.cells, strict=True)}
        if (True, False) in gaps or ((False, True) in gaps and not survey.outcomes):
            raise InputError(
                f"{table.path}: '{first.title}' and '{other.title}' could each end a life; put the dates in one "
                "column, beside an 'outcome' of failed or removed, or leave one out with --ignore"
            )
    return first


def counted_sightings_of(survey: Survey, time_unit: str) -> Sightings:
    return Sightings.read(survey.table, survey.sightings, partial(counted_sightings, survey.table, time_unit=time_unit))


def _counted(survey: Survey, column: Column) -> Lengths:
    table = survey.table
    stated_units = [counted_in(each) for each in (column, *survey.sightings.found) if counted_in(each)]
    sightings = counted_sightings_of(survey, next(iter(stated_units), UNSTATED))
    time_unit = survey.options.time_unit or next(iter(stated_units), UNSTATED)
    # An interval with no upper end is that of a part which had not failed when it was last seen.
    ends = table.numbers(column)
    is_open = (np.isnan(ends) | (ends == np.inf)) & ~np.isnan(sightings.last_good)
    closed_cells = tuple("0" if is_open[row] else cell for row, cell in enumerate(column.cells))
    lives = np.where(is_open, sightings.last_good, counted_ages(table, replace(column, cells=closed_cells)))
    return Lengths(lives, is_open, sightings, time_unit, (column,), f"'{column.title}'", is_dated=False)


def _between_dates(survey: Survey, start: Column, end: Column) -> Lengths:
    table = survey.table
    options = survey.options
    starts = row_times(table, start, options.dates)
    ends = optional_row_times(table, end, options.dates)
    _refuse_placeholders(table, start, starts)
    _refuse_placeholders(table, end, ends)
    starts_s = unix_seconds(starts)

    def hours_to(column: Column) -> Floats:
        stamps = optional_row_times(table, column, options.dates)
        times_s = np.array([np.nan if stamp is None else unix_seconds([stamp]).item() for stamp in stamps])
        return np.asarray((times_s - starts_s) / SECONDS_PER_HOUR)

    def ages_in(column: Column) -> Floats:
        if holds_dates(column):
            return np.asarray(np.maximum(hours_to(column), 0.0))  # a part fitted since then was on record from new
        return counted_sightings(table, column, "hours")

    lives = hours_to(end)
    for row in np.flatnonzero(lives < 0).tolist():
        raise InputError(f"{table.place(row)}: '{end.title}' is before '{start.title}'; correct one of them")
    source = f"'{start.title}' to '{end.title}'"
    is_open = np.isnan(lives)
    if is_open.any():
        if options.as_of is None:
            raise InputError(
                f"{table.place(int(is_open.argmax()))}: '{end.title}' is empty; if that part still runs, "
                "give the day up to which it has run with --as-of"
            )
        as_of = as_of_moment(options.as_of, [*starts, *filter(None, ends)], table)
        lives = np.where(is_open, (as_of.timestamp() - starts_s) / SECONDS_PER_HOUR, lives)
        source += f", or to {as_of:%Y-%m-%d} (--as-of) where that is empty"
    sightings = Sightings.read(table, survey.sightings, ages_in)
    return Lengths(lives, is_open, sightings, "hours", (start, end), source, is_dated=True)


def _refuse_placeholders(table: Table, column: Column, stamps: Sequence[datetime | None]) -> None:
    for row, stamp in enumerate(stamps):
        if stamp and stamp.year not in _REAL_YEARS:
            raise InputError(
                f"{table.place(row)}: '{column.cells[row]}' under '{column.title}' seems to stand for no date; "
                "correct it, or leave the end empty if the part still runs"
            )
