"""Each machine's state and the outbox. A state and its report commit together, before anything is sent."""

import secrets
import sqlite3
import threading
from dataclasses import dataclass
from pathlib import Path

import msgpack

from agent.messages import Payload
from firmware_bridge.errors import InputError

_SCHEMA = """
CREATE TABLE IF NOT EXISTS machines (
    name TEXT PRIMARY KEY, epoch TEXT NOT NULL, seq INTEGER NOT NULL, state BLOB NOT NULL, newest BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS outbox (id INTEGER PRIMARY KEY AUTOINCREMENT, machine TEXT NOT NULL, payload BLOB NOT NULL);
"""


@dataclass(frozen=True)
class Queued:
    id: int
    machine: str
    payload: Payload


class Store:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._lock = threading.Lock()
        try:
            self._db = sqlite3.connect(folder / "state.db", check_same_thread=False)
            # In WAL mode only FULL keeps a commit through a power cut.
            self._db.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL;" + _SCHEMA)
        except sqlite3.Error as error:
            raise InputError(f"cannot open the state in {folder}: {error}") from None

    def state(self, machine: str) -> bytes | None:
        with self._lock:
            row = self._db.execute("SELECT state FROM machines WHERE name = ?", (machine,)).fetchone()
        return row[0] if row else None

    def commit(self, machine: str, state: bytes, report: Payload) -> None:
        """Numbers the report and stores it with the state that it came from."""
        with self._lock, self._db:
            row = self._db.execute("SELECT epoch, seq FROM machines WHERE name = ?", (machine,)).fetchone()
            epoch, seq = row or (secrets.token_hex(6), 0)
            payload = msgpack.packb({"epoch": epoch, "seq": seq + 1} | report)
            self._db.execute("REPLACE INTO machines VALUES (?, ?, ?, ?, ?)", (machine, epoch, seq + 1, state, payload))
            self._db.execute("INSERT INTO outbox (machine, payload) VALUES (?, ?)", (machine, payload))

    def newest(self) -> dict[str, Payload]:
        with self._lock:
            rows = self._db.execute("SELECT name, newest FROM machines").fetchall()
        return {name: msgpack.unpackb(payload) for name, payload in rows}

    def waiting(self, after: int, limit: int) -> list[Queued]:
        with self._lock:
            rows = self._db.execute("SELECT * FROM outbox WHERE id > ? ORDER BY id LIMIT ?", (after, limit)).fetchall()
        return [Queued(row_id, machine, msgpack.unpackb(payload)) for row_id, machine, payload in rows]

    def delivered(self, ids: list[int]) -> None:
        with self._lock, self._db:
            self._db.executemany("DELETE FROM outbox WHERE id = ?", [(row_id,) for row_id in ids])

    def close(self) -> None:
        with self._lock:
            self._db.close()
