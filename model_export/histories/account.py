"""Says what was understood of a table, so that a wrong guess does not go unseen."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace

from model_export.histories.fleet import Fleet
from wearline.files.ages import UNSTATED
from wearline.files.history import HistoryTable
from wearline.files.table import Column, Table
from wearline.readings import Reading
from wearline.titles import name_key

READINGS_LINE = "Readings:"  # how that line of an account starts
_LISTED = 12
_log = logging.getLogger(__name__)


def layout_in_words(found: HistoryTable, readings: Sequence[Reading], roles: str = "") -> tuple[str, str]:
    """Two lines. `readings` are those in use, and `roles` says what they are taken for."""
    table = found.table
    unit = "no stated unit (see --time-unit)" if found.time_unit == UNSTATED else found.time_unit
    used = {name_key(reading.name) for reading in readings}
    names = (f"{reading.name} (categories)" if reading.categories else reading.name for reading in readings)
    sentences = [f"{READINGS_LINE} {roles or listed(names) or 'none'}."]
    if left_out := listed(column.name for column in found.others if name_key(column.name) not in used):
        sentences.append(f"Left out: {left_out}.")
    numbers = [table.require(reading.name) for reading in readings if not reading.categories]
    words = {word for column in numbers if not table.is_text(column) for word in table.words_among(column)}
    if words:
        sentences.append(f"Words among numbers count as missing: {listed(repr(word[:40]) for word in sorted(words))}.")
    if found.outcome_trouble:
        _log.warning("Each unit is read as one life, since its outcomes cannot be read: %s", found.outcome_trouble)
    return f"{table.path}: {found.layout}, in {unit}.", " ".join(sentences)


def warn_of_unread_sightings(table: Table, columns: Iterable[Column]) -> None:
    for column in columns:
        _log.warning(
            "'%s' in %s is not read as late entry or as an interval, so lives may look too long. "
            "Put it in a list of lives, or in a units.csv that has the outcomes.",
            column.title,
            table.path,
        )


def tell(lines: Iterable[str]) -> None:
    for line in lines:
        _log.info("%s", line)


def with_outcomes_told(fleet: Fleet, remark: str = "") -> Fleet:
    failed = int(fleet.failed.sum())
    if not fleet.outcome_source and (suspect := _may_tell_outcomes(fleet)):
        _log.warning(
            "'%s' has one of two values for each unit. If it tells which failed, say --outcome-column '%s' "
            "and --failed-words.",
            suspect,
            suspect,
        )
    if fleet.outcome_source:
        counts = f"{failed:,} failed and {len(fleet.histories) - failed:,} suspended, by {fleet.outcome_source}"
    else:
        counts = f"nothing tells them, so all {failed:,} count as failed where they end"
    return replace(fleet, account=(*fleet.account, f"Outcomes: {counts}. {remark}".strip()))


def _may_tell_outcomes(fleet: Fleet) -> str | None:
    measured = fleet.readings[: len(fleet.readings) - fleet.covariates]
    for position, reading in enumerate(() if fleet.recipe else measured):
        of_units = [set(history.values[:, position].tolist()) for history in fleet.histories]
        is_constant = len(measured) == 1 or all(len(values) == 1 for values in of_units)
        if is_constant and len(set().union(*of_units)) == 2:
            return reading.name
    return None


def listed(names: Iterable[str]) -> str:
    every = list(names)
    more = len(every) - _LISTED
    return ", ".join(every[:_LISTED]) + (f" and {more} more" if more > 0 else "")
