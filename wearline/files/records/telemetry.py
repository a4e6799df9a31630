"""Sorts a table of observations into lives, by its logs or by its own columns."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from wearline.arrays import Floats, Ints
from wearline.errors import InputError
from wearline.files.ages import UNSTATED, converted, unix_seconds
from wearline.files.records import titles
from wearline.files.records.cutting import Stretch, Timeline, cut_into_lives, marked_events
from wearline.files.records.events import DAY_S, Entry, Event, in_order, of_the_component, read_entries
from wearline.files.records.naming import life_name
from wearline.files.records.options import HistoryOptions
from wearline.files.records.outcomes import Ending, OutcomeColumn, Sign
from wearline.files.records.titles import numbers_titled
from wearline.files.roles import counted_in
from wearline.files.table import Column, Table
from wearline.statuses import Outcome

_NAMES_LISTED = 5
_IN_STEP = 0.05  # by this share, a remaining life may fall faster or slower than the age rises
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Telemetry:
    table: Table
    rows_of: Mapping[str, list[int]]  # by machine
    ages: Floats  # of each row, as if each machine had had one life
    time_unit: str
    stamps: Sequence[datetime] | None
    age_per_second: float | None  # None if the ages come from a counter

    def timelines(self) -> dict[str, Timeline]:
        times_s = unix_seconds(self.stamps) if self.stamps else None
        lines = {}
        for machine, listed in self.rows_of.items():
            rows = np.array(listed)
            if times_s is not None:
                rows = rows[np.argsort(times_s[rows], kind="stable")]
            elif (np.diff(self.ages[rows]) < 0).all():  # newest first
                rows = rows[::-1]
            moments = np.arange(len(rows), dtype=np.float64) if times_s is None else times_s[rows]
            lines[machine] = Timeline(rows, moments, self.ages[rows], self.age_per_second)
        return lines


@dataclass(frozen=True)
class Sorted:
    rows_of: Mapping[str, Sequence[int] | Ints]  # by life
    ages: Floats
    endings: Mapping[str, Ending] = field(default_factory=dict)  # of all, or of none
    outcome_source: str | None = None


def by_logs(found: Telemetry, logs: Sequence[tuple[Table, bool]], options: HistoryOptions) -> Sorted:
    """Each log comes with whether it holds only replacements."""
    where = " and ".join(str(log.path) for log, _ in logs)
    if not found.stamps:
        raise InputError(f"{found.table.path} has no dates, so it cannot be cut at the events of {where}")
    zone = found.stamps[0].tzinfo
    entries = [entry for log, is_planned in logs for entry in read_entries(log, options, zone, is_planned)]
    lines = found.timelines()
    by_machine: dict[str, list[Entry]] = {}
    for entry in of_the_component(entries, options.component, where):
        by_machine.setdefault(entry.machine.casefold(), []).append(entry)
    if len(lines) == 1 and set(by_machine) == {""}:
        by_machine = {name.casefold(): by_machine[""] for name in lines}
    _check_machines(found, by_machine, where)
    stretches = {}
    for machine, line in lines.items():
        own = [_with_its_day(entry, line) for entry in by_machine.get(machine.casefold(), [])]
        stretches[machine] = cut_into_lives(line, [entry.event for entry in in_order(own)])
    return _sorted(found, stretches, where + (f", for '{options.component}'" if options.component else ""))


def _with_its_day(entry: Entry, line: Timeline) -> Entry:
    """Of readings on a day whose event has no time, nothing tells which part they are of."""
    has_several_a_day = len(line.moments) > 1 and np.median(np.diff(line.moments)) < DAY_S
    is_midnight_meant = not entry.is_a_whole_day or not (has_several_a_day or line.moments[0] % DAY_S)
    event = entry.event
    return (
        entry
        if is_midnight_meant
        else replace(entry, event=Event(event.end, event.end + DAY_S, event.outcome, event.mode))
    )


def _check_machines(found: Telemetry, by_machine: Mapping[str, list[Entry]], where: str) -> None:
    known = set(map(str.casefold, found.rows_of))
    strangers = [entries[0].machine for key, entries in by_machine.items() if key not in known]
    listing = ", ".join(f"'{name}'" for name in strangers[:_NAMES_LISTED])
    if strangers and len(strangers) == len(by_machine):
        raise InputError(
            f"{where} names none of the machines in {found.table.path}, such as '{next(iter(found.rows_of))}' "
            f"(it has {listing}); spell them alike, under a title such as unit or asset"
        )
    if strangers:
        _log.warning("%s has events of %d machine(s) that have no readings: %s.", where, len(strangers), listing)


def by_own_columns(found: Telemetry, told: OutcomeColumn | None) -> Sorted:
    """An outcome that stands on all of a unit's rows is that unit's. One on single rows marks when lives ended."""
    if told and any(len({told.sign(row) for row in rows} - {Sign.BLANK}) > 1 for rows in found.rows_of.values()):
        return _by_marks(found, told)
    if told and any(_is_marked_among_blanks(told, rows, found.ages) for rows in found.rows_of.values()):
        return _by_marks(found, told)
    lives, life_source = _stated_lives(found)
    if not (told or life_source):
        return Sorted(found.rows_of, found.ages)
    endings = {}
    for name, rows in found.rows_of.items():
        row = next((row for row in rows if told and told.sign(row) is not Sign.BLANK), rows[0])
        endings[name] = told.ending(row, lives[name]) if told else Ending(Outcome.FAILED, None, lives[name])
    sources = [told.described() if told else "", f"the lives under '{life_source.title}'" if life_source else ""]
    return Sorted(found.rows_of, found.ages, endings, " and ".join(filter(None, sources)))


def _is_marked_among_blanks(told: OutcomeColumn, rows: list[int], ages: Floats) -> bool:
    """On the first or last row alone, it is the unit's outcome, written once."""
    filled = [row for row in rows if told.sign(row) is not Sign.BLANK]
    at_an_end = (min(rows, key=ages.item), max(rows, key=ages.item))
    return len(filled) < len(rows) and (len(filled) != 1 or filled[0] not in at_an_end)


