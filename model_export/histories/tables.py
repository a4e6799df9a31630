"""Histories from a table with a row for each observation."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from model_export.histories.account import layout_in_words, warn_of_unread_sightings
from model_export.histories.columns import is_free_text, reading_of, values_of
from model_export.histories.fleet import Fleet, History
from model_export.histories.options import DataOptions
from model_export.judging import screened
from wearline.arrays import Floats
from wearline.files.exporting import SNAPSHOT_SPEED
from wearline.files.history import HistoryTable, read_history, read_units
from wearline.files.records.outcomes import Ending
from wearline.files.records.titles import is_hindsight
from wearline.files.roles import measures_nothing
from wearline.files.table import Table
from wearline.health.config import HealthConfig
from wearline.health.options import HealthOptions
from wearline.model.model import Model
from wearline.readings import Reading
from wearline.speed import SpeedSource, measured_speed
from wearline.statuses import Outcome


def read_table_fleet(source: Path | Table, options: DataOptions, model: Model | None, needs_outcomes: bool) -> Fleet:
    found = read_history(source, options, model.time_unit if model else None)
    if needs_outcomes and found.outcome_trouble and not read_units(source, options):
        raise found.outcome_trouble
    if needs_outcomes:
        warn_of_unread_sightings(found.table, found.unread_sightings)
    readings = model.measured if model else _readings(found)
    values = np.array([values_of(found.table, reading) for reading in readings]).reshape(-1, len(found.ages)).T
    speed_column = found.table.find(SNAPSHOT_SPEED)
    rpms = found.table.readings(speed_column) if speed_column else None
    histories = (_history(found, name, values, rpms) for name in found.rows_of)
    health_config = HealthConfig(readings, found.time_unit, options=HealthOptions(idle_below=options.idle_below))
    if health_config.signals.vibration:
        histories = (_with_faults(health_config, history) for history in histories)
    account = layout_in_words(found, readings)
    return Fleet(tuple(histories), readings, found.time_unit, outcome_source=found.outcome_source, account=account)


def _history(found: HistoryTable, name: str, values: Floats, rpms: Floats | None) -> History:
    rows = found.rows_of[name]
    last_age = found.ages.item(rows[-1])
    ending = found.endings.get(name, Ending(Outcome.FAILED, None, last_age))
    return History(
        name,
        found.ages[rows],
        values[rows],
        max(ending.life, last_age),
        ending.outcome is Outcome.FAILED,
        ending.mode,
        last_unix_time_s=None if found.unix_times_s is None else found.unix_times_s.item(rows[-1]),
        dates_s=None if found.dates_s is None else found.dates_s[rows],
        entry=ending.entry,
        last_good=ending.last_good,
        service=ending.service,
        speeds=() if rpms is None else tuple(measured_speed(rpm, SpeedSource.COLUMN) for rpm in rpms[rows].tolist()),
    )


def _with_faults(health_config: HealthConfig, history: History) -> History:
    """Names the rows of a machine at rest or a dead sensor. The ages stay the table's own."""
    recorded = (replace(observation, is_screened=False) for observation in history.observations())
    found = History.of(history.name, screened(health_config, recorded))
    return replace(history, faults=found.faults, first_start=found.first_start)


def _readings(found: HistoryTable) -> tuple[Reading, ...]:
    """Not dates, identifiers, or what is known only in hindsight."""
    columns = [column for column in found.others if not (is_hindsight(column) or column in found.outcome_columns)]
    columns = [column for column in columns if column.name != SNAPSHOT_SPEED]  # only the judgement reads it
    if len(found.rows_of) == len(found.ages):  # a list of lives often has remarks
        columns = [column for column in columns if not is_free_text(found.table, column)]
    return tuple(reading_of(found.table, column) for column in columns if not measures_nothing(found.table, column))
