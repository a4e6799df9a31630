"""The state database: its schema, its versions, and rescue when it is corrupt."""

import contextlib
import sqlite3
import zlib
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

import msgpack

from firmware_bridge.errors import InputError

FILE_NAME = "state.db"
_PAGE_BYTES = 1024
_APPLICATION_ID = 0x57454152  # "WEAR"
# Version n is reached by running the first n of these. Never edit one that has been released.
_MIGRATIONS = (
    """
    CREATE TABLE machines (name TEXT PRIMARY KEY, epoch TEXT NOT NULL, seq INTEGER NOT NULL,
        sent_id INTEGER NOT NULL, state BLOB NOT NULL);
    CREATE TABLE reports (id INTEGER PRIMARY KEY, machine TEXT NOT NULL, epoch TEXT NOT NULL, seq INTEGER NOT NULL,
        importance INTEGER NOT NULL, dropped INTEGER NOT NULL, payload BLOB NOT NULL);
    CREATE TABLE set_aside (id INTEGER PRIMARY KEY, machine TEXT NOT NULL, payload BLOB NOT NULL);
    CREATE TABLE layouts (id INTEGER PRIMARY KEY, columns BLOB NOT NULL);
    CREATE TABLE history (id INTEGER PRIMARY KEY, machine TEXT NOT NULL, life INTEGER NOT NULL, age REAL NOT NULL,
        layout INTEGER NOT NULL, readings BLOB NOT NULL);
    CREATE TABLE counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL) WITHOUT ROWID;
    """,
)
_PACKED_COLUMN = {"machines": 4, "reports": 6, "set_aside": 2, "layouts": 1, "history": 5}
_SKIPS = (1, 4, 16, 256, 4096, 65536, 2**20, 2**24)


class Corrupt(Exception):
    pass


def pack(plain: Any) -> bytes:
    """Compressed, which also gives a checksum: SQLite does not notice a flipped bit within a value."""
    squeezer = zlib.compressobj(1, wbits=12, memLevel=4)  # clearing the usual tables costs more than the work
    return squeezer.compress(msgpack.packb(plain)) + squeezer.flush()


def unpack(blob: bytes) -> Any:
    try:
        return msgpack.unpackb(zlib.decompress(blob))
    except (zlib.error, ValueError, TypeError) as error:
        raise Corrupt(f"a stored value is damaged ({error})") from None


def is_corruption(error: Exception) -> bool:
    """A full or failing disk is not corruption."""
    code = getattr(error, "sqlite_errorcode", None)
    if code is None:
        return isinstance(error, Corrupt | UnicodeDecodeError) or "decode" in str(error)
    lost_schema = str(error).startswith(("no such", "unsupported file format"))
    return lost_schema or code & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def open_database(folder: Path) -> sqlite3.Connection:
    """For the one process that holds the folder's lock. Creates, checks and migrates."""
    path = folder / FILE_NAME
    db = sqlite3.connect(path, check_same_thread=False)
    try:
        version = _version(db, path)
        # A commit writes every page that it touches whole, so small pages spare the card.
        db.execute(f"PRAGMA page_size={_PAGE_BYTES}")
        # In WAL mode only FULL keeps a commit through a power cut.
        db.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA cache_size=-512;")
        if (verdict := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise Corrupt(" ".join(verdict.split()))
        for number, script in enumerate(_MIGRATIONS[version:], start=version + 1):
            db.executescript(
                f"BEGIN; {script} PRAGMA user_version={number}; PRAGMA application_id={_APPLICATION_ID}; COMMIT;"
            )
    except BaseException:
        db.close()
        raise
    return db


@contextlib.contextmanager
def reading(folder: Path) -> Iterator[sqlite3.Connection]:
    """One consistent view, beside a running agent. Keep it short: an open reader lets the WAL grow."""
    path = folder / FILE_NAME
    if not path.exists():
        raise InputError(f"there is no state in {folder} yet; start the agent once with `wearline run`")
    try:
        with contextlib.closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as db:
            _version(db, path)
            db.execute("BEGIN")
            yield db
    except (sqlite3.Error, Corrupt) as error:
        remedy = "`wearline run` saves what it can" if is_corruption(error) else "check that you may write there"
        raise InputError(f"cannot read {path}: {error}; {remedy}") from None


def _version(db: sqlite3.Connection, path: Path) -> int:
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    if version > len(_MIGRATIONS):
        raise InputError(f"{path} has schema version {version}, newer than this release reads; upgrade Wearline")
    return version


def rescue(folder: Path) -> tuple[sqlite3.Connection, Path]:
    """Copies what can still be read into a new database, and sets the old one aside. Safe to interrupt."""
    path, staging = folder / FILE_NAME, folder / "rescue"
    staging.mkdir(exist_ok=True)
    for leftover in staging.iterdir():
        leftover.unlink()
    with contextlib.closing(open_database(staging)) as new, contextlib.closing(sqlite3.connect(path)) as old, new:
        with contextlib.suppress(sqlite3.Error):
            old.execute("PRAGMA writable_schema=ON")  # lets a cut file be read as far as it goes
        for table, packed in _PACKED_COLUMN.items():
            for row in _readable_rows(old, table):
                with contextlib.suppress(Corrupt, sqlite3.IntegrityError, sqlite3.OperationalError, IndexError):
                    unpack(row[packed])
                    new.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(row))})", row)
        # Reports may have been lost, so numbering starts again under a new epoch.
        new.execute("UPDATE machines SET epoch = '', seq = 0")
        new.execute("UPDATE machines SET sent_id = min(sent_id, (SELECT coalesce(max(id), 0) FROM reports))")
    aside = next(name for n in count(1) if not (name := folder / f"{FILE_NAME}.corrupt-{n}").exists())
    for suffix in ("-wal", "-shm"):
        with contextlib.suppress(FileNotFoundError):
            Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
    aside.hardlink_to(path)
    (staging / FILE_NAME).replace(path)
    staging.rmdir()
    return open_database(folder), aside


def _readable_rows(db: sqlite3.Connection, table: str) -> Iterator[tuple[Any, ...]]:
    """Steps over damaged pages, with ever longer strides."""
    after, failures = 0, 0
    while failures < len(_SKIPS):
        try:
            row = db.execute(
                f"SELECT rowid, * FROM {table} WHERE rowid > ? ORDER BY rowid LIMIT 1", (after,)
            ).fetchone()
        except (sqlite3.Error, UnicodeDecodeError):
            after, failures = after + _SKIPS[failures], failures + 1
            continue
        if row is None:
            return
        after, failures = max(row[0], after + 1), 0
        yield row[1:]
