"""State and report commit together, in one transaction, before anything is sent.

While the disk refuses writes, changes wait in memory, unnumbered. A corrupt database is rescued.
"""

import contextlib
import logging
import os
import sqlite3
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from agent.config.schema import Limits
from agent.storage import lineage, mark, notes
from agent.storage.change import Change, thinned
from agent.storage.database import is_corruption, open_database
from agent.storage.folder import lock_folder, tend_reserve
from agent.storage.history import HistoryRow, HistoryWriter, read_history
from agent.storage.machine_state import MachineState, read_states
from agent.storage.outbox import Outbox, Queued
from agent.storage.packing import Corrupt, Overwriter
from agent.storage.renaming import move_machine
from agent.storage.rescue import clear_notice, read_notice, rescue
from agent.storage.resending import delivered_before
from agent.storage.unreported import LONGEST_WAIT_S, Unreported
from wearline.errors import InputError
from wearline.mqtt.payloads import Payload
from wearline.mqtt.topics import Topics

T = TypeVar("T")
_MOST_HELD = 1000  # changes that wait in memory for the disk
_RETRY_S = 2.0
_REST_PER_FAILED_WRITE = 4  # times as long as it took: on a slow card, trying must not take all the time
_UNSAVED_DELIVERIES = 200
_log = logging.getLogger(__name__)


