"""Troubles that come together, or at the worst moment."""

import os
import shutil
import sqlite3
import threading
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import pytest

from agent.config.schema import Config, Limits, MachineConfig, Mqtt
from agent.runtime import lives
from agent.runtime.gateway import Gateway
from agent.runtime.machine import Machine
from agent.storage.change import Change
from agent.storage.database import reading
from agent.storage.folder import volatile_filesystem
from agent.storage.machine_state import MachineState, Rollout
from agent.storage.outbox import WINDOW
from agent.storage.packing import pack
from agent.storage.store import Store
from tests.agent.test_feeds import Sensor
from tests.agent.test_machine import IDLE, SOUND, at, machine
from tests.agent.test_store import commit, full_disk, waiting
from tests.rigs.commands import running, wait_until, write_config
from wearline.errors import InputError
from wearline.health.state import Health
from wearline.model.update import State
from wearline.statuses import Alarm


@contextmanager
def gateway(folder, url, *machines):
    agent = Gateway(Config(site="s", state_dir=folder, mqtt=Mqtt(url=url), machines=machines))
    thread = threading.Thread(target=agent.run)
    thread.start()
    try:
        yield
    finally:
        agent.stop()
        thread.join()


def edit(folder, statement, *values):
    with closing(sqlite3.connect(folder / "state.db")) as db, db:
        db.execute(statement, values)


def with_a_damaged_report(folder, count=300):
    with closing(Store(folder, Limits())) as store:
        for number in range(count):
            commit(store, number)
    edit(folder, "UPDATE reports SET payload = x'00' WHERE id = 5")


def test_a_rescue_is_told_even_if_the_agent_stops_straight_after(tmp_path, mosquitto, simulated):
    (tmp_path / "state.db").write_bytes(b"garbage" * 1000)
    Store(tmp_path, Limits()).close()
    seen, pump = (
        mosquitto.start().subscribe(),
        MachineConfig(name="m", source=Sensor(), model=simulated / "bearing.wlm"),
    )
    with gateway(tmp_path, mosquitto.url, pump):
        assert [report["status"] for report in seen.wait_for("/report", 2)[:2]] == ["state_reset", "age_unknown"]
    with closing(Store(tmp_path, Limits())) as store:
        assert not store.rescued


def test_a_rescue_that_cannot_be_written_changes_nothing(tmp_path):
    with_a_damaged_report(tmp_path)
    with closing(Store(tmp_path, Limits())) as store, full_disk(), pytest.raises(InputError, match="free some space"):
        waiting(store)
    assert not (tmp_path / "rescue").exists()
    with closing(Store(tmp_path, Limits())) as store:
        assert len(waiting(store)) == 299


def test_a_rescue_with_little_room_keeps_the_age_and_says_what_it_left(tmp_path, monkeypatch):
    with_a_damaged_report(tmp_path)
    usage = shutil.disk_usage(tmp_path)._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with closing(Store(tmp_path, Limits())) as store:
        waiting(store)
        assert (store.states()["m"].odometer.age, len(store.history("m"))) == (299, 300)
        assert "no room" in store.rescued


def test_a_long_rescue_shows_progress_for_the_watchdog(tmp_path):
    with_a_damaged_report(tmp_path)
    signs = []
    with closing(Store(tmp_path, Limits(), on_progress=lambda: signs.append(1))) as store:
        waiting(store)
    assert len(signs) >= 300


def test_state_from_a_newer_release_is_not_taken_for_corruption(tmp_path):
    with_a_damaged_report(tmp_path, 1)
    edit(tmp_path, "UPDATE machines SET state = ?", pack({"novelty": 1}))
    with pytest.raises(InputError, match="upgrade Wearline"):
        Store(tmp_path, Limits())
    assert not list(tmp_path.glob("*corrupt*"))


def test_it_starts_on_a_disk_with_no_room_at_all(tmp_path):
    with_a_damaged_report(tmp_path, 3)
    with full_disk():
        store = Store(tmp_path, Limits())
        commit(store, 3)
        found = store.states()["m"].odometer.age, len(waiting(store)), store.newest["m"]["stored"]
    with closing(store):
        assert found == (2, 3, False)
        assert store.flush()


def test_a_refused_write_does_not_read_the_whole_outbox_again(tmp_path):
    with closing(Store(tmp_path, Limits())) as store:
        commit(store, 0)
        statements = []
        store._db.set_trace_callback(statements.append)
        with full_disk():
            commit(store, 1)
        assert not [text for text in statements if text.startswith("SELECT") and "WHERE" not in text]
        assert store.backlog() == {"m": 1}


