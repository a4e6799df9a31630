"""Backups, and the databases of release 0.1 on both kinds of store."""

import contextlib
import shutil
import sqlite3

import pytest

from monitor.store import database as schema
from monitor.store.backup import back_up, restore
from monitor.store.database import TABLE_KEYS, Database
from tests.rigs import postgres as rig
from tests.rigs.alarms import Plant
from tests.rigs.commands import refusal, wearline
from tests.rigs.data import ROOT
from tests.rigs.evidence import deliver_evidence, made
from tests.rigs.monitor import add_user
from wearline.errors import InputError

postgres, store = rig.postgres, rig.store
OF_0_1 = ROOT / "tests" / "compatibility" / "0.1" / "monitor.db"


def everything(database):
    return {table: sorted(map(repr, rig.rows(database, f"SELECT * FROM {table}"))) for table in TABLE_KEYS}


def empty_like(store, request, tmp_path):
    return request.getfixturevalue("postgres").new_database() if store.is_postgres else str(tmp_path / "new.db")


def test_a_backup_restores_whole_and_goes_on(store, request, tmp_path):
    plant = Plant(store).says(alarm="plan").says("fan").gateway("online")
    plant.client().post("/api/v1/machines/1/notes", json={"name": "Kim", "note": "Greased"})
    deliver_evidence(store, made("b1-0-sound"))
    add_user(store, "boss", "admin")
    assert back_up(store, tmp_path / "backup.db") == 2
    assert (tmp_path / "backup.db").stat().st_mode & 0o077 == 0
    url = empty_like(store, request, tmp_path)
    restore(tmp_path / "backup.db", url)
    with contextlib.closing(Database(url)) as restored:
        assert everything(restored) == everything(store)
        assert len(Plant(restored).says("another", alarm="act").alarms()) == 2
    with pytest.raises(InputError, match="is not empty"):
        restore(tmp_path / "backup.db", url)


def test_a_database_of_the_first_release_migrates_and_shows_every_page(store, request, tmp_path, monkeypatch):
    url = empty_like(store, request, tmp_path)
    with (
        monkeypatch.context() as then,
        contextlib.closing(sqlite3.connect(shutil.copy(OF_0_1, tmp_path / "old.db"))) as old,
    ):
        then.setattr(schema, "_MIGRATIONS", schema._MIGRATIONS[:2])
        with contextlib.closing(Database(url)) as former, former.transaction(write=True) as db:
            for table in ("gateways", "machines", "streams", "reports", "lives"):
                rows = old.execute(f"SELECT * FROM {table}").fetchall()
                db.run_many(f"INSERT INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)
        reports = old.execute("SELECT count(*) FROM reports").fetchone()[0]
    with contextlib.closing(Database(url)) as migrated:
        plant = Plant(migrated, "0")
        page = plant.client()
        assert [each.kind for each in plant.after(1).alarms()] == ["gateway"]
        assert page.get("/api/v1/machines/1/reports.csv").text.count("\n") == reports + 1
        for path in ("/", "/alarms", "/plan", "/users", "/machines/1"):
            assert page.get(path).status_code == 200
        assert ">pump</a>" in page.get("/").text


def test_the_commands_refuse_what_would_lose_something(tmp_path):
    old = shutil.copy(OF_0_1, tmp_path / "old.db")
    assert "Restored" in wearline("restore", old, "--db", tmp_path / "new.db")
    assert old.read_bytes() == OF_0_1.read_bytes()
    assert "exists already" in refusal("backup", old, "--db", tmp_path / "new.db")
    assert "no database" in refusal("backup", tmp_path / "b.db", "--db", tmp_path / "misspelt.db")
    (tmp_path / "cut.db").write_bytes(old.read_bytes()[:9000])
    assert "damaged" in refusal("restore", tmp_path / "cut.db", "--db", tmp_path / "third.db")
