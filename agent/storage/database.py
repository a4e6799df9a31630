"""The state database: its schema, its versions, and how corruption shows."""

import contextlib
import sqlite3
from collections.abc import Callable, Iterator
from pathlib import Path

from agent.storage.packing import Corrupt
from wearline.errors import InputError

FILE_NAME = "state.db"
NO_ROOM_FOR_INDEX = (sqlite3.SQLITE_IOERR_SHMOPEN, sqlite3.SQLITE_IOERR_SHMSIZE)  # that of the WAL
_PAGE_BYTES = 512
_WAL_BYTES = 2**21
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
    """
    CREATE TABLE notes (name TEXT PRIMARY KEY, content BLOB NOT NULL);
    ALTER TABLE history ADD COLUMN wall_s REAL;
    """,
    "",  # no table changes, but a machine's state may be packed by an Overwriter
    "ALTER TABLE history ADD COLUMN details BLOB;",  # and a machine's state holds each detector's under its own name
)
_STEPS_BETWEEN_PROGRESS = 100_000


def is_corruption(error: Exception) -> bool:
    """A full or failing disk is not corruption."""
    code = getattr(error, "sqlite_errorcode", None)
    if code is None:
        return isinstance(error, Corrupt | UnicodeDecodeError) or "decode" in str(error)
    lost_schema = str(error).startswith(("no such", "unsupported file format"))
    return lost_schema or code & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def open_database(folder: Path, on_progress: Callable[[], None] | None = None) -> sqlite3.Connection:
    """Creates, checks and migrates the database. Only the process that holds the folder's lock may call it."""
    try:
        return _open(folder / FILE_NAME, "NORMAL", on_progress)
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode not in NO_ROOM_FOR_INDEX:
            raise
    # This keeps the WAL's index in memory instead, at the price of shutting readers out.
    return _open(folder / FILE_NAME, "EXCLUSIVE", on_progress)


def _open(path: Path, locking_mode: str, on_progress: Callable[[], None] | None) -> sqlite3.Connection:
    db = sqlite3.connect(path, check_same_thread=False)
    try:
        db.execute(f"PRAGMA locking_mode={locking_mode}")
        db.set_progress_handler(on_progress, _STEPS_BETWEEN_PROGRESS)
        version = _version(db, path)
        # A commit writes every page that it touches whole, so small pages spare the card.
        db.execute(f"PRAGMA page_size={_PAGE_BYTES}")
        # In WAL mode only FULL keeps a commit through a power cut.
        db.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA cache_size=-512;")
        db.execute(f"PRAGMA journal_size_limit={_WAL_BYTES}")  # gives back what a slow reader let it grow to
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
    """Opens one consistent view, beside a running agent. Keep it short: an open reader lets the WAL grow."""
    path = folder / FILE_NAME
    if not path.exists():
        raise InputError(f"there is no state in {folder} yet; start the agent once with `wearline run`")
    try:
        with contextlib.closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as db:
            _version(db, path)
            db.execute("BEGIN")
            yield db
    except (sqlite3.Error, Corrupt) as error:
        raise InputError(f"cannot read {path}: {error}; {_remedy(error)}") from None


def _remedy(error: Exception) -> str:
    if is_corruption(error):
        return "`wearline run` saves what it can"
    if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
        return "if the agent started on a full disk, free some space and restart it"
    return "check the free space, and that you may write there"


def _version(db: sqlite3.Connection, path: Path) -> int:
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    if version > len(_MIGRATIONS):
        raise InputError(f"{path} has schema version {version}, newer than this release reads; upgrade Wearline")
    return version
