"""DATA as units to assess. Unlike histories for training, they need no outcome and may differ from each other."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from model_export.histories.account import layout_in_words, listed, tell
from model_export.histories.columns import values_of
from model_export.histories.finding import find_recordings
from model_export.histories.loading import find_table
from model_export.histories.observing import observe_recording, require_speed
from model_export.histories.options import DataOptions
from model_export.histories.units import constants_of
from wearline.arrays import Floats
from wearline.durations import Seconds
from wearline.errors import InputError
from wearline.features.catalogue import feature_readings
from wearline.features.drivetrain import Drivetrain
from wearline.features.drivetrain_options import DrivetrainFlags
from wearline.features.recipe import Recipe, default_recipe
from wearline.files.history import HistoryTable, read_history
from wearline.files.recordings.notes import note
from wearline.files.recordings.opening import open_recording, recording_name
from wearline.files.table import Table
from wearline.health.config import HealthConfig
from wearline.health.detectors.bearing_words import of_missing_zone
from wearline.health.detectors.zone import GUESSED_CLASS, zone_steps
from wearline.health.options import HealthOptions
from wearline.health.roles import Role
from wearline.health.rows import flag_value, is_judged
from wearline.model.model import Model
from wearline.numbers import is_missing
from wearline.readings import Observation, Reading
from wearline.snapshot import Layout
from wearline.titles import name_key

_TITLES_LISTED = 12
_SNAPSHOTS_TO_JUDGE_SPEED = 10
# Such a column may be one of states, or an option may have given its role to another.
_MAY_HOLD_WORDS = (Role.OTHER, Role.POWER, Role.TEMPERATURE, Role.CURRENT, Role.AMBIENT)
_NO_FLAGS = DrivetrainFlags()
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RecordedUnit:
    name: str
    health_config: HealthConfig
    observations: Callable[[], Iterable[Observation]]  # with the ages that were recorded


def read_units(
    data: Path | Table,
    options: DataOptions,
    health: HealthOptions,
    model: Model | None,
    flags: DrivetrainFlags = _NO_FLAGS,
) -> list[RecordedUnit]:
    if isinstance(data, Table):
        units = _table_units(data, options, health, model)
    elif not data.exists():
        raise InputError(f"{data} does not exist; check the path")
    elif recordings := find_recordings(data, options, model):
        units = [_recorded_unit(path.absolute(), options, health, model, flags) for path in recordings]
    else:
        units = _table_units(find_table(data, options), options, health, model)
    if flags != _NO_FLAGS and not any(unit.health_config.recipe for unit in units):
        _log.warning("A table has no signal in which to find a part or a speed, so the flags for those are not used.")
    if not (model and model.constants):
        return units
    constants = constants_of([unit.name for unit in units], data, options, model)
    return [
        replace(unit, health_config=replace(unit.health_config, constants=own))
        for unit, own in zip(units, constants, strict=True)
    ]


def _recorded_unit(
    path: Path, options: DataOptions, health: HealthOptions, model: Model | None, flags: DrivetrainFlags
) -> RecordedUnit:
    if model:
        model.check_reads_recordings(path)
    trained = model.recipe if model else None
    wanted = trained.layout if trained else None
    drivetrain = flags.drivetrain(trained.bearing if trained else None)
    if not (options.snapshot_length or options.samples or wanted):
        options = _with_snapshot_length(path, options, drivetrain)
    recording = open_recording(path, options, wanted)
    require_speed(drivetrain, recording, path)
    layout = recording.layout
    recipe = trained or default_recipe(layout)
    recipe.channel_order(layout, str(path))
    recipe = replace(recipe, bearing=flags.envelope_bearing or recipe.bearing)
    if health.idle_below is not None:
        recipe = replace(recipe, idle_below_g=health.idle_below)
    health = replace(health, speed_column=None)  # it is a column of the recording, and no feature
    health_config = HealthConfig(feature_readings(recipe), "hours", recipe, health, model, drivetrain=drivetrain)
    health_config.check_names(str(path))
    if obstacle := health_config.obstacle_to_a_zone(layout):
        note(of_missing_zone(obstacle, layout))
    else:
        _ask_for_a_class(health_config)
    return RecordedUnit(
        recording_name(path), health_config, partial(_snapshots, path, options, wanted, recipe, drivetrain)
    )


def _with_snapshot_length(path: Path, options: DataOptions, drivetrain: Drivetrain) -> DataOptions:
    """About a second, or more for a slow shaft. A recording's own speed counts where the user has stated none."""
    options = replace(options, snapshot_length=Seconds(drivetrain.snapshot_s))
    if drivetrain.knows_a_speed or not (recording := open_recording(path, options)).speed_source:
        return options
    first = islice(recording.snapshots(0), _SNAPSHOTS_TO_JUDGE_SPEED)
    rpms = [snapshot.speed.rpm for snapshot in first if snapshot.speed and snapshot.speed.rpm]
    return replace(options, snapshot_length=Seconds(drivetrain.snapshot_s_at(max(rpms)))) if rpms else options


