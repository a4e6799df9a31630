"""The state database, on real files."""

import random
import resource
import sqlite3
from contextlib import closing, contextmanager

import numpy as np
import pytest

from agent.config.schema import Limits
from agent.storage.change import Change
from agent.storage.history import Columns, HistoryRow
from agent.storage.machine_state import MachineState
from agent.storage.outbox import Importance
from agent.storage.store import Store
from wearline.errors import InputError
from wearline.health.odometer import Odometer
from wearline.mqtt.report import Report
from wearline.readings import Observation, Reading
from wearline.statuses import Alarm, Status

COLUMNS = Columns((Reading("x", "x"),), None)


def commit(store, number, machine="m", importance=Importance.ROUTINE, life=1):
    filler = random.Random(number).randbytes(200).hex()
    report = Report(time="", life=life, age=number, time_unit="hours", status=Status.OK, alarm=Alarm.OK, detail=filler)
    row = HistoryRow(life, COLUMNS, Observation(float(number), np.array([number / 2])))
    store.commit(Change(machine, MachineState(odometer=Odometer(float(number))), report, importance, row))


def waiting(store, machine="m"):
    return [queued.payload for queued in store.waiting(machine, 0, 10**6)]


@contextmanager
def full_disk():
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("seed", range(3))
def test_at_the_cap_routine_reports_are_thinned_and_each_one_is_accounted_for(tmp_path, seed):
    chance, events, made = random.Random(seed), set(), {"a": 0, "b": 0}
    with closing(Store(tmp_path, Limits(outbox_size=60_000))) as store:
        for number in range(1200):
            machine, importance = chance.choice("aab"), chance.choices(list(Importance), [90, 7, 3])[0]
            commit(store, number, machine, importance)
            made[machine] += 1
            events |= {number} if importance == Importance.EVENT else set()
        kept = {machine: waiting(store, machine) for machine in made}
        assert store.summary()["thinned"] == 1200 - sum(map(len, kept.values())) > 900
    assert events <= {report["age"] for reports in kept.values() for report in reports}
    for machine, reports in kept.items():
        told = [seq for r in reports for seq in range(r.get("dropped", [r["seq"]])[0], r["seq"] + 1)]
        assert told == list(range(1, made[machine] + 1))


def test_delivered_reports_do_not_pile_up_or_come_again(tmp_path):
    with closing(Store(tmp_path, Limits(outbox_size=60_000))) as store:
        for number in range(300):
            commit(store, number)
            store.delivered("m", store.waiting("m", 0, 1)[0].id, 1, store.generation)
    with closing(Store(tmp_path, Limits())) as store:
        assert (waiting(store), store.newest["m"]["seq"]) == ([], 300)
    with closing(sqlite3.connect(tmp_path / "state.db")) as db:
        assert db.execute("SELECT total(length(payload)) FROM reports").fetchone()[0] < 10_000


def test_history_is_bounded_and_keeps_the_start_the_spread_and_the_end(tmp_path):
    with closing(Store(tmp_path, Limits(history_rows=64, history_lives=1))) as store:
        for number in range(1000):
            commit(store, number)
        ages = [row.age for row in store.history("m")]
        assert len(ages) <= 64
        assert (ages[0], ages[-16:]) == (0, list(range(984, 1000)))
        assert np.diff(ages).max() < 80
        for life in (2, 3):
            commit(store, 0, life=life)
        assert [bool(store.history("m", life)) for life in (1, 2, 3)] == [False, True, True]


def test_a_full_disk_holds_reports_back_unnumbered_and_loses_none(tmp_path, caplog):
    with closing(Store(tmp_path, Limits())) as store:
        commit(store, 0)
        caplog.set_level("CRITICAL")  # the log's own file is full too
        with full_disk():
            for number in range(1, 50):
                commit(store, number)
            during = dict(store.newest["m"]), store.disk_problem, waiting(store), store.rescued
        assert (during[0]["age"], during[0]["seq"], during[0]["stored"]) == (49, None, False)
        assert (bool(during[1]), len(during[2]), during[3]) == (True, 1, None)
        assert store.flush()
        assert [(r["seq"], r["age"]) for r in waiting(store)] == [(n + 1, n) for n in range(50)]
        assert (store.disk_problem, store.newest["m"]["seq"]) == (None, 50)


@pytest.mark.parametrize("damage", ["page", "cut", "header", "bit"])
def test_a_corrupt_database_is_set_aside_and_what_can_be_read_is_kept(tmp_path, damage):
    with closing(Store(tmp_path, Limits())) as store:
        for number in range(300):
            commit(store, number)
        epoch = store.newest["m"]["epoch"]
    path = tmp_path / "state.db"
    with closing(sqlite3.connect(path)) as db:
        (blob,) = db.execute("SELECT payload FROM reports WHERE id = 150").fetchone()
        (page_size,) = db.execute("PRAGMA page_size").fetchone()
    content = bytearray(path.read_bytes())
    place = content.index(blob)
    if damage == "page":
        content[place - place % page_size : place - place % page_size + page_size] = b"\xff" * page_size
    elif damage == "cut":
        del content[-5 * page_size :]
    elif damage == "header":
        content[:100] = bytes(100)
    else:
        content[place + 50] ^= 1
    path.write_bytes(content)
    with closing(Store(tmp_path, Limits())) as store:
        saved = waiting(store)
        assert "set aside as state.db.corrupt-1" in store.rescued
        assert (tmp_path / "state.db.corrupt-1").stat().st_size
        if damage != "header":
            assert 200 < len(saved) < 300
            assert store.states()["m"].odometer.age == 299
        commit(store, 300)
        assert waiting(store)[-1]["seq"] == 1
        assert waiting(store)[-1]["epoch"] != epoch


def test_a_newer_schema_is_refused_and_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "state.db")) as db:
        db.execute("PRAGMA user_version=99")
    before = (tmp_path / "state.db").read_bytes()
    with pytest.raises(InputError, match="schema version 99"):
        Store(tmp_path, Limits())
    assert (tmp_path / "state.db").read_bytes() == before
