"""Reports as gateways send them, and a look into the monitor's store."""

import json
import sqlite3
from collections import Counter
from contextlib import closing
from datetime import UTC, datetime
from functools import cache

from monitor.receiving.parsing import parse
from monitor.store import users
from monitor.store.ingest import ingest

NOW = 1_800_000_000.0
PASSWORD = "a long password"


def report(seq, at=NOW, **fields):
    figures = {"rul_mean": 50.0, "rul_median": 48.0, "rul_low": 20.0, "rul_high": 90.0, "status": "ok", "alarm": "ok"}
    when = datetime.fromtimestamp(at, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    return {"v": 1, "epoch": "e1", "seq": seq, "time": when, "age": 1.0, "time_unit": "hours"} | figures | fields


def deliver(database, *payloads, topic="wearline/plant/gw/pump/report", now=NOW, retained=False, **options):
    messages = [parse(topic, json.dumps(payload).encode(), retained) for payload in payloads]
    with database.transaction(write=True) as db:
        return ingest(db, messages, now, Counter(), **options)


@cache
def _password_hash():
    return users.hashed(PASSWORD)


def add_user(database, name, role):
    with database.transaction(write=True) as db:
        users.add_user(db, name, users.Role(role), _password_hash(), "test", NOW)


def query(path, sql):
    """Empty until the monitor has made its tables."""
    try:
        with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as db:
            return db.execute(sql).fetchall()
    except sqlite3.OperationalError:
        return []