def _snapshots(
    path: Path, options: DataOptions, wanted: Layout | None, recipe: Recipe, drivetrain: Drivetrain
) -> Iterable[Observation]:
    return observe_recording(recipe, open_recording(path, options, wanted), drivetrain)


def _table_units(
    source: Path | Table, options: DataOptions, health: HealthOptions, model: Model | None
) -> list[RecordedUnit]:
    found = read_history(source, options, model.time_unit if model else None)
    for name in health.named_readings:
        found.table.require(name)
    health_config = HealthConfig(_readings(found, health, model), found.time_unit, None, health, model)
    health_config.check_names(str(found.table.path))
    if not (health_config.signals.has_signals or health.limits or model):
        titles = ", ".join(column.name for column in found.others[:_TITLES_LISTED]) or "no readings"
        raise InputError(
            f"{found.table.path} has no column that is recognised as vibration, temperature or current "
            f"(it has {titles}); name one with --vibration-columns, or give --limit or --model"
        )
    columns = [_column_values(found.table, health_config, position) for position in range(len(health_config.readings))]
    values = np.array(columns).reshape(-1, len(found.ages)).T
    tell(layout_in_words(found, health_config.readings, _roles(health_config)))
    _warn_of_missing_units(health_config)
    _ask_for_a_class(health_config)
    times = found.dates_s
    has_hour_meter = found.unix_times_s is None
    return [
        RecordedUnit(
            name,
            health_config,
            partial(_rows, found.ages[rows], values[rows], None if times is None else times[rows], has_hour_meter),
        )
        for name, rows in found.rows_of.items()
    ]


def _readings(found: HistoryTable, health: HealthOptions, model: Model | None) -> tuple[Reading, ...]:
    measured = model.measured if model else ()
    taken = {name_key(reading.name) for reading in measured}
    others = [Reading(column.name, column.name, column.unit) for column in found.others]
    return (*measured, *(each for each in others if name_key(each.name) not in taken and is_judged(each, health)))


def _column_values(table: Table, health_config: HealthConfig, position: int) -> Floats:
    reading = health_config.readings[position]
    column = table.require(reading.name)
    if reading.categories or not table.is_text(column):
        return values_of(table, reading)
    role = health_config.signals.meanings[position].role
    is_the_models = health_config.model is not None and position < len(health_config.model.measured)
    if role is Role.RUNNING:
        flags = np.array([flag_value(cell) for cell in column.cells])
        for row in np.flatnonzero(np.isnan(flags)).tolist():
            if not is_missing(column.cells[row]):
                raise InputError(
                    f"{table.place(row)}: '{column.cells[row][:40]}' does not say whether the machine runs; "
                    "write 1 or 0, true or false, running or stopped, or give --running-column none"
                )
        return flags
    is_named = name_key(reading.name) in map(name_key, health_config.options.named_readings)
    if role in _MAY_HOLD_WORDS and not (is_the_models or is_named):
        return np.full(len(column.cells), np.nan)
    if role in (Role.SPEED, Role.LOAD):  # words such as high and low
        _log.warning("'%s' holds words, so the baseline cannot follow it", column.title)
        return np.full(len(column.cells), np.nan)
    return values_of(table, reading)


def _rows(ages: Floats, values: Floats, times_s: Floats | None, has_hour_meter: bool) -> Iterable[Observation]:
    labels: Sequence[float | None] = [None] * len(ages) if times_s is None else times_s.tolist()
    return (
        Observation(age, row, wall_s=wall_s, is_running_time=has_hour_meter)
        for age, row, wall_s in zip(ages.tolist(), values, labels, strict=True)
    )


def _roles(health_config: HealthConfig) -> str:
    meanings = zip(health_config.readings, health_config.signals.meanings, strict=True)
    others = listed(reading.name for reading, meaning in meanings if meaning.role in (Role.OTHER, Role.POWER))
    return "; ".join(filter(None, [health_config.signals.described(), others]))


def _ask_for_a_class(health_config: HealthConfig) -> None:
    if health_config.options.iso_class is None and zone_steps(health_config):
        note(
            f"No ISO class is stated, so the zones are those of a {GUESSED_CLASS} machine and raise no alarm by "
            "themselves. State it with --iso-class, or say none."
        )


def _warn_of_missing_units(health_config: HealthConfig) -> None:
    signals = health_config.signals
    is_told = signals.position(Role.SPEED) is not None or signals.position(Role.RUNNING) is not None
    has_unit = signals.acceleration.has_unit or signals.velocity.has_unit
    if signals.vibration and not (has_unit or is_told or health_config.options.idle_below is not None):
        _log.warning(
            "The vibration's titles state no unit, such as (g) or (mm/s), so only a tenfold fall shows a standstill. "
            "If the machine stops, add the unit or give --idle-below."
        )
