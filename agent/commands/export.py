import argparse
import logging
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from agent.config.locating import add_config_argument, find_config
from agent.runtime.lives import values_as
from agent.storage.database import reading
from agent.storage.history import Columns, HistoryRow, read_history
from agent.storage.machine_state import MachineState, read_states
from wearline.durable import replace_file
from wearline.errors import InputError
from wearline.features.catalogue import feature_readings
from wearline.files.exporting import RECIPE_FILE, Life, export_files
from wearline.mqtt.report import EndedLife
from wearline.readings import written_value
from wearline.statuses import Outcome

_OWN_FILES = {"histories.csv", "units.csv", RECIPE_FILE}


class _RecordedLife(NamedTuple):
    machine: str
    ended: EndedLife  # the present life counts as suspended
    rows: list[HistoryRow]


def configure(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="FOLDER",
        type=Path,
        default=Path("histories"),
        help="the folder to write (default: %(default)s)",
    )
    parser.add_argument(
        "--machines", metavar="A,B", help="machines of one kind, retired ones too (default: all that are configured)"
    )


def run(args: argparse.Namespace) -> None:
    config = find_config(args)
    named = dict.fromkeys(name.strip() for name in args.machines.split(",")) if args.machines else {}
    covariates = {machine.name: machine.covariates for machine in config.machines}
    if args.output.exists() and {path.name for path in args.output.iterdir()} - _OWN_FILES:
        raise InputError(f"{args.output} holds other files; give -o a new folder")
    with reading(config.state_dir) as db:
        states = read_states(db)
        for name in named.keys() - states.keys():
            config.machine(name)  # refuses a name that is neither stored nor configured
        observed = [name for name in named or covariates if name in states]
        found = [life for name in observed for life in _lives(db, name, states[name])]
    if not found:
        raise InputError("no sound observation has been recorded yet; see `wearline status`")
    # The first machine's newest row decides the table's columns.
    first = found[0].machine
    lives_of_first = [life for life in found if life.machine == first]
    columns = lives_of_first[-1].rows[-1].columns
    lives = []
    for machine, ended, rows in found:
        unit = f"{machine} #{ended.life}"
        same_time_unit = states[machine].time_unit == states[first].time_unit
        if same_time_unit and (fitting := list(_in_columns(rows, columns))):
            lives.append(Life(unit, ended.outcome, ended.mode, ended.age, fitting, covariates.get(machine, {})))
        else:
            logging.warning("left out %s, which was measured unlike %s; export it with --machines", unit, first)
    args.output.mkdir(parents=True, exist_ok=True)
    (args.output / RECIPE_FILE).unlink(missing_ok=True)
    # Rows that no model has named keep their units, or a model trained on them could not tell g from mg.
    features = feature_readings(columns.recipe) if columns.recipe else ()
    with_units = columns.recipe is not None or states[first].model_id is None
    names = [
        f"{each.name} ({each.unit})" if with_units and each.unit and each not in features else each.name
        for each in columns.readings
    ]
    for name, text in export_files(lives, names, states[first].time_unit, columns.recipe).items():
        replace_file(args.output / name, text.encode())
    failed = sum(life.outcome == Outcome.FAILED for life in lives)
    print(f"Wrote {args.output}: {failed} failed and {len(lives) - failed} suspended or running lives.")


def _lives(db: sqlite3.Connection, machine: str, state: MachineState) -> Iterator[_RecordedLife]:
    for ended in (*state.ended, EndedLife(state.life, state.odometer.age, Outcome.SUSPENDED, None)):
        if rows := list(read_history(db, machine, ended.life)):
            yield _RecordedLife(machine, ended, rows)


def _in_columns(rows: list[HistoryRow], columns: Columns) -> Iterator[tuple[float, list[object]]]:
    for row in rows:
        values = values_as(row, columns)
        if values is not None and not np.isnan(values).all():
            readings = zip(columns.readings, values.tolist(), strict=True)
            yield row.age, [written_value(reading, value) for reading, value in readings]
