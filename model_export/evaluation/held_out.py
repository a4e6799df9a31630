"""A test set: units kept apart from training, and what became of them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from model_export.histories.fleet import Fleet
from model_export.histories.loading import load_fleet
from model_export.histories.options import DataOptions
from wearline.arrays import Floats
from wearline.durations import seconds_in
from wearline.errors import InputError
from wearline.files.ages import UNSTATED
from wearline.files.delimited import TextOptions
from wearline.files.table import Column, Table, read_table
from wearline.model.model import Model


def load_test_fleet(data: Path | Table, truth: Path | Table | None, options: DataOptions, model: Model) -> Fleet:
    """Read as `model` reads it. Lives come from `truth`, or else from the units' outcomes."""
    fleet = load_fleet(data, options, model, needs_outcomes=not truth)
    return with_truth(fleet, truth) if truth else fleet


def refuse_overlap(training: Fleet, test: Fleet, data: Path | str) -> None:
    seen = {(history.ages.tobytes(), history.values.tobytes()) for history in training.histories}
    for history in test.histories:
        if test.readings and (history.ages.tobytes(), history.values.tobytes()) in seen:
            raise InputError(
                f"{data}: unit '{history.name}' is also in the training data, which would flatter the result; "
                "remove it from one of them, or leave out --test to cross-validate"
            )


def with_truth(fleet: Fleet, path: Path | Table) -> Fleet:
    """`path` gives each unit's life left after its last row: a number a line, or the columns unit and rul."""
    table = read_table(path, TextOptions())
    names = [history.name for history in fleet.histories]
    if len(table.columns) == 1:
        column = table.columns[0]
        rows = _rows_by_position(table, names)
    elif table.has_header:
        column = table.require("rul")
        rows = _rows_by_name(table, names)
    else:
        raise InputError(f"{table.path} has several columns and no header; add the first line unit,rul")
    left = _lives_left(table, column, fleet.time_unit)
    histories = (
        replace(history, life=float(history.ages[-1] + left[row]), failed=True)
        for history, row in zip(fleet.histories, rows, strict=True)
    )
    return replace(fleet, histories=tuple(histories))


def _rows_by_position(table: Table, names: list[str]) -> list[int]:
    if len(table.lines) != len(names):
        raise InputError(
            f"{table.path} has {len(table.lines)} remaining lives for {len(names)} test units; "
            "give one a line, or a table with the columns unit and rul"
        )
    numbered = all(name.isdecimal() for name in names)
    order = sorted(names, key=float) if numbered else names
    row_of = {name: row for row, name in enumerate(order)}
    return [row_of[name] for name in names]


def _rows_by_name(table: Table, names: list[str]) -> list[int]:
    row_of: dict[str, int] = {}
    for row, name in enumerate(table.require("unit").cells):
        if row_of.setdefault(name, row) != row:
            raise InputError(f"{table.place(row)}: unit '{name}' has two remaining lives; keep one")
    folded = {name.casefold(): row for name, row in row_of.items()}
    for name in names:
        if name.casefold() not in folded:
            raise InputError(f"{table.path} has no row for the test unit '{name}'; add its remaining life")
    return [row_of.get(name, folded[name.casefold()]) for name in names]


def _lives_left(table: Table, column: Column, time_unit: str) -> Floats:
    left = table.numbers(column)
    for row in np.flatnonzero(~(left >= 0) | np.isinf(left)).tolist():
        raise InputError(f"{table.place(row)}: the remaining life is '{column.cells[row]}'; it must be 0 or more")
    if not column.unit or time_unit.casefold() in (column.unit.casefold(), UNSTATED):
        return left
    theirs = seconds_in(column.unit)
    ours = seconds_in(time_unit)
    if theirs is None or ours is None:
        raise InputError(f"{table.path} counts life in {column.unit}, but the data in {time_unit}; convert it")
    return left * theirs / ours
