"""Tells whether a table's rows are observations, whole lives or dated events."""

import re
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from itertools import pairwise

import numpy as np

from wearline.errors import InputError
from wearline.files.records import titles
from wearline.files.records.options import HistoryOptions
from wearline.files.records.outcomes import OutcomeColumn, Sign, find_outcomes
from wearline.files.records.sightings import SightingColumns, find_sighting_columns
from wearline.files.records.titles import dates_titled, is_hindsight, numbers_titled, titled
from wearline.files.roles import counters_in, is_calendar, measures_nothing, words_of
from wearline.files.table import Column, Table

_OF_A_WORK_ORDER = re.compile(
    r"(^|_)(cost|costs|downtime|down_time|duration|labou?r|order|wo|priority|repair|code)(_|$)"
)
_RARE = 0.1  # of rows: so few flags mark moments in a history
_MIXED = 0.15  # of rows: an outcome that changes so often is each row's own
_OUT_OF_ORDER = 0.25  # of the steps from one of a machine's rows to its next


class RowKind(StrEnum):
    OBSERVATION = "observation"
    LIFE = "life"
    EVENT = "event"


@dataclass(frozen=True)
class Survey:
    """A table's columns by what they may be, before it is known what a row is."""

    table: Table
    names: Column | None
    options: HistoryOptions
    is_for_a_model: bool = False  # then a bare column of ages is one unit's, to be predicted

    @cached_property
    def columns(self) -> list[Column]:
        taken = [self.names, *map(self.table.require, self.options.ignore)]
        return [column for column in self.table.columns if not any(column is each for each in taken)]

    @cached_property
    def sightings(self) -> SightingColumns:
        return find_sighting_columns(self.table, self.columns, self.options)

    @cached_property
    def unclear_sighting(self) -> Column | None:
        """A column of ages that could be those of late entry, or the starts of intervals."""
        if self.options.entry_column or self.options.last_good_column:
            return None
        found = [each for each in titled(self.columns, titles.EARLIER_AGE) if self._is_free_number(each)]
        return next(iter(found), None)

    @cached_property
    def later_ages(self) -> Column | None:
        """The lives, under a title such as 'exit' or 'upper', in a table that has no other length or date."""
        has_a_pair = self.sightings.found or self.unclear_sighting
        if not has_a_pair or self.counters or self.is_dated:
            return None
        return next(filter(self._is_free_number, titled(self.columns, titles.LATER_AGE)), None)

    def _is_free_number(self, column: Column) -> bool:
        is_taken = self.sightings.holds(column) or any(column is each for each in self.counters)
        return not (is_taken or self.table.is_text(column) or is_calendar(self.table, column))

    @cached_property
    def counters(self) -> list[Column]:
        """Of operating time or distance."""
        if self.options.age_column:
            named = self.table.require(self.options.age_column)
            return [] if is_calendar(self.table, named) else [named]
        return [column for column in counters_in(self.table) if not self.sightings.holds(column)]

    @cached_property
    def is_dated(self) -> bool:
        return self.options.dates is not None or any(is_calendar(self.table, column) for column in self.columns)

    @cached_property
    def readings(self) -> list[Column]:
        """The columns of numbers that a sensor may have given."""
        table = self.table
        bookkeeping = (titles.COUNT, titles.LIFE, titles.FAILURES, titles.SUSPENSIONS)
        others = [*self.counters, *(column for pattern in bookkeeping for column in titled(self.columns, pattern))]
        others += filter(None, [*self.sightings.found, self.later_ages])
        found = [column for column in self.columns if not any(column is other for other in others)]
        found = [each for each in found if not (table.is_text(each) or measures_nothing(table, each))]
        found = [each for each in found if not (is_hindsight(each) or _OF_A_WORK_ORDER.search(words_of(each)))]
        as_outcome = find_outcomes(table, found, self.options, has_readings=False)
        return [column for column in found if any(column.cells) and not (as_outcome and column is as_outcome.column)]

    @cached_property
    def names_each_row(self) -> bool:
        return self.names is not None and len(set(self.names.cells)) == len(self.names.cells)

    @cached_property
    def outcomes(self) -> OutcomeColumn | None:
        are_lives = self.names_each_row or self.options.each_row == RowKind.LIFE.value
        has_readings = bool(self.readings) and not are_lives
        # Where a dated row has a reading, 'running' is the machine's state, even if each machine has only that row.
        are_endings = not (has_readings or self.is_for_a_model or (self.readings and self.is_dated))
        return find_outcomes(self.table, self.columns, self.options, has_readings, are_endings)

    @cached_property
    def paired(self) -> tuple[Column, Column] | None:
        """Failures and suspensions, each in a column of its own."""
        failures = numbers_titled(self.table, titles.FAILURES)
        suspensions = numbers_titled(self.table, titles.SUSPENSIONS)
        return (failures, suspensions) if failures and suspensions and not self.options.outcome_column else None

    def kind(self) -> RowKind:
        if self.options.each_row:
            return RowKind(self.options.each_row)
        if self.later_ages or self._has_only_lives_and_sightings():
            return RowKind.LIFE
        has_both_dates = dates_titled(self.table, titles.START) and dates_titled(self.table, titles.END)
        if (self.paired or has_both_dates) and (self.names_each_row or not self.readings):
            return RowKind.LIFE
        if not self.counters and numbers_titled(self.table, titles.LIFE) and not self._may_be_a_log():
            is_no_history = not self.readings or (self.names is None and self.outcomes and not self.is_dated)
            return RowKind.LIFE if self.names_each_row or is_no_history else RowKind.OBSERVATION
        if self._may_be_a_log():
            return self._kind_of_dated_rows()
        return self._kind_of_counted_rows() if self.counters else RowKind.OBSERVATION

    def _has_only_lives_and_sightings(self) -> bool:
        has_sightings = any(not self.table.is_text(column) for column in self.sightings.found)
        return has_sightings and not (self.readings or self.is_dated or self.is_for_a_model)

    def _may_be_a_log(self) -> bool:
        life = numbers_titled(self.table, titles.LIFE)
        states_lives = life is not None and is_hindsight(life)  # a bare duration may be a repair's
        tells_events = self.outcomes or titled(self.columns, titles.COMPONENT)
        return self.is_dated and bool(tells_events) and not (self.readings or states_lives)

    def _kind_of_dated_rows(self) -> RowKind:
        if not self.counters:
            return RowKind.EVENT
        if self.names_each_row:
            return RowKind.LIFE
        raise self._unclear(f"a life of so many '{self.counters[0].title}', or an event on that date", "event")

    def _kind_of_counted_rows(self) -> RowKind:
        if self.outcomes is None:
            if not (self.readings or self.is_dated or self.is_for_a_model) and self._is_out_of_order():
                raise self._unclear("a whole life, or an observation of its machine", "observation")
            is_bare = all(any(column is each for each in self.counters) for column in self.columns)
            is_counted = not self.readings and titled(self.columns, titles.COUNT) and len(self.columns) == 2
            lists_lives = self.names is None and (is_bare or is_counted) and not self.is_for_a_model
            return RowKind.LIFE if lists_lives else RowKind.OBSERVATION
        if self.names_each_row or not (self.readings or numbers_titled(self.table, titles.LIFE)):
            return RowKind.LIFE
        if self.names is not None:
            if not self.is_dated and self._has_outcomes_of_rows(self.outcomes) and self._is_out_of_order():
                raise self._unclear("a whole life, or an observation of its machine", "observation")
            return RowKind.OBSERVATION
        failing = [self.outcomes.sign_of[cell] is Sign.FAILED for cell in self.outcomes.column.cells]
        if self.outcomes.has_censoring and sum(a != b for a, b in pairwise(failing)) >= _MIXED * len(failing):
            return RowKind.LIFE
        if not self.outcomes.has_censoring and (sum(failing) <= _RARE * len(failing) or not any(failing[:-1])):
            return RowKind.OBSERVATION
        raise self._unclear("a whole life, or an observation of one unit", "observation")

    @cached_property
    def rows_of_machines(self) -> list[list[int]]:
        rows_of: dict[str, list[int]] = {}
        for row, name in enumerate(self.names.cells if self.names else ()):
            rows_of.setdefault(name, []).append(row)
        return list(rows_of.values())

    def _has_outcomes_of_rows(self, outcomes: OutcomeColumn) -> bool:
        """As against an outcome that stands on all of a unit's rows, or marks a few of them."""
        failing = np.array([outcomes.sign_of[cell] is Sign.FAILED for cell in outcomes.column.cells])
        varies = any(failing[rows].any() and not failing[rows].all() for rows in self.rows_of_machines)
        return varies and bool(failing.mean() > _RARE)

    def _is_out_of_order(self) -> bool:
        """Whether the machines' ages often go both up and down, as the lengths of lives do and a history does not."""
        ages = self.table.readings(self.counters[0])
        steps = np.array([step for rows in self.rows_of_machines for step in np.diff(ages[rows])])
        against_the_rest = min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0))
        return bool(against_the_rest > _OUT_OF_ORDER * len(steps))

    def _unclear(self, choices: str, other: str) -> InputError:
        return InputError(f"{self.table.path}: each row could be {choices}; say --each-row life or --each-row {other}")
