"""One SQL dialect for SQLite and PostgreSQL, with `?` for parameters, and the schema's versions."""

import contextlib
import re
import sqlite3
import threading
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from wearline.errors import InputError

# Version n is reached by running the first n of these. Never edit one that has been released.
_MIGRATIONS = (
    """
    CREATE TABLE gateways (site TEXT NOT NULL, gateway TEXT NOT NULL, online INTEGER NOT NULL,
        changed_at DOUBLE PRECISION NOT NULL, challenge TEXT NOT NULL, disk TEXT, PRIMARY KEY (site, gateway));
    CREATE TABLE machines (id {key}, site TEXT NOT NULL, gateway TEXT NOT NULL, machine TEXT NOT NULL,
        epoch TEXT, seq BIGINT, latest TEXT, details TEXT, observed_at DOUBLE PRECISION, contact_at DOUBLE PRECISION,
        interval_s DOUBLE PRECISION, UNIQUE (site, gateway, machine));
    CREATE TABLE streams (id {key}, machine_id BIGINT NOT NULL, epoch TEXT NOT NULL, highest BIGINT NOT NULL,
        missing TEXT NOT NULL, gone BIGINT NOT NULL, ask_at DOUBLE PRECISION, asks INTEGER NOT NULL,
        thinned_to BIGINT NOT NULL, UNIQUE (machine_id, epoch));
    CREATE TABLE reports (stream_id BIGINT NOT NULL, seq BIGINT NOT NULL, life BIGINT NOT NULL,
        age DOUBLE PRECISION NOT NULL, observed_at DOUBLE PRECISION NOT NULL, rul_median DOUBLE PRECISION,
        rul_low DOUBLE PRECISION, rul_high DOUBLE PRECISION, alarm TEXT NOT NULL, status TEXT NOT NULL,
        has_features INTEGER NOT NULL, payload {blob} NOT NULL, PRIMARY KEY (stream_id, seq));
    CREATE TABLE lives (stream_id BIGINT NOT NULL, life BIGINT NOT NULL, age DOUBLE PRECISION NOT NULL,
        outcome TEXT NOT NULL, mode TEXT, ended_at DOUBLE PRECISION NOT NULL, PRIMARY KEY (stream_id, life));
    CREATE TABLE requests (number {key}, id TEXT NOT NULL UNIQUE, machine_id BIGINT NOT NULL, action TEXT NOT NULL,
        arguments {blob} NOT NULL, created_at DOUBLE PRECISION NOT NULL, state TEXT NOT NULL, challenge TEXT,
        digest TEXT, sent_at DOUBLE PRECISION, sends INTEGER NOT NULL, answer TEXT, result {blob});
    CREATE TABLE alarm_changes (id {key}, body TEXT NOT NULL, attempts INTEGER NOT NULL,
        due_at DOUBLE PRECISION NOT NULL);
    CREATE TABLE counters (name TEXT PRIMARY KEY, value BIGINT NOT NULL)
    """,
    "ALTER TABLE streams ADD COLUMN awaited TEXT NOT NULL DEFAULT '[]'",
    """
    CREATE TABLE evidence (number {key}, machine_id BIGINT NOT NULL, id TEXT NOT NULL, digest TEXT NOT NULL,
        baseline TEXT NOT NULL, occasion TEXT NOT NULL, has_waveform INTEGER NOT NULL, circumstances TEXT NOT NULL,
        content {blob} NOT NULL, UNIQUE (machine_id, id));
    CREATE TABLE evidence_parts (machine_id BIGINT NOT NULL, digest TEXT NOT NULL, start INTEGER NOT NULL,
        size INTEGER NOT NULL, data {blob} NOT NULL, PRIMARY KEY (machine_id, digest, start))
    """,
    """
    CREATE TABLE routes (site TEXT NOT NULL, gateway TEXT NOT NULL, machine TEXT NOT NULL,
        machine_id BIGINT NOT NULL, PRIMARY KEY (site, gateway, machine, machine_id));
    CREATE INDEX routes_to_machine ON routes (machine_id);
    CREATE TABLE identities (site TEXT NOT NULL, gateway TEXT NOT NULL, instances TEXT NOT NULL,
        returned_at DOUBLE PRECISION, shared_at DOUBLE PRECISION, PRIMARY KEY (site, gateway));
    ALTER TABLE machines ADD COLUMN stating_id BIGINT;
    ALTER TABLE machines ADD COLUMN stated_at DOUBLE PRECISION;
    ALTER TABLE machines ADD COLUMN returned_at DOUBLE PRECISION;
    ALTER TABLE machines ADD COLUMN reset_at DOUBLE PRECISION;
    ALTER TABLE machines ADD COLUMN retired_at DOUBLE PRECISION;
    ALTER TABLE machines ADD COLUMN renames BIGINT NOT NULL DEFAULT 0;
    ALTER TABLE streams ADD COLUMN sent_epoch TEXT;
    ALTER TABLE streams ADD COLUMN heard_as TEXT;
    ALTER TABLE streams ADD COLUMN follows TEXT
    """,
    """
    ALTER TABLE machines ADD COLUMN display_name TEXT;
    ALTER TABLE machines ADD COLUMN asset_number TEXT;
    ALTER TABLE machines ADD COLUMN level INTEGER;
    ALTER TABLE machines ADD COLUMN status TEXT;
    ALTER TABLE machines ADD COLUMN life BIGINT;
    ALTER TABLE machines ADD COLUMN left_s DOUBLE PRECISION;
    ALTER TABLE machines ADD COLUMN chance DOUBLE PRECISION;
    ALTER TABLE machines ADD COLUMN tie DOUBLE PRECISION;
    ALTER TABLE machines ADD COLUMN due_at DOUBLE PRECISION;
    ALTER TABLE machines ADD COLUMN outlook TEXT;
    ALTER TABLE machines ADD COLUMN ran DOUBLE PRECISION NOT NULL DEFAULT 0;
    ALTER TABLE machines ADD COLUMN watched_s DOUBLE PRECISION NOT NULL DEFAULT 0;
    ALTER TABLE machines ADD COLUMN backlog_at DOUBLE PRECISION;
    CREATE TABLE alarms (id {key}, kind TEXT NOT NULL, site TEXT NOT NULL, gateway TEXT NOT NULL, machine_id BIGINT,
        life BIGINT, level INTEGER NOT NULL, peak INTEGER NOT NULL, reason TEXT NOT NULL,
        started_at DOUBLE PRECISION NOT NULL, raised_at DOUBLE PRECISION, asked INTEGER NOT NULL,
        asked_at DOUBLE PRECISION, ended_at DOUBLE PRECISION, end_reason TEXT, acknowledged_at DOUBLE PRECISION,
        acknowledged_by TEXT, note TEXT, shelved_until DOUBLE PRECISION, shelved_by TEXT);
    CREATE INDEX alarms_by_end ON alarms (ended_at);
    CREATE INDEX alarms_by_machine ON alarms (machine_id);
    CREATE TABLE journal (id {key}, at DOUBLE PRECISION NOT NULL, deed TEXT NOT NULL, text TEXT NOT NULL, who TEXT,
        machine_id BIGINT, alarm_id BIGINT, life BIGINT, age DOUBLE PRECISION);
    CREATE INDEX journal_by_machine ON journal (machine_id);
    CREATE TABLE told (recipient TEXT NOT NULL, alarm_id BIGINT NOT NULL, asked INTEGER NOT NULL,
        PRIMARY KEY (recipient, alarm_id));
    CREATE TABLE notified (recipient TEXT PRIMARY KEY, busy_until DOUBLE PRECISION NOT NULL, failures INTEGER NOT NULL,
        sent_at DOUBLE PRECISION NOT NULL, in_a_row INTEGER NOT NULL, summary_at DOUBLE PRECISION NOT NULL);
    CREATE TABLE users (name_key TEXT PRIMARY KEY, name TEXT NOT NULL, role TEXT NOT NULL, password_hash TEXT NOT NULL,
        stamp TEXT NOT NULL UNIQUE);
    CREATE TABLE secrets (name TEXT PRIMARY KEY, value TEXT NOT NULL)
    """,
    """
    ALTER TABLE machines ADD COLUMN due_date TEXT;
    UPDATE machines SET due_at = observed_at WHERE level = 3
    """,
)
# Each table, with the column that the database numbers, if it has one.
TABLE_KEYS = dict(re.findall(r"CREATE TABLE (\w+) \((?:(\w+) {key})?", "".join(_MIGRATIONS)))
_ROWS_IN_A_PAGE = 500
_MIGRATION_LOCK = 0x57454152
_LOCKS = 1024  # names share them, as PostgreSQL's table of locks is small
# A monitor whose host dies closes no connection, and must not keep its locks for the hours that TCP would allow.
_SESSION = "SET idle_in_transaction_session_timeout = '60s'"


