"""The units table: when each unit was installed, how its life ended, and its constant covariates.

Nothing else interprets it. A column is checked only when it is asked for, as prediction needs no outcomes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from wearline.errors import InputError
from wearline.files.ages import UNSTATED, converted, unix_seconds
from wearline.files.records import titles
from wearline.files.records.naming import followed_lives, machine_of
from wearline.files.records.options import HistoryOptions
from wearline.files.records.outcomes import Ending, OutcomeColumn, find_outcomes
from wearline.files.records.sightings import SightingColumns, Sightings, counted_sightings, find_sighting_columns
from wearline.files.records.titles import dates_titled, titled
from wearline.files.roles import counted_in, counters_in, unit_column
from wearline.files.table import Column, Table
from wearline.files.timestamps import read_timestamps
from wearline.numbers import is_missing
from wearline.statuses import Outcome

UNITS_FILE = "units.csv"
UNITS_TITLES = ("unit", "outcome", "mode", "life")  # as an export writes them
_UNIT = UNITS_TITLES[0]
_ROUNDING = 1e-5  # by this share a life may fall short of the last row's age
_DAY_S = 86400.0


def find_units(data: Path | Table, given: Path | Table | None) -> Path | Table | None:
    """The table that the user gave, or else the one beside the data. Nothing lies beside a frame."""
    if given or isinstance(data, Table):
        return given
    folder = data if data.is_dir() else data.parent
    return next((path for path in sorted(folder.iterdir()) if path.name.casefold() == UNITS_FILE), None)


@dataclass(frozen=True)
class LastRow:
    """Of one unit's history."""

    age: float
    time_unit: str
    unix_time_s: float | None = None  # if the ages come from dates


