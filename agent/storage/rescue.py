"""Copies what can still be read from a corrupt database into a new one. Safe to interrupt at any point.

The notice is on disk before the new database is, and stays until it has been reported. Without it, a
machine whose state was lost would pass for a new one.
"""

import contextlib
import shutil
import sqlite3
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import Any

from agent.storage.database import FILE_NAME, NO_ROOM_FOR_INDEX, open_database
from agent.storage.folder import tend_reserve
from agent.storage.packing import Corrupt, unpack
from wearline.durable import replace_file
from wearline.errors import InputError

_NOTICE_NAME = "rescued"
# Each table, the most valuable first, with the position of the column whose checksum shows a sound row.
_PACKED_COLUMN = {"machines": 4, "notes": 1, "layouts": 1, "history": 5, "reports": 6, "set_aside": 2}
_EXPENDABLE = ("reports", "set_aside")
_SPARE_BYTES = 4_000_000
_ROWS_A_COMMIT = 200
_SKIPS = (1, 4, 16, 256, 4096, 65536, 2**20, 2**24)


def rescue(folder: Path, cause: Exception, on_progress: Callable[[], None]) -> None:
    path = folder / FILE_NAME
    staging = folder / "rescue"
    names = (folder / f"{FILE_NAME}.corrupt-{number}" for number in count(1))
    aside = next(name for name in names if not name.exists())
    notice = f"the database was corrupt ({cause}); it is set aside as {aside.name}"
    shutil.rmtree(staging, ignore_errors=True)
    tend_reserve(folder)
    try:
        staging.mkdir()
        with contextlib.closing(open_database(staging)) as new, contextlib.closing(sqlite3.connect(path)) as old:
            if not _copy(old, new, folder, on_progress):
                notice += ", and there was no room to save all its reports"
            # Only this file moves, and closing would pass over a checkpoint that fails.
            new.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        replace_file(folder / _NOTICE_NAME, notice.encode(errors="replace"))
        for suffix in ("-wal", "-shm"):
            with contextlib.suppress(FileNotFoundError):
                Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
        aside.hardlink_to(path)
        (staging / FILE_NAME).replace(path)
    except (sqlite3.Error, OSError) as error:
        raise InputError(
            f"{path} is corrupt ({cause}), and a sound copy cannot be written ({error}); "
            "free some space or replace the card, and start again"
        ) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def read_notice(folder: Path) -> str | None:
    """Returns the notice of a rescue that has not been reported yet."""
    path = folder / _NOTICE_NAME
    if not path.exists():
        return None
    return path.read_text(errors="replace") or "the database was corrupt"


def clear_notice(folder: Path) -> None:
    with contextlib.suppress(OSError):  # it is then told once more
        (folder / _NOTICE_NAME).unlink()


def _copy(old: sqlite3.Connection, new: sqlite3.Connection, folder: Path, on_progress: Callable[[], None]) -> bool:
    """Copies the sound rows, and returns whether there was room for them all."""
    with contextlib.suppress(sqlite3.Error):
        old.execute("PRAGMA writable_schema=ON")  # lets a cut file be read as far as it goes
    had_room = True
    for table, packed in _PACKED_COLUMN.items():
        width = len(new.execute(f"SELECT * FROM {table} LIMIT 0").description)
        for number, row in enumerate(_readable_rows(old, table)):
            on_progress()
            if number % _ROWS_A_COMMIT == 0:
                new.commit()
                if table in _EXPENDABLE and shutil.disk_usage(folder).free < _SPARE_BYTES:
                    had_room = False
                    break
            with contextlib.suppress(Corrupt, sqlite3.IntegrityError):
                if packed < len(row) <= width:
                    unpack(row[packed])
                    newer_columns = (None,) * (width - len(row))  # that an earlier schema lacks
                    new.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * width)})", row + newer_columns)
    # Reports may have been lost, so numbering starts again under a new epoch.
    new.execute("UPDATE machines SET epoch = '', seq = 0")
    new.execute("UPDATE machines SET sent_id = min(sent_id, (SELECT coalesce(max(id), 0) FROM reports))")
    new.commit()
    return had_room


def _readable_rows(db: sqlite3.Connection, table: str) -> Iterator[tuple[Any, ...]]:
    """Steps over damaged pages, with ever longer strides."""
    after = 0
    failures = 0
    while failures < len(_SKIPS):
        try:
            row = db.execute(
                f"SELECT rowid, * FROM {table} WHERE rowid > ? ORDER BY rowid LIMIT 1", (after,)
            ).fetchone()
        except (sqlite3.Error, UnicodeDecodeError) as error:
            if getattr(error, "sqlite_errorcode", None) in NO_ROOM_FOR_INDEX:
                raise  # the rows are there, and must not be taken for lost
            after = after + _SKIPS[failures]
            failures = failures + 1
            continue
        if row is None:
            return
        after = max(row[0], after + 1)
        failures = 0
        yield row[1:]
