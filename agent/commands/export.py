import argparse
import logging
import sqlite3
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from agent.config.locating import add_config_argument, find_config
from agent.runtime.lives import values_as
from agent.storage.database import reading
from agent.storage.history import Columns, HistoryRow, read_history
from agent.storage.machine_state import MachineState, read_states
from wearline.durable import replace_file
from wearline.errors import InputError
from wearline.features.catalogue import feature_readings
from wearline.files.exporting import RECIPE_FILE, SNAPSHOT_SPEED, Life, export_files
from wearline.health.roles import Role, meaning_of
from wearline.mqtt.payloads import time_label
from wearline.mqtt.report import EndedLife
from wearline.readings import Observation, written_value
from wearline.statuses import Outcome
from wearline.wording import rounded

_OWN_FILES = {"histories.csv", "units.csv", RECIPE_FILE}
_Details: TypeAlias = dict[str, Callable[[Observation], object]]  # by title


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
    details = _details_of([row.observation for life in found for row in life.rows], columns)
    lives = []
    for machine, ended, rows in found:
        unit = f"{machine} #{ended.life}"
        same_time_unit = states[machine].time_unit == states[first].time_unit
        if same_time_unit and (fitting := list(_in_columns(rows, columns, details))):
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
    for name, text in export_files(lives, [*names, *details], states[first].time_unit, columns.recipe).items():
        replace_file(args.output / name, text.encode())
    failed = sum(life.outcome == Outcome.FAILED for life in lives)
    print(f"Wrote {args.output}: {failed} failed and {len(lives) - failed} suspended or running lives.")


def _lives(db: sqlite3.Connection, machine: str, state: MachineState) -> Iterator[_RecordedLife]:
    for ended in (*state.ended, EndedLife(state.life, state.odometer.age, Outcome.SUSPENDED, None)):
        if rows := [row for row in read_history(db, machine, ended.life) if row.is_sound]:
            yield _RecordedLife(machine, ended, rows)


def _in_columns(rows: list[HistoryRow], columns: Columns, details: _Details) -> Iterator[tuple[float, list[object]]]:
    for row in rows:
        values = values_as(row, columns)
        if values is not None and not np.isnan(values).all():
            readings = zip(columns.readings, values.tolist(), strict=True)
            written = [written_value(reading, value) for reading, value in readings]
            yield row.age, [*written, *(detail(row.observation) for detail in details.values())]


def _details_of(observations: list[Observation], columns: Columns) -> _Details:
    """The further columns that make `assess` and `train` judge the rows as the gateway did."""
    details: _Details = {}
    has_speed_column = any(meaning_of(reading).role is Role.SPEED for reading in columns.readings)
    if not has_speed_column and any(map(_rpm_of, observations)):
        details[f"{SNAPSHOT_SPEED} (rpm)"] = _rpm_of
    if all(observation.wall_s is not None for observation in observations):
        details["time"] = lambda observation: time_label(observation.wall_s or 0.0)
    return details


def _rpm_of(observation: Observation) -> float | None:
    speed = observation.speed
    return rounded(speed.rpm) if speed and speed.can_vary else None
