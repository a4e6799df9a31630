"""Observations that nobody has been told of wait in memory, which spares the card.

A machine's state, its place in the source and its rows wait together. So after a power cut the machine is as it was at
an earlier observation, and nothing is counted twice.
"""

import time
from typing import NamedTuple

from agent.storage.change import Change
from wearline.frozen import replace

LONGEST_WAIT_S = 300.0
MOST_WAITING = 30  # observations of one machine


class _Waiting(NamedTuple):
    change: Change  # the latest, with the rows of those before it
    since: float
    observations: int


class Unreported:
    def __init__(self) -> None:
        self._waiting: dict[str, _Waiting] = {}

    def due_with(self, change: Change) -> Change | None:
        """Returns what must be written now: this change with those that waited for it, or None if it waits too."""
        since = time.monotonic()
        observations = 1
        if former := self._waiting.pop(change.machine, None):
            rows = (*former.change.earlier_rows, former.change.row)
            change = replace(change, earlier_rows=tuple(filter(None, rows)))
            since = former.since
            observations += former.observations
        if not change.may_wait or observations >= MOST_WAITING:
            return change
        self._waiting[change.machine] = _Waiting(change, since, observations)
        return None

    def take(self, older_than_s: float = 0.0) -> list[Change]:
        now = time.monotonic()
        due = [name for name, waiting in self._waiting.items() if now - waiting.since >= older_than_s]
        return [self._waiting.pop(name).change for name in due]
