"""Histories from a table with a row for each observation."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from model_export.histories.account import layout_in_words
from model_export.histories.columns import reading_of, values_of
from model_export.histories.fleet import Fleet, History
from model_export.histories.options import DataOptions
from model_export.judging import screened
from wearline.arrays import Floats
from wearline.files.history import HistoryTable, read_history, read_units
from wearline.files.records.outcomes import Ending
from wearline.files.records.titles import is_hindsight
from wearline.files.roles import measures_nothing
from wearline.files.table import Table
from wearline.health.criteria import Criteria
from wearline.health.options import HealthOptions
from wearline.model.model import Model
from wearline.readings import Reading
from wearline.statuses import Fault, Outcome


def read_table_fleet(source: Path | Table, options: DataOptions, model: Model | None, needs_outcomes: bool) -> Fleet:
    found = read_history(source, options, model.time_unit if model else None)
    if needs_outcomes and found.outcome_trouble and not read_units(source, options):
        raise found.outcome_trouble
    readings = model.measured if model else _readings(found)
    values = np.array([values_of(found.table, reading) for reading in readings]).reshape(-1, len(found.ages)).T
    histories = (_history(found, name, values) for name in found.rows_of)
    criteria = Criteria(readings, found.time_unit, options=HealthOptions(idle_below=options.idle_below))
    if criteria.panel.indicators:
        histories = (_with_faults(criteria, history) for history in histories)
    account = layout_in_words(found, readings)
    return Fleet(tuple(histories), readings, found.time_unit, outcome_source=found.outcome_source, account=account)


def _history(found: HistoryTable, name: str, values: Floats) -> History:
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
    )


def _with_faults(criteria: Criteria, history: History) -> History:
    """Names the rows of a machine at rest or a dead sensor. The ages stay the table's own."""
    found = History.of(history.name, screened(criteria, history.observations()))
    # A model may have other readings than vibration.
    faults: dict[int, Fault] = {
        row: fault for row, fault in found.faults.items() if fault is not Fault.READINGS_MISSING
    }
    return replace(history, faults=faults, first_start=found.first_start)


def _readings(found: HistoryTable) -> tuple[Reading, ...]:
    """Not dates, identifiers, or what is known only in hindsight."""
    columns = [column for column in found.others if not (is_hindsight(column) or column in found.outcome_columns)]
    return tuple(reading_of(found.table, column) for column in columns if not measures_nothing(found.table, column))
