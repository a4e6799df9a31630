"""Copies a whole store into an empty one. A backup is a SQLite store, whichever kind it was made from."""

import contextlib
import shutil
import sqlite3
import tempfile
from pathlib import Path

from monitor.store.database import TABLE_KEYS, Database, Transaction
from wearline.errors import InputError

_MADE_ON_FIRST_USE = ("secrets", "notified", "counters")  # an unused store may have rows in these


def back_up(source: Database, path: Path) -> int:
    """Safe beside a running monitor. The file appears only once it is whole. Returns the count of reports."""
    if path.exists():
        raise InputError(f"{path} exists already; name a new file")
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".backup-") as folder:
        draft = Path(folder) / "draft.db"
        draft.touch(0o600)  # it holds the passwords' hashes
        with contextlib.closing(Database(str(draft))) as target:
            reports = _copy(source, target)
        with contextlib.closing(sqlite3.connect(draft)) as db:
            db.execute("PRAGMA journal_mode=DELETE")  # so that it is one file, and opens on a read-only medium
        draft.rename(path)
    return reports


def restore(path: Path, url: str) -> int:
    """The backup itself is never changed: an older one is brought up to date in a copy."""
    _check(path)
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copyfile(path, Path(folder) / "backup.db")
        with contextlib.closing(Database(str(copy))) as source, contextlib.closing(Database(url)) as target:
            return _copy(source, target)


def _check(path: Path) -> None:
    if path.with_name(f"{path.name}-wal").exists():
        raise InputError(f"{path} is in use, or was not closed; make a backup of it with `wearline backup`")
    path.stat()
    try:
        with contextlib.closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as db:
            db.execute("SELECT version FROM schema_versions")
            verdict = db.execute("PRAGMA quick_check(1)").fetchone()[0]
    except sqlite3.Error as error:
        verdict = str(error)
    if verdict != "ok":
        raise InputError(f"{path} is damaged, or no backup of a monitor ({verdict}); use another")


def _copy(source: Database, target: Database) -> int:
    with source.transaction() as reading, target.transaction(write=True) as writing:
        reading.hold_still()
        for table in TABLE_KEYS:
            if table not in _MADE_ON_FIRST_USE and writing.run(f"SELECT 1 FROM {table} LIMIT 1"):
                raise InputError(f"{target.name} is not empty, and is left as it is; restore into a new --db")
        for table, key in TABLE_KEYS.items():
            _copy_table(reading, writing, table)
            if key and target.is_postgres:
                writing.run(f"SELECT setval(pg_get_serial_sequence('{table}', '{key}'), max({key})) FROM {table}")
        return int(writing.run("SELECT count(*) FROM reports")[0][0])


def _copy_table(reading: Transaction, writing: Transaction, table: str) -> None:
    """Both stores have had the same migrations, so their columns are in the same order."""
    writing.run(f"DELETE FROM {table}")
    for rows in reading.pages(f"SELECT * FROM {table}"):
        writing.run_many(f"INSERT INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)
