"""Observations that are not reported wait in memory, and a state is written over itself."""

import random
from contextlib import closing

import numpy as np
import pytest

from agent.config.schema import Limits
from agent.storage import store as store_module
from agent.storage.change import Change
from agent.storage.database import reading
from agent.storage.history import HistoryRow, read_history
from agent.storage.machine_state import MachineState, read_states
from agent.storage.packing import Corrupt, Overwriter, unpack
from agent.storage.store import Store
from agent.storage.unreported import MOST_WAITING
from firmware_bridge.simulator import simulate_bearing
from tests.agent.test_store import COLUMNS, commit, full_disk
from tests.rigs.commands import running, wait_until, wearline, write_config
from wearline.codec import encode
from wearline.errors import InputError
from wearline.files.recordings.npz import save_npz
from wearline.health.odometer import Odometer
from wearline.readings import Observation
from wearline.snapshot import Layout


def observe(store, number, machine="m"):
    row = HistoryRow(1, COLUMNS, Observation(float(number), np.array([number / 2])))
    store.commit(Change(machine, MachineState(odometer=Odometer(float(number))), row=row, may_wait=True))


def on_the_card(folder, machine="m"):
    """The stored age, and the ages of the stored rows."""
    with reading(folder) as db:
        state = read_states(db).get(machine)
        return state and state.odometer.age, [row.age for row in read_history(db, machine, 1)]


@pytest.mark.parametrize("seed", range(3))
def test_the_card_always_holds_a_whole_beginning_with_every_report(tmp_path, seed):
    chance = random.Random(seed)
    counts = {"a": 0, "b": 0}
    longest_wait = 0
    with closing(Store(tmp_path, Limits())) as store:
        for _ in range(300):
            machine = chance.choice("ab")
            is_reported = chance.random() < 0.03
            (commit if is_reported else observe)(store, counts[machine], machine)
            counts[machine] += 1
            age, ages = on_the_card(tmp_path, machine)
            assert ages == list(range(len(ages)))
            assert age == (ages[-1] if ages else None)
            assert len(ages) == counts[machine] or not is_reported
            longest_wait = max(longest_wait, counts[machine] - len(ages))
    assert longest_wait == MOST_WAITING - 1
    assert {machine: len(on_the_card(tmp_path, machine)[1]) for machine in counts} == counts


def test_a_slow_machine_is_written_when_its_time_is_up(tmp_path, monkeypatch):
    with closing(Store(tmp_path, Limits())) as store:
        observe(store, 0)
        observe(store, 1)
        store.write_overdue()
        assert on_the_card(tmp_path) == (None, [])
        monkeypatch.setattr(store_module, "LONGEST_WAIT_S", 0.0)
        store.write_overdue()
        assert on_the_card(tmp_path) == (1, [0, 1])


def test_a_backdated_replacement_sees_the_rows_that_wait(tmp_path):
    with closing(Store(tmp_path, Limits())) as store:
        observe(store, 0)
        assert [row.age for row in store.history("m")] == [0]


def test_they_outlast_a_full_disk(tmp_path):
    with closing(Store(tmp_path, Limits())) as store:
        with full_disk():
            for number in range(100):
                observe(store, number)
            assert store.disk_problem
        assert store.flush()
        assert on_the_card(tmp_path) == (99, list(range(100)))


def test_kills_between_reports_count_nothing_twice(tmp_path):
    bearing = simulate_bearing(3, layout=Layout(3200.0, 256, ("h",)))
    save_npz(tmp_path / "life.npz", list(bearing.snapshots(bearing.life_s / 400)))

    def config(state_dir, speed):
        machine = {"name": "m", "source": {"type": "replay", "path": "life.npz", "speed": speed}}
        return write_config(tmp_path, None, [machine], state_dir=state_dir, report_interval="15min")

    wearline("run", config("calm", "max"))
    killed = tmp_path / "killed"
    for least in (20, 100, 200):
        with running("run", config("killed", bearing.life_s / 2), log=tmp_path / "log"):
            wait_until(lambda least=least: rows_in(killed) > least)
    wearline("run", config("killed", "max"))
    assert on_the_card(killed) == on_the_card(tmp_path / "calm")
    with reading(killed) as ours, reading(tmp_path / "calm") as theirs:
        assert encode(read_states(ours)["m"].health) == encode(read_states(theirs)["m"].health)
        assert ours.execute("SELECT seq FROM machines").fetchone()[0] < 40


def rows_in(folder):
    try:
        return len(on_the_card(folder)[1])
    except InputError:
        return 0


def test_an_overwritten_value_reads_back_and_any_damage_to_it_is_noticed():
    chance = random.Random(0)
    overwriter = Overwriter()
    steady = chance.randbytes(3000)
    blobs = []
    for _ in range(150):
        value = {"steady": steady, "moving": chance.randbytes(chance.randrange(300))}
        blobs.append(overwriter.pack(value))
        assert unpack(blobs[-1]) == value
    assert len({len(blob) for blob in blobs}) == 1
    assert blobs[-1][:3000] == blobs[-2][:3000]
    used = len(blobs[-1].rstrip(b"\0"))
    for place in chance.sample(range(used - 4), 200):
        for damaged in (blobs[-1][:place], blobs[-1][:place].ljust(len(blobs[-1]), b"\0")):
            with pytest.raises(Corrupt):
                unpack(damaged)
