"""Cuts one machine's rows into lives. No I/O."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from wearline.arrays import Floats, Ints
from wearline.errors import InputError
from wearline.files.records.events import Event
from wearline.files.records.outcomes import Ending, OutcomeColumn, Service, Sign
from wearline.statuses import Outcome


@dataclass(frozen=True)
class Timeline:
    """One machine's rows in order. Events are placed by `moments`."""

    rows: Ints
    moments: Floats  # Unix times, or else the rows' positions
    ages: Floats  # as if the machine had had one life
    age_per_moment: float | None  # None if the ages come from a counter


@dataclass(frozen=True)
class Stretch:
    rows: Ints
    ages: Floats
    ending: Ending
    has_known_start: bool


def cut_into_lives(line: Timeline, events: Sequence[Event]) -> list[Stretch]:
    """A row at the very moment of an event is the old life's last. A life with no row is left out."""
    stretches = []
    for before, after in zip([None, *events], [*events, None], strict=True):
        first = int(np.searchsorted(line.moments, before.restart, "right")) if before else 0
        stop = int(np.searchsorted(line.moments, after.end, "right")) if after else len(line.rows)
        if first >= stop:
            continue
        ages = line.ages[first:stop] - (_age_at_restart(line, before, first) if before else 0.0)
        life = ages.item(-1)
        if after and line.age_per_moment:
            life += (after.end - line.moments.item(stop - 1)) * line.age_per_moment
        ending = ending_at(after, life)
        has_known_start = ages.item(0) > 0 if before is None else bool(line.age_per_moment or first)
        stretches.append(Stretch(line.rows[first:stop], ages, ending, has_known_start))
    return stretches


def ending_at(event: Event | None, life: float) -> Ending:
    """A part that no event has ended is still running."""
    if event is None:
        return Ending(Outcome.SUSPENDED, None, life, Service.RUNNING)
    return Ending(event.outcome, event.mode, life, Service.REMOVED)


def _age_at_restart(line: Timeline, event: Event, first: int) -> float:
    if line.age_per_moment:
        return line.ages.item(first) - (line.moments.item(first) - event.restart) * line.age_per_moment
    if first == 0:  # nothing tells what the counter stood at
        return line.ages.item(0)
    if line.ages[first] <= line.ages[first - 1] / 2:  # it was set back with the new part
        return 0.0
    around = slice(first - 1, first + 1)
    return float(np.interp(event.restart, line.moments[around], line.ages[around]))


def marked_events(line: Timeline, told: OutcomeColumn) -> list[Event]:
    """From a column that marks the rows at which something ended. Rows that go on saying so are time under repair."""
    events = []
    signs = [told.sign(row) for row in line.rows.tolist()]
    for sign, run in groupby(range(len(signs)), signs.__getitem__):
        if sign not in (Sign.FAILED, Sign.SUSPENDED):
            continue
        first, *rest = run
        row = line.rows.item(first)
        if rest and told.is_flag:
            raise InputError(
                f"{told.table.place(row)}: '{told.column.title}' is set on {len(rest) + 1} rows in a row, which may "
                "be a warning before the failure or the repair after it; mark only the row of each failure, "
                "or say --outcome-column none"
            )
        end = line.moments.item(first)
        restart = line.moments.item(rest[-1]) if rest else end
        is_failure = sign is Sign.FAILED
        outcome = Outcome.FAILED if is_failure else Outcome.SUSPENDED
        events.append(Event(end, restart, outcome, told.mode(row) if is_failure else None))
    return events