class Store:
    """Shared by the main loop and the uplink."""

    def __init__(
        self, folder: Path, limits: Limits, wait_s: float = 2.0, on_progress: Callable[[], None] = lambda: None
    ) -> None:
        """`on_progress` is called often during long work, from whichever thread does it."""
        self._on_progress = on_progress
        self._folder = folder
        self._limits = limits
        self._lock = threading.RLock()
        self._folder_lock = lock_folder(folder, wait_s)
        self._held: list[Change] = []
        self._unreported = Unreported()
        self._overwriters: dict[str, Overwriter] = defaultdict(Overwriter)
        self._retry_at = 0.0
        self._unsaved = 0
        self._saved_lineage: lineage.Lineage | None = None
        self.newest: dict[str, Payload] = {}
        self.disk_problem: str | None = None
        self.rescued = read_notice(folder)  # what the receiver is yet to be told
        self.generation = 0  # rises with each rescue, after which report ids mean something else
        tend_reserve(folder)
        try:
            try:
                self._open()
            except (sqlite3.Error, Corrupt, UnicodeDecodeError) as error:
                if not is_corruption(error):
                    raise
                self._rescue(error)
            self.lineage = self._guarded(lambda: lineage.found_lineage(self._db, folder))
        except sqlite3.Error as error:
            raise InputError(
                f"cannot open the state in {folder}: {error}; check its permissions and free space"
            ) from None
        self.renew_mark()

    def states(self) -> dict[str, MachineState]:
        return self._guarded(lambda: read_states(self._db))

    def history(self, machine: str, life: int | None = None) -> list[HistoryRow]:
        """Returns the rows of one life, by default the last that left any."""

        def read() -> list[HistoryRow]:
            (last,) = self._db.execute("SELECT max(life) FROM history WHERE machine = ?", (machine,)).fetchone()
            return list(read_history(self._db, machine, life or last or 0))

        self.flush(force=False)
        return self._guarded(read)

    def note(self, name: str, kind: type[T]) -> T | None:
        return self._guarded(lambda: notes.read_note(self._db, name, kind))

    def save_note(self, name: str, value: object) -> None:
        """For what may be lost, as it is while the disk takes no writes."""
        with self._lock:
            self._write(lambda: notes.write_note(self._db, name, value))

    def commit(self, change: Change) -> None:
        with self._lock:
            due = self._unreported.due_with(change)
            if due is None:
                return
            self._held.append(due)
            if not self._catch_up(force=False) and (payload := change.payload):
                self.newest[change.machine] = payload | {"stored": False}
            if len(self._held) > _MOST_HELD:
                self._held = thinned(self._held)

    def flush(self, force: bool = True) -> bool:
        """Writes what waits in memory, and returns whether everything is on disk."""
        with self._lock:
            self._held += self._unreported.take()
            return self._catch_up(force)

    def write_overdue(self) -> None:
        """Call it often: it bounds what a power cut can take."""
        with self._lock:
            if overdue := self._unreported.take(LONGEST_WAIT_S):
                self._held += overdue
                self._catch_up(force=False)

    def waiting(self, machine: str, after_id: int, limit: int) -> list[Queued]:
        return self._guarded(lambda: self._outbox.waiting(machine, after_id, limit))

    def held(self, machine: str, after_id: int, limit: int) -> list[Queued]:
        return self._guarded(lambda: self._outbox.held(machine, after_id, limit))

    def count_held(self, machine: str, after_id: int, limit: int) -> int:
        return self._guarded(lambda: self._outbox.count_held(machine, after_id, limit))

    def delivered(self, machine: str, up_to_id: int, count: int, generation: int) -> None:
        """Notes a delivery, to be saved with the next commit. If none comes, the reports harmlessly go again."""

        def move_cursor() -> None:
            if generation == self.generation:  # a rescue may come between two tries
                self._outbox.delivered(machine, up_to_id)

        with self._lock:
            self._guarded(move_cursor)
            self._unsaved += count
            if self._unsaved >= _UNSAVED_DELIVERIES:
                self._catch_up(force=False)

    def delivered_before(
        self, machine: str, epoch: str, ranges: Sequence[tuple[int, int]], sent_id: int | None = None
    ) -> tuple[list[Payload], list[list[int]]]:
        """`sent_id` is another link's cursor."""

        def look_up() -> tuple[list[Payload], list[list[int]]]:
            cursor = self._outbox.cursors.get(machine, 0) if sent_id is None else sent_id
            return delivered_before(self._db, machine, epoch, ranges, cursor)

        return self._guarded(look_up)

    def set_aside(self, queued: Queued) -> None:
        with self._lock:
            self._write(lambda: self._outbox.set_aside(queued))

    def rescue_told(self, generation: int) -> None:
        """Clears the notice of a rescue. Call it once every machine's `state_reset` of that generation is on disk."""
        with self._lock:
            if generation == self.generation:
                self.rescued = None
                clear_notice(self._folder)

    def count_as_copy(self, reason: str) -> None:
        """Every machine's next report begins a new epoch."""
        with self._lock:
            self.lineage = self.lineage.as_copy(mark.device_id(self._folder), reason)

    def copy_told(self) -> None:
        """Saved along with the reports that tell it, or after them."""
        with self._lock:
            self.lineage = replace(self.lineage, untold=None)

    def take_name(self, name: Topics) -> None:
        with self._lock:
            self.lineage = self.lineage.named(name)

    def rename(self, former: str, machine: str, gateway: Topics, joining: Change | None = None) -> None:
        """`joining` makes one life of two, where the new name has a state already. Only before the links start."""

        def move() -> None:
            if joining and joining.moved_rows:
                self._history.keep_only(machine, joining.moved_rows)
            move_machine(self._db, former, machine)
            self.lineage = self.lineage.with_machine_renamed(former, machine, gateway)
            self._count_anew()
            if joining:
                self._write_change(replace(joining, moved_rows=None))
            notes.write_note(self._db, lineage.NOTE, self.lineage)

        with self._lock:
            if not (self.flush() and self._write(move)):
                raise InputError(f"cannot rename '{former}' in {self._folder}: {self.disk_problem}; free some space")
            self.newest = self._newest_stored()

    def renew_mark(self) -> None:
        """From here on, a backup that was taken before is known for one when it is put back."""
        with self._lock:
            former = self.lineage.mark
            try:
                fresh = mark.new_mark(self._folder)
            except OSError:
                return  # the former still fits
            self.lineage = replace(self.lineage, mark=fresh)
            self.flush()
            if self.lineage is self._saved_lineage:
                mark.remove_marks(self._folder, but=fresh)
            else:
                mark.remove_mark(self._folder, fresh)
                self.lineage = replace(self.lineage, mark=former)

    def backlog(self) -> dict[str, int]:
        with self._lock:
            return {machine: count for machine, count in self._outbox.backlog.items() if count}

    def summary(self) -> dict[str, Any]:
        with self._lock:
            counters = self._guarded(lambda: dict(self._db.execute("SELECT * FROM counters")))
            return {"newest": dict(self.newest), "backlog": self.backlog(), "disk": self.disk_problem} | counters

    def close(self) -> None:
        with self._lock:
            self.renew_mark()
            if not self.flush():
                _log.error("%d observations could not be stored and are lost: %s", len(self._held), self.disk_problem)
            self._db.close()
            os.close(self._folder_lock)

    def _open(self) -> None:
        self._db = open_database(self._folder, self._on_progress)
        read_states(self._db)
        self._saved_lineage = None
        self._count_anew()
        self.newest = self._newest_stored() | self.newest

    def _count_anew(self) -> None:
        self._outbox = Outbox(self._db, self._limits.outbox_size)
        self._history = HistoryWriter(self._db, self._limits)

    def _newest_stored(self) -> dict[str, Payload]:
        return {machine: self._outbox.newest(machine) for machine in self._outbox.last_ids}

    def _catch_up(self, force: bool) -> bool:
        is_behind = self._held or self._unsaved or self.lineage is not self._saved_lineage
        if is_behind and (force or time.monotonic() >= self._retry_at):
            self._write(self._write_held)
        return not self._held

    def _write_held(self) -> None:
        numbered = {}
        for change in self._held:
            if payload := self._write_change(change):
                numbered[change.machine] = payload
        self._outbox.save_cursors()
        if self.lineage is not self._saved_lineage:
            notes.write_note(self._db, lineage.NOTE, self.lineage)
        self._db.commit()
        self._saved_lineage = self.lineage
        self._held = []
        self._unsaved = 0
        self.newest |= numbered

    def _write_change(self, change: Change) -> Payload | None:
        """Returns its report, now numbered."""
        machine = change.machine
        epoch, seq = self._last_number(machine, change.begins_epoch)
        if payload := change.payload:
            seq += 1
            payload |= {"epoch": epoch, "seq": seq}
            self._outbox.add(machine, payload, change.importance)
        for row in change.earlier_rows:
            self._history.add(machine, row)
        if change.age_correction:
            self._history.correct_ages(machine, change.state.life, change.age_correction)
        if change.moved_rows:
            self._history.move(machine, change.moved_rows)
        if change.row:
            self._history.add(machine, change.row)
        if change.before_replacement:
            notes.write_note(self._db, notes.before_replacement(machine), change.before_replacement)
        self._db.execute(
            "INSERT INTO machines VALUES (?1, ?2, ?3, 0, ?4) "
            "ON CONFLICT (name) DO UPDATE SET epoch = ?2, seq = ?3, state = ?4",
            (machine, epoch, seq, self._overwriters[machine].pack(change.state)),
        )
        return payload

    def _last_number(self, machine: str, begins_epoch: bool) -> tuple[str, int]:
        """Returns its `epoch` and `seq`. A machine that is new, rescued or copied begins a new epoch."""
        query = "SELECT epoch, seq FROM machines WHERE name = ? AND epoch <> ''"
        found: tuple[str, int] | None = self._db.execute(query, (machine,)).fetchone()
        if found and not begins_epoch and found[0] not in self.lineage.past_of(machine).inherited:
            return found
        epoch = self.lineage.new_epoch()
        self.lineage = self.lineage.with_epoch(machine, epoch)
        return epoch, 0

    def _write(self, work: Callable[[], object]) -> bool:
        started = time.monotonic()
        try:
            self._guarded(lambda: self._transact(work))
        except (sqlite3.Error, OSError) as error:
            if not self.disk_problem:
                _log.error(
                    "cannot write to %s (%s); prognosis goes on, and reports wait in memory", self._folder, error
                )
            self.disk_problem = str(error)
            # A checkpoint lets the WAL start over, and delivered reports give their pages to new ones.
            with contextlib.suppress(sqlite3.Error):
                self._db.execute("PRAGMA wal_checkpoint(PASSIVE)")
            with contextlib.suppress(sqlite3.Error):
                self._transact(self._forget_sent)
            took_s = time.monotonic() - started
            self._retry_at = time.monotonic() + max(_RETRY_S, _REST_PER_FAILED_WRITE * took_s)
            return False
        if self.disk_problem and not self._held:
            _log.info("%s takes writes again", self._folder)
            self.disk_problem = None
            self._retry_at = 0.0
        return True

    def _transact(self, work: Callable[[], object]) -> None:
        """What is held in memory rolls back with the database."""
        before = self._outbox.copy(), self._history.copy(), self.lineage
        try:
            with self._db:
                work()
        except BaseException:
            self._outbox, self._history, self.lineage = before
            raise

    def _forget_sent(self) -> None:
        self._outbox.save_cursors()
        self._outbox.forget_sent(0)

    def _guarded(self, work: Callable[[], T]) -> T:
        """Does the work under the lock. If it meets corruption, rescues the database and does it again."""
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
        rescue(self._folder, error, self._on_progress)
        self.rescued = read_notice(self._folder)
        self.generation += 1
        self._open()
        _log.critical("%s. What could be read was kept, under a new epoch. Check the SD card.", self.rescued)
