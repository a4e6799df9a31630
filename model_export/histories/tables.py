"""Histories from a table with a row for each observation."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from agent.model.model import Model
from firmware_bridge.arrays import Floats
from firmware_bridge.durations import seconds_in
from firmware_bridge.errors import InputError
from firmware_bridge.files.table import Column, Table, name_key, read_table
from model_export.histories.columns import reading_of, values_of
from model_export.histories.fleet import Fleet, History
from model_export.histories.options import DataOptions

_CMAPSS_TITLES = (
    "unit",
    "age (cycles)",
    *(f"setting_{number}" for number in range(1, 4)),
    *(f"sensor_{number}" for number in range(1, 22)),
)
_SUMMARY_ROWS = ("total", "totals", "grand total", "sum", "average", "mean")
# Known only once a life is over: learning from them would look perfect and predict nothing.
_HINDSIGHT = ("rul", "remaining_life", "remaining_useful_life", "time_to_failure", "ttf", "outcome", "life")


def read_table_fleet(path: Path, options: DataOptions, model: Model | None) -> Fleet:
    table = _with_header(read_table(path, options))
    unit_column, age_column = table.require("unit"), table.require("age")
    ages, time_unit = _ages(table, age_column, options, model)
    if model:
        readings = model.measured
    else:
        skipped = {
            unit_column.title,
            age_column.title,
            *(table.require(name).title for name in options.ignore),
        }
        readings = tuple(
            reading_of(table, column)
            for column in table.columns
            if column.title not in skipped and name_key(column.name) not in _HINDSIGHT
        )
    values = np.array([values_of(table, reading) for reading in readings]).reshape(-1, len(ages)).T
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(unit_column.cells):
        if not name:
            raise InputError(f"{table.place(row)}: the unit is empty; name it on every row")
        if name.casefold().rstrip(":") in _SUMMARY_ROWS:
            raise InputError(f"{table.place(row)}: '{name}' looks like a summary row, not a unit; remove it")
        rows_of.setdefault(name, []).append(row)
    histories = []
    for name, rows in rows_of.items():
        order = np.array(rows)[np.argsort(ages[rows], kind="stable")]
        repeated = np.flatnonzero(np.diff(ages[order]) == 0)
        if len(repeated):
            row = order[repeated[0] + 1]
            raise InputError(
                f"{table.place(row)}: unit '{name}' has the age {ages[row]:g} twice; "
                "remove one row, or give each life its own unit name"
            )
        histories.append(History(name, ages[order], values[order], float(ages[order[-1]])))
    return Fleet(tuple(histories), readings, time_unit)


def _with_header(table: Table) -> Table:
    if table.has_header:
        return table
    if len(table.columns) != len(_CMAPSS_TITLES):
        raise InputError(f"{table.path} has no header; add a first line that names unit, age and each indicator")
    columns = (Column(title, column.cells) for title, column in zip(_CMAPSS_TITLES, table.columns, strict=True))
    return replace(table, columns=tuple(columns))


def _ages(table: Table, column: Column, options: DataOptions, model: Model | None) -> tuple[Floats, str]:
    ages = table.numbers(column)
    wrong = np.flatnonzero(~(ages >= 0) | np.isinf(ages))
    if len(wrong):
        raise InputError(f"{table.place(wrong[0])}: the age is '{column.cells[wrong[0]]}'; it must be 0 or more")
    stated = options.time_unit or column.unit
    if model is None or not stated or model.time_unit in (stated, "time units"):
        return ages, model.time_unit if model else stated or "time units"
    theirs, ours = seconds_in(stated), seconds_in(model.time_unit)
    if theirs is None or ours is None:
        raise InputError(f"{table.path} counts age in {stated}, but the model in {model.time_unit}; convert it")
    return ages * theirs / ours, model.time_unit
