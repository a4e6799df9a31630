"""units.csv: how each unit's life ended, and its constant covariates."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from agent.model.model import Model
from firmware_bridge.errors import InputError
from firmware_bridge.files.numbers import is_missing
from firmware_bridge.files.table import Table, read_table
from model_export.histories.columns import reading_of, values_of
from model_export.histories.fleet import Fleet
from model_export.histories.options import DataOptions

_OUTCOMES = ("failed", "suspended")


def find_units_file(data: Path, options: DataOptions) -> Path | None:
    if options.units:
        return options.units
    folder = data if data.is_dir() else data.parent
    return next((path for path in sorted(folder.iterdir()) if path.name.casefold() == "units.csv"), None)


def with_units(fleet: Fleet, path: Path | None, options: DataOptions, model: Model | None) -> Fleet:
    """`model` is given for prediction, which needs covariates but no outcomes."""
    wanted = [reading.name for reading in model.constants] if model else options.covariates
    if path is None:
        if wanted:
            raise InputError(f"the covariate '{wanted[0]}' comes from a units.csv; give one with --units")
        return fleet
    if model and not wanted:
        return fleet
    table = read_table(path, options)
    rows = _rows(table, fleet)
    constants = model.constants if model else tuple(reading_of(table, table.require(name)) for name in wanted)
    values = np.array([values_of(table, reading) for reading in constants]).reshape(-1, len(table.lines)).T
    histories = []
    for history, row in zip(fleet.histories, rows, strict=True):
        extended = np.hstack([history.values, np.tile(values[row], (len(history.ages), 1))])
        history = replace(history, values=extended)
        if not model:
            failed = _failed(table, row)
            life = _life(table, row, history.life)
            history = replace(history, failed=failed, mode=_mode(table, row) if failed else None, life=life)
        histories.append(history)
    return replace(fleet, histories=tuple(histories), readings=fleet.readings + constants, covariates=len(constants))


def _rows(table: Table, fleet: Fleet) -> list[int]:
    names = table.require("unit").cells
    exact: dict[str, int] = {}
    for row, name in enumerate(names):
        if exact.setdefault(name, row) != row:
            raise InputError(f"{table.place(row)}: unit '{name}' is listed twice; keep one row")
    folded = {name.casefold(): row for name, row in exact.items()}
    rows = []
    for history in fleet.histories:
        found = exact.get(history.name, folded.get(history.name.casefold()))
        if found is None:
            raise InputError(f"{table.path} has no row for the unit '{history.name}'; add one with its outcome")
        rows.append(found)
    return rows


def _failed(table: Table, row: int) -> bool:
    outcome = table.require("outcome").cells[row]
    if outcome.casefold() not in _OUTCOMES:
        raise InputError(f"{table.place(row)}: unknown outcome '{outcome}'; write failed or suspended")
    return outcome.casefold() == "failed"


def _mode(table: Table, row: int) -> str | None:
    column = table.find("mode")
    return None if column is None or is_missing(column.cells[row]) else column.cells[row].casefold()


def _life(table: Table, row: int, last_age: float) -> float:
    column = table.find("life")
    if column is None or is_missing(column.cells[row]):
        return last_age
    life = float(table.numbers(replace(column, cells=("",) * row + (column.cells[row],)))[row])
    if not last_age * (1 - 1e-5) <= life < np.inf:
        raise InputError(f"{table.place(row)}: a life of {life:g} ends before the unit's last row, at {last_age:g}")
    return max(life, last_age)