def test_thinning_spares_reports_on_their_way(tmp_path):
    told = []
    with closing(Store(tmp_path, Limits(outbox_size=50_000))) as store:
        for number in range(900):
            commit(store, number)
            if number % 300 == 30:
                flying = store.waiting("m", 0, WINDOW)
            if number % 300 == 299:
                assert store.waiting("m", 0, WINDOW) == flying
                store.delivered("m", flying[-1].id, WINDOW, store.generation)
                told += [queued.payload for queued in flying]
        told += waiting(store)
    assert len(told) < 400
    assert [seq for r in told for seq in range(r.get("dropped", [r["seq"]])[0], r["seq"] + 1)] == list(range(1, 901))


def test_the_wal_shrinks_once_a_slow_reader_lets_go(tmp_path):
    wal = tmp_path / "state.db-wal"
    with closing(Store(tmp_path, Limits())) as store:
        with reading(tmp_path) as db:
            db.execute("SELECT * FROM machines").fetchall()
            for number in range(700):
                commit(store, number)
        grown = wal.stat().st_size
        for number in range(3):
            commit(store, number)
        assert wal.stat().st_size <= 2**21 < grown


def test_a_state_folder_in_memory_is_noticed():
    assert volatile_filesystem(Path("/dev/shm")) == "tmpfs"


def test_an_error_in_one_machine_is_named_and_stops_no_other(tmp_path, mosquitto, monkeypatch):
    broken, take = {"bad"}, Machine.take
    monkeypatch.setattr(Machine, "take", lambda self, *given: 1 / 0 if self.name in broken else take(self, *given))
    seen = mosquitto.start().subscribe()
    with gateway(tmp_path, mosquitto.url, *(MachineConfig(name=name, source=Sensor()) for name in ("bad", "good"))):
        wait_until(lambda: len(seen.payloads("/good/report")) > 15, 15)
        (report,) = seen.payloads("/bad/report")
        assert (report["status"], "ZeroDivisionError" in report["detail"]) == ("no_signal", True)
        broken.clear()
        assert seen.wait_for("/bad/report", 2)[1]["status"] == "no_model"


def test_a_rolled_out_model_that_is_gone_gives_way_to_the_configured_one(tmp_path, mosquitto):
    with closing(Store(tmp_path, Limits())) as store:
        store.commit(Change("m", MachineState(model_id="abc", rollout=Rollout("abc", None))))
    seen = mosquitto.start().subscribe()
    with gateway(tmp_path, mosquitto.url, MachineConfig(name="m", source=Sensor())):
        assert wait_until(lambda: seen.payloads("/report"), 10)[0]["status"] == "no_model"


def test_correcting_the_initial_age_corrects_the_history_too(tmp_path, mosquitto):
    seen = mosquitto.start().subscribe()
    for hours in (500, 100):
        with gateway(tmp_path, mosquitto.url, MachineConfig(name="m", source=Sensor(), initial_age=f"{hours}h")):
            wait_until(lambda hours=hours: [r for r in seen.payloads("/report") if round(r["age"]) == hours])
    with closing(Store(tmp_path, Limits())) as store:
        assert {round(row.age) for row in store.history("m")} == {100}


@pytest.mark.parametrize(("counter_h", "age_lost"), [(901, False), (0, True)])
def test_a_source_with_its_own_ages_does_not_double_a_rescued_age(counter_h, age_lost):
    first = machine()
    row = first.take(replace(SOUND, age_s=900 * 3600.0), at(0)).row
    live = replace(first.setup, config=replace(first.setup.config, source=Sensor()))
    state = machine(lives.after_loss(live, [row])).take(replace(SOUND, age_s=counter_h * 3600.0), at(1)).state
    assert (state.odometer.age, state.age_lost) == (900, age_lost)


def test_removing_the_model_does_not_clear_the_alarm_unseen():
    state = MachineState(model_id="abc")
    watched = machine()
    watched.state = lives.with_history_replayed(
        replace(state, health=Health().with_model_state(State(alarm=Alarm.ACT))), watched.setup, []
    )
    assert [watched.take(each, at(0)).payload["alarm"] for each in (IDLE, SOUND, SOUND, SOUND)] == [
        "act",
        "act",
        "act",
        "ok",
    ]


def test_sigterm_ends_a_start_that_takes_long(tmp_path, mosquitto):
    """A model file that is a pipe holds the start up, as a long rescue or rebuild does."""
    config = write_config(tmp_path, mosquitto.url, [{"name": "m", "model": "m.wlm", "source": {"type": "simulator"}}])
    os.mkfifo(tmp_path / "m.wlm")
    with running("run", config, log=tmp_path / "log") as agent, (tmp_path / "m.wlm").open("wb"):
        agent.terminate()
        assert agent.wait(10) == 0