def _by_marks(found: Telemetry, told: OutcomeColumn) -> Sorted:
    stretches = {name: cut_into_lives(line, marked_events(line, told)) for name, line in found.timelines().items()}
    return _sorted(found, stretches, f"the rows marked under {told.described()}")


def _sorted(found: Telemetry, stretches: Mapping[str, list[Stretch]], source: str) -> Sorted:
    ages = found.ages.copy()
    rows_of = {}
    endings = {}
    for machine, own in stretches.items():
        for number, stretch in enumerate(own, start=1):
            if stretch.ending.life < 0:
                raise InputError(
                    f"{found.table.place(stretch.rows.item(-1))}: the age of '{machine}' is below that at its last "
                    "event; put its rows in order, or correct the age"
                )
            name = life_name(machine, number, len(own))
            rows_of[name] = stretch.rows
            endings[name] = stretch.ending
            ages[stretch.rows] = stretch.ages
    if not rows_of:
        raise InputError(f"{found.table.path} has no reading outside the days of the events in {source}")
    unknown = sum(not stretch.has_known_start for own in stretches.values() for stretch in own)
    if unknown and found.stamps:
        _log.warning(
            "%d of the %d lives have no known start, and count from their first reading, which makes lives look "
            "shorter. Add each machine's last replacement before that to the log, or `installed` to units.csv.",
            unknown,
            len(rows_of),
        )
    return Sorted(rows_of, ages, endings, source)


def _stated_lives(found: Telemetry) -> tuple[dict[str, float], Column | None]:
    """Each unit's life, and the column that puts it beyond the last row, if one does."""
    last_rows = {name: max(rows, key=found.ages.item) for name, rows in found.rows_of.items()}
    last_ages = {name: found.ages.item(row) for name, row in last_rows.items()}
    for pattern in (titles.REMAINING, titles.LIFE):
        column = numbers_titled(found.table, pattern)
        if column is None or not titles.is_hindsight(column):
            continue
        unit = counted_in(column) or UNSTATED
        values = converted(found.table.readings(column), unit, found.time_unit, found.table)
        is_remaining = pattern is titles.REMAINING and any(np.ptp(values[rows]) for rows in found.rows_of.values())
        lives = values + found.ages if is_remaining else values
        stated = {name: _stated_life(found, lives, name) for name in last_rows}
        if unfit := [name for name, life in stated.items() if np.isnan(life)]:
            _log.warning(
                "'%s' says that unit '%s' did not end at its last row, but does not keep step with the age, "
                "so it is not used. If it is in another unit, give that in brackets.",
                column.title,
                unfit[0],
            )
        elif any(stated[name] > last_ages[name] for name in stated):
            return stated, column
    return last_ages, None


def _stated_life(found: Telemetry, lives: Floats, name: str) -> float:
    """From the whole life by each row; NaN if they disagree. A remaining life is often capped, so two rows count."""
    rows = sorted(found.rows_of[name], key=found.ages.item)[-2:]
    age = found.ages.item(rows[-1])
    life = lives.item(rows[-1])
    if np.isnan(life) or np.isclose(life, age):
        return age
    is_out_of_step = abs(life - lives.item(rows[0])) > _IN_STEP * (age - found.ages.item(rows[0]))
    return np.nan if life < age or is_out_of_step else life