class StoreError(Exception):
    """The database cannot be used just now. Nothing of the transaction was kept."""


class Transaction:
    def __init__(self, connection: Any, is_postgres: bool) -> None:
        self._cursor = connection.cursor()
        self._is_postgres = is_postgres
        self.has_other_writers = is_postgres
        self.unless_locked = " FOR UPDATE SKIP LOCKED" if is_postgres else ""  # SQLite has one writer

    def run(self, sql: str, values: Sequence[object] = ()) -> list[tuple[Any, ...]]:
        self._cursor.execute(self._dialect(sql), values)
        return self._cursor.fetchall() if self._cursor.description else []

    def run_many(self, sql: str, rows: Iterable[Sequence[object]]) -> None:
        if rows := list(rows):
            self._cursor.executemany(self._dialect(sql), rows)

    def pages(self, sql: str) -> Iterator[list[tuple[Any, ...]]]:
        """For more rows than memory holds."""
        connection = self._cursor.connection
        with contextlib.closing(connection.cursor("pages") if self._is_postgres else connection.cursor()) as cursor:
            cursor.execute(sql)
            while rows := cursor.fetchmany(_ROWS_IN_A_PAGE):
                yield rows

    def hold_still(self) -> None:
        """Called first, it makes every query see the same moment, as SQLite's always do."""
        if self._is_postgres:
            self.run("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")

    def lock(self, names: Iterable[str]) -> None:
        """Until the transaction ends. Taken at once and in one order, so that two monitors cannot deadlock."""
        if self._is_postgres:
            keys = sorted({zlib.crc32(name.encode()) % _LOCKS for name in names})
            self.run("SELECT pg_advisory_xact_lock(?, key) FROM unnest(?::int[]) AS key", (_MIGRATION_LOCK, keys))

    def count(self, name: str, more: int) -> None:
        if more:
            self.run(
                "INSERT INTO counters VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET value = counters.value + ?",
                (name, more, more),
            )

    def _dialect(self, sql: str) -> str:
        return sql.replace("%", "%%").replace("?", "%s") if self._is_postgres else sql


