"""A machine whose speed, load or running flag comes from a second source."""

import math

import numpy as np
import pytest

from agent.config.loading import load_config
from agent.runtime.clock import now
from agent.runtime.join_feed import Joins
from agent.runtime.machine import Machine
from agent.runtime.setup import set_up
from agent.storage.machine_state import MachineState
from tests.rigs.commands import csv_rows, refusal, running, wait_until, wearline, write_config
from tests.rigs.impacts import snapshot_of, turns_of, vibration
from tests.rigs.sources import checked
from wearline.errors import InputError
from wearline.snapshot import Row

URL = "mqtt://127.0.0.1"
SENSOR = {"type": "mqtt", "url": URL, "topic": "sensor"}
DRIVE = {"type": "mqtt", "url": URL, "topic": "drive"}


class Bench:
    """One machine and its joins, on a clock that the test moves."""

    def __init__(self, folder, **keys):
        machine = {"name": "m", "source": SENSOR, "join": [{"source": DRIVE, "max_age": "10s"}]} | keys
        config = load_config(write_config(folder, None, [machine]))
        setup = set_up(config.machines[0])
        self.time_s = 0.0
        self._joins = Joins(setup.config, lambda: self.time_s)
        self._machine = Machine(setup, MachineState(setup.time_unit), config.reporting)

    def hear(self, **values):
        self.time_s += 1
        self._joins.feeds[0].hear(Row(values))

    def report(self, sample):
        self.time_s += 1
        return self._machine.take(sample, now(), self._joins.beside(sample)).report


def level(velocity):
    return Row({"velocity": velocity}, units={"velocity": "mm/s"})


def test_a_running_flag_says_idle_until_it_is_stale(tmp_path):
    bench = Bench(tmp_path)
    bench.hear(running="off", temperature=50.0)
    stopped = bench.report(level(1.0))
    assert (stopped.status, stopped.features["temperature"]) == ("idle", 50.0)
    bench.time_s += 10
    stale = bench.report(level(1.0))
    assert stale.status != "idle"
    assert stale.features["temperature"] is None
    assert "has not come in the last 10 s" in stale.detail


def test_a_joined_temperature_has_limits_beside_snapshots(tmp_path):
    bench = Bench(tmp_path, source={"type": "simulator"}, iso_class="none", limits={"temperature": {"act": 90}})
    for seed in range(8):
        bench.hear(temperature=95.0, rpm=1500.0)
        report = bench.report(snapshot_of(vibration(turns_of(1500), seed=seed)))
    assert (report.alarm, report.rpm, report.speed_source) == ("act", 1500, "external")
    assert "temperature" in report.why


def test_a_joined_reading_never_speaks_for_a_dead_sensor(tmp_path):
    bench = Bench(tmp_path)
    bench.hear(rpm=1500.0, vibration_rms=0.2)
    report = bench.report(level(math.nan))
    assert (report.status, report.alarm) == ("readings_missing", "watch")
    assert "vibration_rms" not in report.features


@pytest.mark.parametrize(
    ("join", "cause"),
    [
        ({"source": {"type": "simulator"}}, "source of rows"),
        ({"source": DRIVE | {"fields": {"rms": {"unit": "g"}}}}, "taken for vibration"),
        ({"source": DRIVE | {"fields": {"speed": {}}}, "readings": ["sped"]}, "did you mean 'speed'"),
    ],
)
def test_a_join_that_cannot_work_is_refused_at_start(tmp_path, join, cause):
    with pytest.raises(InputError, match=cause):
        Bench(tmp_path, join=[join])


def test_a_model_reads_from_both_sources(tmp_path):
    lines = [f"p{life},{age},{1 + age / life:.3f},{life}" for life in range(20, 32) for age in range(life)]
    (tmp_path / "pumps.csv").write_text("\n".join(["unit,age (hours),velocity (mm/s),heat", *lines]))
    wearline("train", tmp_path / "pumps.csv", "-o", tmp_path / "m.wlm", "--method", "phm", "--folds", 0)

    def median(heat):
        bench = Bench(tmp_path, model="m.wlm")
        bench.hear(heat=heat)
        return bench.report(level(1.0)).rul_median

    assert median(30.0) > median(21.0)


@pytest.mark.extended
def test_joined_readings_are_checked_exported_and_learnt_from(tmp_path, mosquitto):
    seen = mosquitto.start().subscribe()
    (tmp_path / "load.csv").write_text("age,load (%)\n0,75\n")
    join = [{"source": {"type": "table", "path": "load.csv"}}]
    machines = [{"name": f"m{n}", "source": {"type": "simulator", "seed": n, "interval": "40h"}} for n in range(3)]
    config = write_config(tmp_path, mosquitto.url, [machine | {"join": join} for machine in machines])
    assert "joined source of m0: load 75 %" in checked(config)
    wearline("run", config)
    for machine in machines:
        wearline("replaced", "-c", config, machine["name"], "--failed")
    wearline("export", config, "-o", tmp_path / "out")
    assert {row["load (%)"] for row in csv_rows((tmp_path / "out" / "histories.csv").read_text())} == {"75"}
    wearline("train", tmp_path / "out", "-o", tmp_path / "m.wlm", "--method", "age", "--folds", 0)
    fresh = {"name": "new", "model": "m.wlm", "source": {"type": "simulator"}}
    assert "join a source that gives it" in refusal("run", write_config(tmp_path, mosquitto.url, [fresh]))
    with running("run", write_config(tmp_path, mosquitto.url, [fresh | {"join": join}]), log=tmp_path / "log"):
        assert np.isfinite(wait_until(lambda: seen.payloads("/new/report"))[0]["rul_median"])