@dataclass(frozen=True)
class UnitsTable:
    table: Table
    options: HistoryOptions
    _sightings_by_unit: dict[str, Sightings] = field(default_factory=dict, compare=False)  # a cache

    def starts_a_row(self, name: str) -> bool:
        """A hint at what is a unit, which needs no titles to be right."""
        return any(cell.casefold() == name.casefold() for column in self.table.columns[:1] for cell in column.cells)

    def rows_of(self, names: Sequence[str]) -> list[int]:
        """The row of each of these units. An exact spelling goes before another letter case."""
        exact: dict[str, int] = {}
        for row, name in enumerate(self._names().cells):
            if exact.setdefault(name, row) != row:
                raise InputError(f"{self.table.place(row)}: unit '{name}' is listed twice; keep one row")
        folded = {name.casefold(): row for name, row in exact.items()}
        rows = []
        for name in names:
            found = exact.get(name, folded.get(name.casefold(), folded.get(machine_of(name).casefold())))
            if found is None:
                raise InputError(f"{self.table.path} has no row for the unit '{name}'; add one with its outcome")
            rows.append(found)
        return rows

    def installed(self, names: Sequence[str]) -> dict[str, datetime]:
        """Of those units whose date is given."""
        if self._starts is None:
            return {}
        stamps = read_timestamps(self.table, self._starts, self.options.dates)
        rows = self.rows_of(names)
        return {name: stamp for name, row in zip(names, rows, strict=True) if (stamp := stamps[row])}

    @cached_property
    def outcomes(self) -> OutcomeColumn | None:
        named = self.options.outcome_column
        options = self.options if named and self.table.find(named) else replace(self.options, outcome_column=None)
        others = [column for column in self.table.columns if column is not self._names()]
        return find_outcomes(self.table, others, options, has_readings=False)

    @property
    def tells_outcomes(self) -> bool:
        return self.outcomes is not None or self._failure_dates is not None

    def ending(self, row: int, last: LastRow) -> Ending:
        """A life that is not stated ends at the unit's last observation."""
        ending = self._outcome(row, self._life(row, last))
        if self._names().cells[row] in self._followed:
            ending = ending.followed()
        return self._sightings(last.time_unit).added_to(ending, row)

    @cached_property
    def sighting_columns(self) -> SightingColumns:
        return find_sighting_columns(self.table, list(self.table.columns), self.options)

    def _sightings(self, time_unit: str) -> Sightings:
        if time_unit not in self._sightings_by_unit:
            ages_in = partial(counted_sightings, self.table, time_unit=time_unit)
            self._sightings_by_unit[time_unit] = Sightings.read(self.table, self.sighting_columns, ages_in)
        return self._sightings_by_unit[time_unit]

    @cached_property
    def _followed(self) -> set[str]:
        return followed_lives(self._names().cells)

    def _outcome(self, row: int, life: float) -> Ending:
        if self.outcomes:
            return self.outcomes.ending(row, life)
        if self._failure_dates:
            has_failed = not is_missing(self._failure_dates.cells[row])
            return Ending(Outcome.FAILED if has_failed else Outcome.SUSPENDED, None, life)
        known = ", ".join(column.name for column in self.table.columns[:16])
        raise InputError(f"{self.table.path} has no column 'outcome' (it has {known}); name one with --outcome-column")

    def used(self, is_dated: bool) -> list[Column]:
        """Beside the names. Dates count only where the ages come from dates."""
        told = (self.outcomes.column, self.outcomes.modes) if self.outcomes else (self._failure_dates,)
        dates = (self._starts, self._ends) if is_dated else ()
        used = (*told, self._lives, *dates, *self.sighting_columns.found)
        return [column for column in self.table.columns if any(column is each for each in used)]

    def unused(self, is_dated: bool) -> list[Column]:
        taken = [self._names(), *self.used(is_dated)]
        return [column for column in self.table.columns if not any(column is each for each in taken)]

    def _names(self) -> Column:
        named = self.table.find(self.options.unit_column or _UNIT, _UNIT)
        return named or unit_column(self.table, None) or self.table.find("id") or self.table.require(_UNIT)

    @cached_property
    def _starts(self) -> Column | None:
        return self.table.find("installed") or dates_titled(self.table, titles.START)

    @cached_property
    def _ends(self) -> Column | None:
        return dates_titled(self.table, titles.END)

    @property
    def _failure_dates(self) -> Column | None:
        return self._ends if self._ends and "fail" in self._ends.name.casefold() else None

    @cached_property
    def _lives(self) -> Column | None:
        found = [*titled(self.table.columns, titles.LIFE), *counters_in(self.table)]
        found = [column for column in found if not self.sighting_columns.holds(column)]
        return self.table.find("life") or next((each for each in found if not self.table.is_text(each)), None)

    def _life(self, row: int, last: LastRow) -> float:
        life = self._stated_life(row, last)
        if life is None:
            return last.age
        if not last.age * (1 - _ROUNDING) <= life < np.inf:
            place = self.table.place(row)
            raise InputError(f"{place}: a life of {life:g} ends before the unit's last row, at {last.age:g}")
        return max(life, last.age)

    def _stated_life(self, row: int, last: LastRow) -> float | None:
        if self._lives and not is_missing(self._lives.cells[row]):
            # The rows above are blanked, since a mistake in the life of a unit that is not in the data does no harm.
            own_cell = replace(self._lives, cells=("",) * row + (self._lives.cells[row],))
            unit = counted_in(self._lives) or UNSTATED
            return converted(self.table.numbers(own_cell), unit, last.time_unit, self.table).item(row)
        if last.unix_time_s is None or (end := self._end_times[row]) is None:
            return None
        later_s = unix_seconds([end]).item() - last.unix_time_s
        if -_DAY_S < later_s < 0:  # a date stands for its whole day
            return last.age
        return last.age + converted(np.array([later_s]), "seconds", last.time_unit, self.table).item()

    @cached_property
    def _end_times(self) -> list[datetime | None]:
        if self._ends is None:
            return [None] * len(self.table.lines)
        return read_timestamps(self.table, self._ends, self.options.dates)
