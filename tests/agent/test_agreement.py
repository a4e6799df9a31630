"""The gateway, a replay of its history and `assess` judge alike. The data is simulated."""

import threading
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import wearline
from agent.config.loading import load_config
from agent.runtime import orders
from agent.runtime.machine import Machine
from agent.runtime.restoring import restored
from agent.runtime.setup import set_up, with_snapshot_length
from agent.storage.machine_state import MachineState
from agent.storage.store import Store
from firmware_bridge.simulator import BEARING, simulate_bearing
from tests.agent.test_machine import at
from tests.rigs import commands
from tests.rigs.health import AT_REST, joined, level, spells
from wearline.files.recordings.npz import save_npz
from wearline.snapshot import Row, Snapshot
from wearline.speed import Speed

FIELDS = ("status", "stage", "alarm", "why", "zone", "likely_part", "diagnosis", "rul_median", "onset_age")
SHAPE = {"balls": BEARING.balls, "ball_to_pitch": BEARING.ball_to_pitch}


def reports_of(machine):
    samples = machine.setup.config.source.read(machine.setup.wanted, machine.state.bookmark, threading.Event())
    return [machine.take(sample, at(0)).report for sample in samples]


def assert_agree(folder, source, keys, flags):
    config = load_config(
        commands.write_config(folder, None, [{"name": "m", "source": source | {"speed": "max"}, **keys}])
    )
    setup = with_snapshot_length(set_up(config.machines[0]), None)
    reports = reports_of(Machine(setup, MachineState(setup.time_unit), config.reporting))
    records = wearline.assess(source["path"], **flags)
    assert [[getattr(each, name) for name in FIELDS] for each in reports] == [
        [getattr(each, name) for name in FIELDS] for each in records
    ]
    assert [each.age for each in reports] == pytest.approx([each.age for each in records])
    assert records[-1].alarm != "ok"
    return reports


@pytest.mark.parametrize(
    ("keys", "flags"),
    [
        ({}, {}),
        ({"rpm": BEARING.rpm, "bearing": SHAPE}, {"rpm": BEARING.rpm, **SHAPE}),
        ({"bearing": {"rpm": BEARING.rpm, **SHAPE}}, {"rpm": BEARING.rpm, **SHAPE}),
        ({"rpm": 1750, "speed_tolerance": "5%", "bearing": SHAPE}, {"rpm": 1750, "speed_tolerance": "5%", **SHAPE}),
        ({"min_rpm": 1500, "max_rpm": 2000, "bearing": SHAPE}, {"min_rpm": 1500, "max_rpm": 2000, **SHAPE}),
        ({"rpm": 1800, "bearing": {"bpfo": 3.6, "bpfi": 5.4}}, {"rpm": 1800, "bpfo": 3.6, "bpfi": 5.4}),
        (
            {"rpm": 1800, "bearings": [{"name": "de", **SHAPE}]},
            {"rpm": 1800, "bearings": ["de: " + " ".join(f"{key}={value}" for key, value in SHAPE.items())]},
        ),
        ({"learning_time": "5d", "idle_below": 0.02}, {"learning_time": "5d", "idle_below": 0.02}),
    ],
    ids=["nothing", "rpm beside", "rpm under", "tolerance", "range", "orders", "list", "learning"],
)
def test_they_agree_on_a_recording(tmp_path, keys, flags):
    save_npz(tmp_path / "life.npz", list(simulate_bearing(100).snapshots(25 * 3600)))
    reports = assert_agree(tmp_path, {"type": "replay", "path": str(tmp_path / "life.npz")}, keys, flags)
    assert ("h_envelope_ball" in reports[0].features) == ("balls" in flags and "rpm" in flags)


def write_table(path, clocks):
    rms = joined(level(30, 0.016), level(200), level(20, 0.016), level(100, 0.2 * np.geomspace(1, 5, 100)))
    hours = np.arange(len(rms))
    columns = {
        "time": np.datetime64("2026-03-01T00:00") + hours * np.timedelta64(1, "h"),
        "age (h)": hours,
        "rms (g)": rms.round(4),
        "velocity (mm/s)": (10 * rms).round(3),
        "speed (rpm)": np.where(hours % 9 < 4, 1200, 1400),
        "running": np.where(hours % 50, "", "1"),
        "temperature (C)": np.where(hours % 3, "", (50 + hours // 30).astype(str)),
        "TT7": 20 + hours % 5,
    }
    kept = {title: values for title, values in columns.items() if title in clocks or title not in ("time", "age (h)")}
    rows = (",".join(map(str, row)) for row in zip(*kept.values(), strict=True))
    path.write_text("\n".join([",".join(kept), *rows]) + "\n")
    return str(path)


@pytest.mark.parametrize("clocks", [["time"], ["age (h)"], ["time", "age (h)"]], ids=" and ".join)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"iso_class": "large-rigid", "limits": {"temperature": {"watch": 58}}, "sensitivity": "high"},
        {"learning_time": "2d", "ambient_column": "TT7", "speed_column": "none", "baseline_snapshots": 20},
    ],
    ids=["nothing", "limits", "columns"],
)
def test_they_agree_on_a_table(tmp_path, clocks, options):
    reports = assert_agree(
        tmp_path, {"type": "table", "path": write_table(tmp_path / "t.csv", clocks)}, options, options
    )
    assert ("% of the" in reports[40].why) == ("time" in clocks or "learning_time" in options)


