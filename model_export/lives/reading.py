"""The lives in DATA, and which of the suspended parts still run."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from model_export.histories.account import READINGS_LINE, listed
from model_export.histories.fleet import Fleet
from model_export.histories.loading import load_fleet
from model_export.histories.options import DataOptions
from model_export.lives.export_zip import read_export
from model_export.lives.options import LivesOptions
from wearline.errors import InputError
from wearline.files.records.as_of import LAST
from wearline.files.records.outcomes import Service
from wearline.files.table import Table
from wearline.flags import DateText
from wearline.lifedata.analysis import Parts
from wearline.wording import counted

_ALL_FAILED = (
    "Nothing in the data tells failures from suspensions, so every life counts as failed. "
    "If some parts were removed working or still run, lives look too short: see --outcome-column."
)


@dataclass(frozen=True)
class RecordedParts:
    parts: Parts
    time_unit: str
    account: tuple[str, ...]  # what was understood of the data
    cautions: tuple[str, ...]
    notes: tuple[str, ...]


def read_parts(data: Path | Table, reading: DataOptions, asked: LivesOptions) -> RecordedParts:
    with _warnings_kept() as cautions:
        fleet = _load(data, reading, asked.kind)
    stated = [history.service for history in fleet.histories if not history.failed]
    assumed = _meaning_of_suspended(stated, asked)
    services = [assumed if each.service is Service.UNSAID else each.service for each in fleet.histories]
    running = np.array([service is Service.RUNNING for service in services]) & ~fleet.failed
    notes = []
    if Service.UNSAID in stated and not asked.suspended:
        notes.append(_assumption(stated.count(Service.UNSAID), assumed))
    parts = Parts(fleet.sample, [history.mode for history in fleet.histories], running)
    if not fleet.outcome_source:
        cautions.append(_ALL_FAILED)
    return RecordedParts(parts, fleet.time_unit, _account(fleet), tuple(cautions), tuple(notes))


@contextmanager
def _warnings_kept() -> Iterator[list[str]]:
    """The readers' doubts belong beside the figures, as those who get the report or the JSON never see the log."""
    kept: list[str] = []

    def is_for_the_log(record: logging.LogRecord) -> bool:
        if record.levelno != logging.WARNING:
            return True
        if record.getMessage() not in kept:
            kept.append(record.getMessage())
        return False

    handlers = list(logging.getLogger().handlers)  # the command has one, and so has the process of a Python call
    for handler in handlers:
        handler.addFilter(is_for_the_log)
    try:
        yield kept
    finally:
        for handler in handlers:
            handler.removeFilter(is_for_the_log)


def _load(data: Path | Table, reading: DataOptions, kind: str | None) -> Fleet:
    if isinstance(data, Path) and (export := read_export(data, kind)):
        return load_fleet(export, replace(reading, each_row="life"))
    if kind:
        raise InputError("--kind chooses a folder in the monitor's zipped export; leave it out, or name that file")
    # Without the parts in service, lives look too short and no spares can be forecast.
    return load_fleet(data, replace(reading, as_of=reading.as_of or DateText(LAST)))


def _account(fleet: Fleet) -> tuple[str, ...]:
    """Readings play no part here."""
    lines = [line for line in fleet.account if not line.startswith(READINGS_LINE)]
    if fleet.readings and not fleet.recipe:
        lines.append(f"Not used: {listed(reading.name for reading in fleet.readings)}.")
    return tuple(lines)


def _meaning_of_suspended(stated: list[Service], asked: LivesOptions) -> Service:
    """Records that call some parts running mean by 'suspended' that a part is not."""
    if asked.suspended:
        return Service[asked.suspended.upper()]
    return Service.REMOVED if Service.RUNNING in stated else Service.RUNNING


def _assumption(count: int, assumed: Service) -> str:
    parts = counted(count, "suspended part")
    if assumed is Service.REMOVED:
        return f"The {parts} not called running count as removed. If they still run, say --suspended running."
    return (
        f"The data does not say whether {parts} still run, so they count as running. "
        "Mark the others as removed, or say --suspended removed."
    )
