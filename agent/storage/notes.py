"""Small named values in the state database."""

import sqlite3
from typing import TypeVar

from agent.storage.packing import pack, unpack_as
from wearline.codec import encode

T = TypeVar("T")


def read_note(db: sqlite3.Connection, name: str, kind: type[T]) -> T | None:
    """A reader may meet a database that the agent has not migrated yet."""
    if not db.execute("SELECT 1 FROM sqlite_master WHERE name = 'notes'").fetchone():
        return None
    found = db.execute("SELECT content FROM notes WHERE name = ?", (name,)).fetchone()
    return unpack_as(kind, found[0]) if found else None


def write_note(db: sqlite3.Connection, name: str, value: object) -> None:
    db.execute("REPLACE INTO notes VALUES (?, ?)", (name, pack(encode(value))))


def before_replacement(machine: str) -> str:
    """Names the note with that machine's state from just before its last replacement."""
    return f"before replacement/{machine}"
