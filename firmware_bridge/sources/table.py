"""Replays one unit of a history table, with the ages that it holds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import Literal

import numpy as np

from firmware_bridge.pacing import Playback, paced, resume_position
from wearline.durations import seconds_in
from wearline.errors import InputError, suggest
from wearline.files.ages import converted
from wearline.files.history import HistoryTable, read_history
from wearline.files.records.options import HistoryOptions
from wearline.files.table import Column, Table, check_unit
from wearline.options import option
from wearline.snapshot import Layout, Row

_SECONDS_PER_CYCLE = 1.0  # at speed 1, where age is no length of time


@dataclass(frozen=True, kw_only=True)
class Settings(Playback, HistoryOptions):
    path: Path
    unit: str | None = option(None, "the unit to replay, if the table has several")
    model_time_unit: str | None = option(None, "what the model counts in, if the table counts in something else")
    each_row: Literal["observation", "life", "event"] | None = option("observation", "what a row of the table is")
    outcome_column: str | None = option("none", "a machine is replayed whole, unless this names its marks of failure")

    gives = Row

    def counts_age_in(self) -> str:
        return read_history(self.path, self, self.model_time_unit).time_unit

    def check_fit(self, units: Mapping[str, str], time_unit: str) -> None:
        """Refuses a table that lacks one of a model's readings, or has it or the age in another unit."""
        found = read_history(self.path, self, self.model_time_unit)
        for name, unit in units.items():
            check_unit(found.table, found.table.require(name), unit)
        if converted(np.ones(1), found.time_unit, time_unit, found.table)[0] != 1:
            raise InputError(
                f"{self.path} counts age in {found.time_unit}, but the model in {time_unit}; "
                f"give the source 'model_time_unit: {time_unit}'"
            )
        self._choose(found)

    def read(self, wanted: Layout | None, bookmark: str, stop: Event) -> Iterator[Row]:
        found = read_history(self.path, self, self.model_time_unit)
        unit = self._choose(found)
        name = f"{self.path.name}/{unit}"
        remaining = _rows(found, unit, name)[resume_position(name, bookmark) :]
        unit_s = seconds_in(found.time_unit) or _SECONDS_PER_CYCLE
        del found  # a slow replay would hold every unit's cells for days
        yield from paced(remaining, lambda row: (row.age or 0.0) * unit_s, self.speed, stop)

    def _choose(self, found: HistoryTable) -> str:
        names = list(found.rows_of)
        if self.unit is None and len(names) > 1:
            raise InputError(f"{self.path} holds {len(names)} units; name one in the source, like 'unit: {names[0]}'")
        for name in names:
            if self.unit is None or name.casefold() == self.unit.casefold():
                return name
        raise InputError(f"{self.path} has no unit '{self.unit}'; {suggest(self.unit or '', names)}")


def _rows(found: HistoryTable, unit: str, bookmark_name: str) -> list[Row]:
    positions = found.rows_of[unit].tolist()
    columns = {column.name: _values(found.table, column, positions) for column in found.others}
    units = {column.name: column.unit for column in found.others if column.unit}
    rows = []
    for index, age in enumerate(found.ages[positions].tolist()):
        values: dict[str, float | str] = {title: cells[index] for title, cells in columns.items()}
        wall_s = None if found.dates_s is None else found.dates_s.item(positions[index])
        rows.append(
            Row(values, age, f"{bookmark_name}#{index + 1}", units, wall_s, is_running_time=found.unix_times_s is None)
        )
    return rows


def _values(table: Table, column: Column, rows: list[int]) -> list[float] | list[str]:
    if table.is_text(column):
        return [column.cells[row] for row in rows]
    return [float(number) for number in table.readings(column)[rows]]
