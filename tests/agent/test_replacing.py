"""A replacement that is recorded late, or by mistake. The readings are made up."""

import time
from contextlib import closing
from datetime import datetime

import pytest

from agent.config.loading import load_config
from agent.runtime import orders
from agent.runtime.machine import Machine
from agent.runtime.restoring import restored
from agent.runtime.setup import set_up
from agent.storage.machine_state import Moment
from agent.storage.store import Store
from tests.rigs.commands import csv_rows, refusal, replay_machine, wearline, write_config
from tests.rigs.data import save_simulated
from wearline.dates import moments_meant
from wearline.errors import InputError
from wearline.snapshot import Row

MARCH_1 = datetime(2026, 3, 1).timestamp()


class Plant:
    """A pump with a reading for each hour from 1 March. It shakes from hour 60, and stands from hour 80 to 84."""

    def __init__(self, folder, hours, new_part_from=84):
        source = {"type": "mqtt", "url": "mqtt://127.0.0.1:1", "topic": "unused"}
        self.path = write_config(folder, None, [{"name": "pump", "source": source}])
        self.config = load_config(self.path)
        self._new_part_from = new_part_from
        self.measure(hours)

    def measure(self, hours):
        with closing(Store(self.config.state_dir, self.config.storage)) as store:
            stored = restored(set_up(self.config.machines[0]), store.states().get("pump"), store, self.config.state_dir)
            machine = Machine(*stored, self.config.reporting)
            for hour in hours:
                velocity = (12.0 if 60 <= hour < self._new_part_from else 1.0) + 0.01 * (hour % 7)
                row = Row({"velocity (mm/s)": velocity, "running": float(not 80 <= hour < 84)})
                store.commit(machine.take(row, Moment("boot", 3600.0 * hour, MARCH_1 + 3600 * hour, True)))
        return machine.state

    def order(self, do, **fields):
        return orders.carry_out(self.config, {"do": do, "machine": "pump", "outcome": "failed"} | fields)["report"]

    def lives(self):
        wearline("export", self.path, "-o", self.path.with_name("out"))
        rows = csv_rows((self.path.parent / "out/histories.csv").read_text())
        units = csv_rows((self.path.parent / "out/units.csv").read_text())
        return [(unit["outcome"], sum(row["unit"] == unit["unit"] for row in rows)) for unit in units]


def test_a_date_alone_finds_the_stop_in_that_day_and_the_new_part_is_judged_by_itself(tmp_path):
    plant = Plant(tmp_path, range(120))
    said = wearline("replaced", "pump", "--failed", "--at", "2026-03-04", "-c", plant.path)
    assert "life 1 failed at 79 hours on 2026-03-0" in said
    assert "Life 2 has run for 35 hours" in said
    assert plant.lives() == [("failed", 80), ("suspended", 36)]
    state = plant.measure([120, 121])
    assert (state.life, state.odometer.age, state.health.stage, state.reported_alarm) == (2, 36, "learning", "ok")


@pytest.mark.parametrize(
    ("when", "age"),
    [
        ({"between": moments_meant("2026-03-02 06:30")}, 30),
        ({"between": moments_meant("2026-03-02")}, 48),
        ({"age": "2d"}, 48),
    ],
    ids=["a time", "a day without a stop", "an age"],
)
def test_the_life_ends_where_it_is_told_to(tmp_path, when, age):
    report = Plant(tmp_path, range(70)).order(orders.REPLACE_EARLIER, **when)
    assert (report["ended"]["age"], report["age"], report["alarm"]) == (age, 69 - age, "act")


@pytest.mark.parametrize("backdated", [False, True])
@pytest.mark.parametrize("hours_until_undone", [0, 5])
def test_an_undone_replacement_leaves_the_machine_as_if_there_had_been_none(tmp_path, backdated, hours_until_undone):
    (tmp_path / "calm").mkdir()
    calm = Plant(tmp_path / "calm", range(70))
    plant = Plant(tmp_path, range(70))
    plant.order(*[orders.REPLACE_EARLIER] if backdated else [orders.REPLACE], age="65")
    for each in (plant, calm):
        each.measure(range(70, 70 + hours_until_undone))
    report = plant.order(orders.UNDO)
    assert (report["life"], report["age"], report["alarm"]) == (1, 69 + max(hours_until_undone - 1, 0), "act")
    ours, theirs = (each.measure([76, 77]) for each in (plant, calm))
    assert (ours.odometer.age, ours.ended, ours.health.onset_age) == (theirs.odometer.age, (), theirs.health.onset_age)
    assert plant.lives() == calm.lives()


def test_two_replacements_can_be_undone_and_no_more(tmp_path):
    plant = Plant(tmp_path, range(70))
    for _ in range(2):
        plant.order(orders.REPLACE)
    assert [plant.order(orders.UNDO)["life"], plant.order(orders.UNDO)["alarm"]] == [2, "act"]
    with pytest.raises(InputError, match="none to undo"):
        plant.order(orders.UNDO)


@pytest.mark.extended
def test_with_a_model_an_undone_replacement_gives_the_same_forecast_as_none(tmp_path, simulated):
    def forecast(name, *commands):
        (folder := tmp_path / name).mkdir()
        machine = replay_machine(simulated)
        machine["source"]["path"] = "life.npz"
        config = write_config(folder, None, [machine])
        for count, command in zip((30, 35, 40), (*commands, None), strict=True):
            save_simulated(folder / "life.npz", 100, count)
            wearline("run", config)
            if command:
                wearline("replaced", "pump", command, "-c", config)
        with closing(Store(folder / "state", load_config(config).storage)) as store:
            return [store.newest["pump"][field] for field in ("life", "age", "rul_median", "alarm")]

    assert forecast("undone", "--failed", "--undo") == pytest.approx(forecast("calm", None, None))


def test_impossible_times_are_refused_and_change_nothing(tmp_path):
    plant = Plant(tmp_path, range(30))
    tomorrow = time.strftime("%Y-%m-%d", time.localtime(time.time() + 2 * 86400))
    for flags, complaint in [
        (("--failed", "--at", "04/03/2026"), "write it like 2026-03-04"),
        (("--failed", "--at", tomorrow), "still to come"),
        (("--failed", "--at", "2026-02-20"), "before this life's dated record"),
        (("--failed", "--age", "31h"), "only run for 29 hours"),
        (("--undo", "--age", "3h"), "needs no --mode, --at or --age"),
    ]:
        assert complaint in refusal("replaced", "pump", *flags, "-c", plant.path)
    assert plant.lives() == [("suspended", 30)]
