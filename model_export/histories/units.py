"""Gives a fleet what the units table says: each unit's covariates, and how its life ended."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from model_export.histories.account import listed, warn_of_unread_sightings, with_outcomes_told
from model_export.histories.columns import reading_of, values_of
from model_export.histories.fleet import Fleet, History
from model_export.histories.options import DataOptions
from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.files.history import read_units
from wearline.files.records.naming import machine_of
from wearline.files.records.outcomes import Ending, Service
from wearline.files.records.sightings import named_sighting_columns
from wearline.files.records.titles import MODE, is_hindsight, titled
from wearline.files.table import Column, Table
from wearline.files.units import LastRow, UnitsTable
from wearline.model.model import Model
from wearline.readings import Reading
from wearline.statuses import Outcome
from wearline.titles import name_key

_log = logging.getLogger(__name__)


def with_covariates(fleet: Fleet, data: Path | Table, options: DataOptions, model: Model | None) -> Fleet:
    """Those that the options name, or for prediction, the model's."""
    for name in options.covariates:
        if is_hindsight(column := Column(name, ())) or titled([column], MODE):
            raise InputError(f"--covariates: '{name}' is known only once a life is over; leave it out")
    names = [history.name for history in fleet.histories]
    if model:
        return _with_constants(fleet, model.constants, constants_of(names, data, options, model))
    if not options.covariates or (units := _units(data, options, options.covariates)) is None:
        return fleet
    constants = tuple(reading_of(units.table, units.table.require(name)) for name in options.covariates)
    return _with_constants(fleet, constants, _values(units, _rows(names, units, options), constants))


def constants_of(names: list[str], data: Path | Table, options: DataOptions, model: Model) -> Floats:
    """Units x the model's covariates."""
    wanted = [reading.name for reading in model.constants]
    if not wanted or (units := _units(data, options, wanted)) is None:
        return np.zeros((len(names), 0))
    return _values(units, _rows(names, units, options), model.constants)


def with_endings(fleet: Fleet, data: Path | Table, options: DataOptions) -> Fleet:
    """From the units table, unless it holds only covariates, or the machines were cut into several lives."""
    units = read_units(data, options)
    names = [history.name for history in fleet.histories]
    is_cut = options.log or options.replacements or any(machine_of(name) != name for name in names)
    if units is None or (fleet.outcome_source and (is_cut or not units.tells_outcomes)):
        if units and units.tells_outcomes:
            _log.warning("The outcomes in %s are not used, as %s gives them.", units.table.path, fleet.outcome_source)
        if units:
            warn_of_unread_sightings(units.table, units.sighting_columns.found)
        _check_named_sightings(fleet, None, options)
        return with_outcomes_told(fleet)
    _check_named_sightings(fleet, units, options)
    histories = []
    for history, row in zip(fleet.histories, _rows(names, units, options), strict=True):
        ending = units.ending(row, LastRow(history.ages.item(-1), fleet.time_unit, history.last_unix_time_s))
        has_failed = ending.outcome is Outcome.FAILED
        if fleet.outcome_source and has_failed != history.failed:
            _log.warning(
                "'%s' is %s by %s, against %s.", history.name, ending.outcome, units.table.path, fleet.outcome_source
            )
        life = ending.life if ending.life > history.ages[-1] else history.life
        histories.append(_with_ending(history, replace(ending, life=life)))
    is_dated = fleet.histories[0].last_unix_time_s is not None
    used = listed(f"'{column.title}'" for column in units.used(is_dated))
    fleet = replace(fleet, histories=tuple(histories), outcome_source=f"{used} in {units.table.path}")
    covariates = set(map(name_key, options.covariates))
    unused = listed(column.name for column in units.unused(is_dated) if name_key(column.name) not in covariates)
    return with_outcomes_told(fleet, f"Not used from it: {unused}." if unused else "")


def _with_ending(history: History, ending: Ending) -> History:
    """What the units table leaves open stays as the data has it."""
    return replace(
        history,
        failed=ending.outcome is Outcome.FAILED,
        mode=ending.mode,
        life=ending.life,
        entry=ending.entry or history.entry,
        last_good=history.last_good if ending.last_good is None else ending.last_good,
        service=history.service if ending.service is Service.UNSAID else ending.service,
    )


def _check_named_sightings(fleet: Fleet, units: UnitsTable | None, options: DataOptions) -> None:
    """A list of lives has had its own columns checked."""
    for name in named_sighting_columns(options):
        if not (fleet.is_list or (units and units.table.find(name))):
            raise InputError(
                f"'{name}' is in no list of lives, and in no units.csv that has the outcomes; "
                "put it there, or leave out the option that names it"
            )


def _units(data: Path | Table, options: DataOptions, wanted: Sequence[str]) -> UnitsTable | None:
    units = read_units(data, options)
    if units is None and wanted:
        raise InputError(f"the covariate '{wanted[0]}' comes from a units.csv; give one with --units")
    return units


def _values(units: UnitsTable, rows: list[int], constants: tuple[Reading, ...]) -> Floats:
    columns = [values_of(units.table, reading) for reading in constants]
    return np.asarray(np.array(columns).reshape(-1, len(units.table.lines)).T[rows])


def _with_constants(fleet: Fleet, constants: tuple[Reading, ...], values: Floats) -> Fleet:
    if not constants:
        return fleet
    histories = []
    for history, own in zip(fleet.histories, values, strict=True):
        repeated = np.tile(own, (len(history.ages), 1))
        histories.append(replace(history, values=np.hstack([history.values, repeated])))
    return replace(fleet, histories=tuple(histories), readings=fleet.readings + constants, covariates=len(constants))


def _rows(names: list[str], units: UnitsTable, options: DataOptions) -> list[int]:
    try:
        return units.rows_of(names)
    except InputError as error:
        if options.units:
            raise
        raise InputError(
            f"{error}. It is read because it lies beside the data; if it is for other data, move it"
        ) from None
