"""State and report commit together, in one transaction, before anything is sent.

While the disk refuses writes, changes wait in memory, unnumbered. A corrupt database is rescued.
"""

import contextlib
import logging
import os
import secrets
import sqlite3
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from agent.config.schema import Limits
from agent.messages import Payload
from agent.storage.database import Corrupt, is_corruption, open_database, rescue
from agent.storage.folder import lock_folder, tend_reserve
from agent.storage.history import History, HistoryRow, read_history
from agent.storage.machine_state import MachineState, pack_state, read_states
from agent.storage.outbox import Importance, Outbox, Queued
from agent.storage.resending import delivered_before
from firmware_bridge.errors import InputError

T = TypeVar("T")
_MOST_HELD = 1000
_RETRY_S = 2.0
_UNSAVED_DELIVERIES = 200
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Change:
    machine: str
    state: MachineState
    report: Payload | None = None
    importance: Importance = Importance.ROUTINE
    row: HistoryRow | None = None


class Store:
    """Shared by the main loop and the uplink."""

    def __init__(self, folder: Path, limits: Limits, wait_s: float = 2.0) -> None:
        self._folder, self._limits, self._lock = folder, limits, threading.RLock()
        self._folder_lock = lock_folder(folder, wait_s)
        self._held: list[Change] = []
        self._retry_at, self._unsaved = 0.0, 0
        self.newest: dict[str, Payload] = {}
        self.disk_problem: str | None = None
        self.rescued: list[str] = []  # what to tell the receiver; the gateway empties it
        self.generation = 0  # rises with each rescue, after which report ids mean something else
        tend_reserve(folder)
        try:
            try:
                self._db = open_database(folder)
                self._load({})
            except (sqlite3.Error, Corrupt, ValueError) as error:
                if isinstance(error, sqlite3.Error) and not is_corruption(error):
                    raise
                self._rescue(error)
        except sqlite3.Error as error:
            raise InputError(
                f"cannot open the state in {folder}: {error}; check its permissions and free space"
            ) from None

    def states(self) -> dict[str, MachineState]:
        return self._guarded(lambda: read_states(self._db))

    def history(self, machine: str, life: int | None = None) -> list[HistoryRow]:
        """Of one life; by default the last that left any rows."""

        def read() -> list[HistoryRow]:
            (last,) = self._db.execute("SELECT max(life) FROM history WHERE machine = ?", (machine,)).fetchone()
            return list(read_history(self._db, machine, life or last or 0))

        return self._guarded(read)

    def commit(self, change: Change) -> None:
        with self._lock:
            self._held.append(change)
            if not self.flush(force=False) and change.report:
                self.newest[change.machine] = {"epoch": None, "seq": None} | change.report | {"stored": False}
            if len(self._held) > _MOST_HELD:
                self._shed_held()

    def flush(self, force: bool = True) -> bool:
        """Whether everything is on disk."""
        with self._lock:
            if (self._held or self._unsaved) and (force or time.monotonic() >= self._retry_at):
                self._write(self._write_held)
            return not self._held

    def waiting(self, machine: str, after_id: int, limit: int) -> list[Queued]:
        return self._guarded(lambda: self._outbox.waiting(machine, after_id, limit))

    def delivered(self, machine: str, up_to_id: int, count: int, generation: int) -> None:
        """Saved with the next commit. If that never comes, the reports are sent again, which is harmless."""
        with self._lock:
            self._guarded(lambda: self._outbox.delivered(machine, up_to_id) if generation == self.generation else None)
            self._unsaved += count
            if self._unsaved >= _UNSAVED_DELIVERIES:
                self.flush(force=False)

    def delivered_before(
        self, machine: str, epoch: str, ranges: list[tuple[int, int]]
    ) -> tuple[list[Payload], list[list[int]]]:
        return self._guarded(
            lambda: delivered_before(self._db, machine, epoch, ranges, self._outbox.cursors.get(machine, 0))
        )

    def set_aside(self, queued: Queued) -> None:
        with self._lock:
            self._write(lambda: self._outbox.set_aside(queued))

    def backlog(self) -> dict[str, int]:
        with self._lock:
            return {machine: count for machine, count in self._outbox.backlog.items() if count}

    def summary(self) -> dict[str, Any]:
        with self._lock:
            counters = self._guarded(lambda: dict(self._db.execute("SELECT * FROM counters")))
            return {"newest": dict(self.newest), "backlog": self.backlog(), "disk": self.disk_problem} | counters

    def close(self) -> None:
        with self._lock:
            if not self.flush():
                _log.error("%d observations could not be stored and are lost: %s", len(self._held), self.disk_problem)
            self._db.close()
            os.close(self._folder_lock)

    def _load(self, cursors: dict[str, int]) -> None:
        read_states(self._db)
        self._outbox = Outbox(self._db, self._limits.outbox_size, cursors)
        self._history = History(self._db, self._limits)
        self.newest = {machine: self._outbox.newest(machine) for machine in self._outbox.last_ids} | self.newest

    def _write_held(self) -> None:
        numbered = {}
        for change in self._held:
            found = self._db.execute("SELECT epoch, seq FROM machines WHERE name = ?", (change.machine,)).fetchone()
            epoch, seq = found if found and found[0] else (secrets.token_hex(4), 0)
            if change.report:
                seq += 1
                numbered[change.machine] = {"epoch": epoch, "seq": seq} | change.report
                self._outbox.add(change.machine, numbered[change.machine], change.importance)
            if change.row:
                self._history.add(change.machine, change.row)
            self._db.execute(
                "INSERT INTO machines VALUES (?1, ?2, ?3, 0, ?4) "
                "ON CONFLICT (name) DO UPDATE SET epoch = ?2, seq = ?3, state = ?4",
                (change.machine, epoch, seq, pack_state(change.state)),
            )
        self._outbox.save_cursors()
        self._db.commit()
        self._held, self._unsaved = [], 0
        self.newest |= numbered

    def _write(self, work: Callable[[], object]) -> None:
        def transaction() -> None:
            with self._db:
                work()

        try:
            self._guarded(transaction)
        except (sqlite3.Error, OSError) as error:
            if not self.disk_problem:
                _log.error(
                    "cannot write to %s (%s); prognosis goes on, and reports wait in memory", self._folder, error
                )
            self.disk_problem, self._retry_at = str(error), time.monotonic() + _RETRY_S
            self._make_room()
        else:
            if self.disk_problem:
                _log.info("%s takes writes again", self._folder)
            self.disk_problem, self._retry_at = None, 0.0

    def _make_room(self) -> None:
        """A checkpoint lets the WAL start over, and delivered reports give their pages to new ones."""
        with contextlib.suppress(sqlite3.Error):
            self._db.execute("PRAGMA wal_checkpoint(PASSIVE)")
        self._load(self._outbox.cursors)
        try:
            with self._db:
                self._outbox.save_cursors()
                self._outbox.forget_sent(0)
        except sqlite3.Error:
            self._load(self._outbox.cursors)

    def _shed_held(self) -> None:
        """Drops every second routine change of the older half. They had no `seq` yet, so no gap shows."""
        last = {change.machine: position for position, change in enumerate(self._held)}
        for importance in Importance:
            old = [
                p
                for p, c in enumerate(self._held[: _MOST_HELD // 2])
                if c.importance <= importance and last[c.machine] != p
            ]
            if doomed := set(old[::2]):
                self._held = [change for position, change in enumerate(self._held) if position not in doomed]
                return

    def _guarded(self, work: Callable[[], T]) -> T:
        with self._lock:
            try:
                return work()
            except (sqlite3.Error, Corrupt) as error:
                if not is_corruption(error):
                    raise
                self._rescue(error)
            return work()

    def _rescue(self, error: Exception) -> None:
        with contextlib.suppress(AttributeError):  # it may never have opened
            self._db.close()
        self._db, aside = rescue(self._folder)
        self.generation += 1
        self._load({})
        self.rescued.append(f"the database was corrupt ({error}); it is set aside as {aside.name}")
        _log.critical("%s. What could be read was kept, under a new epoch. Check the SD card.", self.rescued[-1])
