"""The reports table. A report waits until its machine's cursor passes it, and is then kept a while for resending."""

import copy
import sqlite3
from collections import Counter
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from agent.storage.packing import pack, unpack
from wearline.mqtt.payloads import Payload

WINDOW = 20  # most reports of one machine that may be on their way
_THINNED_AT_ONCE = 20_000
_KEPT_ASIDE = 1000
_SENT_SHARE = 1 / 8  # of the cap, at most, holds delivered reports for resending
_THINNED_SHARE = 1 / 8  # of a machine's backlog, at most, goes in one pass
_CLEARED_TO = 0.9  # of a limit, so that the next report does not pass it again
_GROWTH_BEFORE_RETRY = 1.1  # if only events are left, thinning again for every report would be in vain
_AFTER = "id > ? AND id <= ? AND machine = ?"


class Importance(IntEnum):
    ROUTINE = 0
    ALARMED = 1  # routine, but under a standing alarm or the first with a new status
    EVENT = 2  # a change of alarm or a life event: never thinned


@dataclass(frozen=True)
class Queued:
    id: int
    machine: str
    payload: Payload


class _WaitingRow(NamedTuple):
    id: int
    epoch: str
    importance: int
    dropped: int  # how many reports just before it were thinned
    size: int


class Outbox:
    """Holds counts and cursors in memory. After a rollback, a copy from before must take its place."""

    def __init__(self, db: sqlite3.Connection, cap_bytes: int) -> None:
        self._db = db
        self._cap_bytes = cap_bytes
        self._thin_above = cap_bytes
        self.cursors: dict[str, int] = dict(db.execute("SELECT name, sent_id FROM machines"))
        self.last_ids: dict[str, int] = {}
        self._last_added: dict[str, Queued] = {}  # on a sound link, a report is not read back
        self.backlog: Counter[str] = Counter()
        self._waiting_bytes = 0
        self._sent_bytes = 0
        for row_id, machine, size in db.execute("SELECT id, machine, length(payload) FROM reports ORDER BY id"):
            self.last_ids[machine] = row_id
            if row_id > self.cursors.setdefault(machine, 0):
                self.backlog[machine] += 1
                self._waiting_bytes += size
            else:
                self._sent_bytes += size

    def copy(self) -> "Outbox":
        twin = copy.copy(self)
        twin.cursors = self.cursors.copy()
        twin.last_ids = self.last_ids.copy()
        twin._last_added = self._last_added.copy()
        twin.backlog = self.backlog.copy()
        return twin

    def add(self, machine: str, report: Payload, importance: Importance) -> None:
        blob = pack(report)
        row = (machine, report["epoch"], report["seq"], importance, blob)
        added = self._db.execute("INSERT INTO reports VALUES (NULL, ?, ?, ?, ?, 0, ?)", row)
        self.last_ids[machine] = added.lastrowid or 0
        self._last_added[machine] = Queued(self.last_ids[machine], machine, report)
        self.cursors.setdefault(machine, 0)
        self.backlog[machine] += 1
        self._waiting_bytes += len(blob)
        room = min(int(_SENT_SHARE * self._cap_bytes), self._cap_bytes - self._waiting_bytes)
        if self._sent_bytes > max(room, 0):
            self.forget_sent(int(_CLEARED_TO * room))
        if self._waiting_bytes > self._thin_above:
            self._thin()

    def waiting(self, machine: str, after_id: int, limit: int) -> list[Queued]:
        if self.backlog[machine] == 1 and (last := self._last_added.get(machine)):
            return [last] if last.id > after_id and limit else []
        return self.held(machine, max(after_id, self.cursors.get(machine, 0)), limit)

    def held(self, machine: str, after_id: int, limit: int) -> list[Queued]:
        """Whether delivered or not."""
        return self._select(_AFTER, (after_id, self.last_ids.get(machine, 0), machine), limit)

    def count_held(self, machine: str, after_id: int, limit: int) -> int:
        query = f"SELECT count(*) FROM (SELECT 1 FROM reports WHERE {_AFTER} LIMIT ?)"
        return int(self._db.execute(query, (after_id, self.last_ids.get(machine, 0), machine, limit)).fetchone()[0])

    def newest(self, machine: str) -> Payload:
        return self._select("id = ?", (self.last_ids[machine],), 1)[0].payload

    def delivered(self, machine: str, up_to_id: int) -> None:
        """Only moves the cursor in memory, so delivery goes on when the disk is full."""
        count, size = self._db.execute(
            "SELECT count(*), total(length(payload)) FROM reports WHERE id > ? AND id <= ? AND machine = ?",
            (self.cursors[machine], up_to_id, machine),
        ).fetchone()
        self.cursors[machine] = max(up_to_id, self.cursors[machine])
        self.backlog[machine] -= count
        self._waiting_bytes -= int(size)
        self._sent_bytes += int(size)
        if self._waiting_bytes <= self._cap_bytes:
            self._thin_above = self._cap_bytes

    def save_cursors(self) -> None:
        rows = [(cursor, machine) for machine, cursor in self.cursors.items()]
        self._db.executemany("UPDATE machines SET sent_id = ?1 WHERE name = ?2 AND sent_id != ?1", rows)

    def set_aside(self, queued: Queued) -> None:
        added = self._db.execute(
            "REPLACE INTO set_aside VALUES (?, ?, ?)", (queued.id, queued.machine, pack(queued.payload))
        )
        self._db.execute(
            "DELETE FROM set_aside WHERE id <= (SELECT id FROM set_aside ORDER BY id DESC LIMIT 1 OFFSET ?)",
            (_KEPT_ASIDE,),
        )
        self._count("set_aside", added.rowcount)

    def forget_sent(self, keep_bytes: int) -> None:
        """Deletes delivered reports, oldest first.

        Each machine's newest stays: it is the retained state, and keeps ids from being reused.
        """
        doomed = []
        query = "SELECT id, machine, length(payload) FROM reports WHERE id <= ? ORDER BY id"
        for row_id, machine, size in self._db.execute(query, (max(self.cursors.values(), default=0),)):
            if self._sent_bytes <= keep_bytes:
                break
            if row_id <= self.cursors[machine] and row_id != self.last_ids[machine]:
                doomed.append((row_id,))
                self._sent_bytes -= size
        self._db.executemany("DELETE FROM reports WHERE id = ?", doomed)

    def _thin(self) -> None:
        self._last_added.clear()  # it may have to tell of a dropped one
        for importance in (Importance.ROUTINE, Importance.ALARMED):
            while self._waiting_bytes > _CLEARED_TO * self._cap_bytes:
                dropped = sum(self._thin_machine(machine, importance) for machine in list(self.backlog))
                if not dropped:
                    break
        self._thin_above = max(self._cap_bytes, int(_GROWTH_BEFORE_RETRY * self._waiting_bytes))

    def _thin_machine(self, machine: str, importance: Importance) -> int:
        """Drops every second such report among the oldest. The next one that stays says how many went before it."""
        rows = self._db.execute(
            "SELECT id, epoch, importance, dropped, length(payload) FROM reports "
            "WHERE id > ? AND machine = ? ORDER BY id LIMIT -1 OFFSET ?",
            (self.cursors[machine], machine, WINDOW),
        )
        most = min(int(_THINNED_SHARE * self.backlog[machine]) + 1, _THINNED_AT_ONCE)
        pairs: list[tuple[_WaitingRow, _WaitingRow]] = []  # one to drop, and the one after it
        former = None
        for row in map(_WaitingRow._make, rows):
            if former and former.epoch == row.epoch and former.importance <= importance:
                pairs.append((former, row))
                former = None
            else:
                former = row
            if len(pairs) >= most:
                break
        for doomed, kept in pairs:
            self._db.execute("DELETE FROM reports WHERE id = ?", (doomed.id,))
            self._db.execute("UPDATE reports SET dropped = dropped + ? WHERE id = ?", (doomed.dropped + 1, kept.id))
            self._waiting_bytes -= doomed.size
        self.backlog[machine] -= len(pairs)
        self._count("thinned", len(pairs))
        return len(pairs)

    def _count(self, name: str, more: int) -> None:
        self._db.execute(
            "INSERT INTO counters VALUES (?1, ?2) ON CONFLICT (name) DO UPDATE SET value = value + ?2", (name, more)
        )

    def _select(self, where: str, values: tuple[object, ...], limit: int) -> list[Queued]:
        query = f"SELECT id, machine, dropped, payload FROM reports WHERE {where} ORDER BY id LIMIT ?"
        return [queued_from(*row) for row in self._db.execute(query, (*values, limit)).fetchall()]


def queued_from(row_id: int, machine: str, dropped: int, blob: bytes) -> Queued:
    payload = unpack(blob)
    if dropped:
        payload["dropped"] = [payload["seq"] - dropped, payload["seq"] - 1]
    return Queued(row_id, machine, payload)