class Database:
    """`url` is postgresql://..., sqlite:///PATH or a plain path. Each thread gets its own connection."""

    def __init__(self, url: str, must_exist: bool = False) -> None:
        self.is_postgres = url.startswith(("postgresql://", "postgres://"))
        if not self.is_postgres and "://" in url and not url.startswith("sqlite:///"):
            raise InputError("--db must be a file, sqlite:///FILE or postgresql://...")
        self._target = url if self.is_postgres else url.removeprefix("sqlite:///")
        self.name = _without_secrets(self._target)
        if must_exist and not (self.is_postgres or Path(self._target).exists()):
            raise InputError(f"there is no database {self.name}; check --db")
        self._local = threading.local()
        self._errors: tuple[type[Exception], ...] = (sqlite3.Error,)
        if self.is_postgres:
            import psycopg

            self._connect_postgres = psycopg.connect
            self._errors = (psycopg.Error,)
        try:
            self._migrate()
        except StoreError as error:
            raise InputError(f"cannot open the database {self.name}: {error}; check --db") from None

    @contextlib.contextmanager
    def transaction(self, write: bool = False) -> Iterator[Transaction]:
        try:
            connection = self._connection()
            connection.execute("BEGIN IMMEDIATE" if write and not self.is_postgres else "BEGIN")
            try:
                yield Transaction(connection, self.is_postgres)
                connection.execute("COMMIT")
            except BaseException:
                with contextlib.suppress(*self._errors):
                    connection.execute("ROLLBACK")
                raise
        except self._errors as error:
            self.close()
            raise StoreError(" ".join(str(error).replace(self._target, self.name).split())) from None

    def close(self) -> None:
        """This thread's connection."""
        if connection := self._local.__dict__.pop("connection", None):
            connection.close()

    def _connection(self) -> Any:
        if not hasattr(self._local, "connection"):
            if self.is_postgres:
                self._local.connection = self._connect_postgres(
                    self._target, autocommit=True, connect_timeout=10, keepalives_idle=30, tcp_user_timeout=60_000
                )
                self._local.connection.execute(_SESSION)
            else:
                self._local.connection = sqlite3.connect(Path(self._target), isolation_level=None, timeout=30)
                # A report is acknowledged once it is committed, so the commit must outlive a power cut.
                self._local.connection.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL;")
        return self._local.connection

    def _migrate(self) -> None:
        types = {"key": "INTEGER PRIMARY KEY", "blob": "BLOB"}
        with self.transaction(write=True) as db:
            if self.is_postgres:
                types = {"key": "BIGSERIAL PRIMARY KEY", "blob": "BYTEA"}
                db.run("SELECT pg_advisory_xact_lock(?)", (_MIGRATION_LOCK,))
            db.run("CREATE TABLE IF NOT EXISTS schema_versions (version INTEGER PRIMARY KEY)")
            version = db.run("SELECT max(version) FROM schema_versions")[0][0] or 0
            if version > len(_MIGRATIONS):
                raise InputError(f"{self.name} has schema version {version}, newer than this release; upgrade Wearline")
            for number, script in enumerate(_MIGRATIONS[version:], start=version + 1):
                for statement in script.format(**types).split(";"):
                    db.run(statement)
                db.run("INSERT INTO schema_versions VALUES (?)", (number,))


def _without_secrets(url: str) -> str:
    """Takes out the user, the password and the query, which can hold a password too."""
    return re.sub(r"(//)[^/]*@|\?.*", r"\1", url)