class Drive:
    """A sound machine whose vibration follows the square of its speed, which a tachometer gives."""

    def __init__(self, folder):
        self.path = commands.write_config(folder, None, [{"name": "m", "source": {"type": "simulator"}}])
        self.config = load_config(self.path)

    def measure(self, hours):
        with closing(Store(self.config.state_dir, self.config.storage)) as store:
            stored = restored(set_up(self.config.machines[0]), store.states().get("m"), store, self.config.state_dir)
            machine = Machine(*stored, self.config.reporting)
            changes = [machine.take(self._snapshot(hour), at(hour)) for hour in hours]
            for change in changes:
                store.commit(change)
            return changes, store.history("m")

    def _snapshot(self, hour):
        rpm = 900.0 if hour % 50 < 30 else 2400.0
        rms_g = AT_REST if 60 <= hour < 66 else 0.1 * (rpm / 900) ** 1.5
        samples = np.random.default_rng(hour).normal(0, rms_g, (1, 1024))
        return Snapshot(samples, 4096.0, ("x",), speed=Speed(rpm, turns=np.arange(1024.0)))


def test_an_observation_is_stored_as_it_was_judged(tmp_path):
    changes, history = Drive(tmp_path).measure(range(70))
    judged = [change.row.observation for change in changes if change.row]
    assert len(history) == len(judged) == 65  # a standstill is stored once
    for row, observation in zip(history, judged, strict=True):
        assert np.array_equal(row.values, observation.values, equal_nan=True)
        slim = replace(observation, values=None, speed=replace(observation.speed, turns=None))
        assert replace(row.observation, values=None) == slim
    assert history[0].observation.findings is not None


def test_a_backdated_replacement_replays_the_speed_too(tmp_path):
    drive = Drive(tmp_path)
    drive.measure(range(150))
    order = {"do": orders.REPLACE_EARLIER, "machine": "m", "outcome": "suspended", "age": "99"}
    assert orders.carry_out(drive.config, order)["report"]["alarm"] == "ok"
    assert {change.report.alarm for change in drive.measure(range(150, 260))[0]} == {"ok"}


def test_an_export_holds_the_speed_for_the_judgement_and_not_for_a_model(tmp_path):
    drive = Drive(tmp_path)
    drive.measure(range(150))
    commands.wearline("replaced", "m", "--failed", "-c", drive.path)
    commands.wearline("export", drive.path, "-o", tmp_path / "out")
    assert {each.alarm for each in wearline.assess(tmp_path / "out")} == {"ok"}
    assert "act" in {each.alarm for each in wearline.assess(tmp_path / "out", speed_column="none")}
    model = wearline.train(tmp_path / "out", method="age")
    assert not model.joined
    assert "damaged" not in {each.stage for each in wearline.predict(model, tmp_path / "out")}


def test_a_detector_of_another_version_is_rebuilt_from_the_history(tmp_path):
    source = {"type": "mqtt", "url": "mqtt://127.0.0.1:1", "topic": "unused"}
    config = load_config(commands.write_config(tmp_path, None, [{"name": "m", "source": source}]))
    setup = set_up(config.machines[0])
    with closing(Store(config.state_dir, config.storage)) as store:
        machine = Machine(setup, MachineState(), config.reporting)
        for hour, value in enumerate(joined(level(200), level(20, 0.9))):
            store.commit(machine.take(Row({"rms (g)": value}), at(hour)))
        health = machine.state.health
        lost = replace(health, detectors=replace(health.detectors, by_key={}, outdated=("vibration",)))
        again = Machine(
            *restored(setup, replace(machine.state, health=lost), store, config.state_dir), config.reporting
        )
    reports = [each.take(Row({"rms (g)": 0.9}), at(220)).report for each in (machine, again)]
    assert spells((each.alarm, each.onset_age, each.drift) for each in reports) == [
        ("act", reports[0].onset_age, reports[0].drift)
    ]
