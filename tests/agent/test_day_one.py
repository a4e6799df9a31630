"""The real agent with no model, against Mosquitto."""

import contextlib
import json
import sqlite3
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from agent.config.schema import Limits, MachineConfig, Mqtt
from agent.runtime import lives
from agent.runtime.actions import Actions
from agent.runtime.feed import Feed
from agent.runtime.machine import Machine
from agent.runtime.setup import set_up
from agent.storage.database import reading
from agent.storage.history import HistoryRow
from agent.storage.machine_state import MachineState, read_states
from agent.storage.packing import pack, unpack
from agent.storage.store import Store
from firmware_bridge.sources.iio import Settings as Iio
from firmware_bridge.sources.mqtt import Settings as MqttRows
from tests.agent.test_machine import IDLE, SOUND, at, machine
from tests.library.health.test_running import adxl345
from tests.rigs.commands import csv_rows, refusal, running, wait_until, wearline, write_config
from tests.rigs.data import public_data
from tests.rigs.health import baseline_of, joined, level, spells
from wearline.errors import InputError
from wearline.features.extract import observe
from wearline.mqtt.signing import Request
from wearline.readings import Observation
from wearline.snapshot import Row

WORDS = ("status", "stage", "alarm", "basis", "why", "zone", "counts_to", "trend")
FIGURES = ("age", "rul_median", "rul_low", "rul_high", "onset_age", "look_again_within")


def assert_same(reports, rows):
    assert [[each.get(name) or "" for name in WORDS] for each in reports] == [[r[name] for name in WORDS] for r in rows]
    printed = [float(row[name] or "nan") for row in rows for name in FIGURES]
    sent = np.array([each.get(name) for each in reports for name in FIGURES], float)
    assert sent.tolist() == pytest.approx(printed, nan_ok=True)


def write_table(path, values):
    stamps = np.datetime64("2026-03-01T00:00") + np.arange(len(values)) * np.timedelta64(1, "h")
    path.write_text("time,rms (mg),note\n" + "".join(f"{t},{v:.1f},x\n" for t, v in zip(stamps, values, strict=True)))
    return {"name": "pump", "source": {"type": "table", "path": str(path), "speed": "max"}}


@pytest.mark.extended
def test_the_ims_bearing_is_reported_exactly_as_assess_prints_it(tmp_path, mosquitto):
    path = public_data("raw/ims-test2-bearing1.npz")
    seen = mosquitto.start().subscribe()
    bearing = {"name": "ims", "iso_class": "none", "source": {"type": "replay", "path": str(path), "speed": "max"}}
    wearline("run", write_config(tmp_path, mosquitto.url, [bearing]))
    rows = csv_rows(wearline("assess", path, "--iso-class", "none"))
    reports = seen.wait_for("/report", len(rows))
    assert_same(reports, rows)
    assert spells(each["stage"] for each in reports) == ["learning", "sound", "damaged"]
    assert spells(each["alarm"] for each in reports) == ["ok", "watch", "plan", "act"]
    damaged = [each for each in reports if each["rul_median"]]
    assert 80 < damaged[0]["age"] <= reports[-1]["age"] - 45
    assert damaged[-1]["rul_median"] < damaged[0]["rul_median"] / 2
    assert len(damaged[-1]["curve"]) == 9


@pytest.mark.extended
def test_rows_are_judged_as_assess_does_across_a_restart_and_can_be_exported(tmp_path, mosquitto):
    values = joined(level(40, 200), level(10, 4), level(200, 200), level(40, 200 * np.geomspace(1, 8, 40)))
    seen = mosquitto.start().subscribe()
    for count in (270, len(values)):
        config = write_config(tmp_path, mosquitto.url, [write_table(tmp_path / "pump.csv", values[:count])])
        wearline("run", config)
    assert_same(seen.wait_for("/report", len(values)), csv_rows(wearline("assess", tmp_path / "pump.csv")))
    assert "pump: Vibration has risen" in wearline("status", config)
    wearline("export", config, "-o", tmp_path / "out")
    assert list(csv_rows((tmp_path / "out/histories.csv").read_text())[0]) == [
        "unit",
        "age (hours)",
        "rms (mg)",
        "time",
    ]


@pytest.mark.extended
def test_the_baseline_command_works_with_the_agent_stopped_and_running(tmp_path, mosquitto):
    seen = mosquitto.start().subscribe()
    values = joined(level(200, 200), level(20, 700), level(30, 700))
    config = write_config(tmp_path, mosquitto.url, [write_table(tmp_path / "pump.csv", values[:220])])
    wearline("run", config)
    assert "accepted as normal" in wearline("baseline", "pump", "--accept", "-c", config)
    write_table(tmp_path / "pump.csv", values)
    wearline("run", config)
    reports = seen.wait_for("/report", 251)
    assert [(each["alarm"], each.get("event")) for each in reports[219:221]] == [("act", None), ("ok", "rebaselined")]
    assert {(each["stage"], each["alarm"], each["life"]) for each in reports[220:]} == {("sound", "ok", 1)}

    live = {"name": "pump", "source": {"type": "mqtt", "url": mosquitto.url, "topic": "rows"}}
    config = write_config(tmp_path, mosquitto.url, [live])
    with running("run", config, log=tmp_path / "log"):
        wait_until(lambda: json.loads(wearline("status", config, "--json"))["link"])
        assert "learnt anew" in wearline("baseline", "pump", "--reset", "-c", config)
        assert seen.wait_for("/report", 252)[-1]["stage"] == "learning"
        assert "still learning" in refusal("baseline", "pump", "--accept", "-c", config)


def test_a_limit_on_a_feature_that_does_not_exist_is_refused_at_start(tmp_path):
    pump = {"name": "pump", "limits": {"h_rsm": {"act": 2}}, "source": {"type": "simulator"}}
    assert "did you mean 'h_rms'" in refusal("run", write_config(tmp_path, "mqtt://127.0.0.1:1", [pump]))


def test_live_rows_are_dated_by_the_gateway_and_a_new_field_keeps_the_baseline():
    setup = set_up(MachineConfig(name="m", source=MqttRows(url="mqtt://127.0.0.1", topic="t")))
    watched = Machine(setup, MachineState(), Mqtt(url="mqtt://127.0.0.1"))
    for hour, value in enumerate(joined(level(100), level(10, 1.0))):
        row = {"x_rms_acc_g": value, "running": "True"} | ({"battery": "3.1"} if hour > 50 else {})
        report = watched.take(Row(row), at(hour)).report
    assert (report.alarm, report.age, report.features["battery"]) == ("act", 109, 3.1)
    assert "since 19 November" in report.why


def test_a_late_request_does_not_accept_damage_that_its_sender_never_saw(tmp_path):
    watched = machine()
    for hour, snapshot in enumerate([SOUND] * 20 + [replace(SOUND, samples_g=10 * SOUND.samples_g)] * 4):
        watched.take(snapshot, at(hour))
    with contextlib.closing(Store(tmp_path, Limits())) as store:
        committed = []
        actions = Actions(tmp_path, store, committed.append)
        ask = partial(Request, "plant", "gw", "challenge", "id", "m", "baseline")
        feed = Feed(watched, print, committed.append)
        with pytest.raises(InputError, match="has risen from watch to act"):
            actions.carry_out(ask({"how": "accept", "life": 1, "alarm": "watch"}), feed)
        actions.carry_out(ask({"how": "accept", "life": 1, "alarm": "act"}), feed)
    assert [change.report.alarm for change in committed] == ["ok"]


def test_a_lost_signal_is_never_ok():
    watched = machine()
    watched.take(SOUND, at(0))
    assert watched.lose_signal("unplugged", at(1)).report.alarm == "watch"
    assert watched.take(SOUND, at(2)).report.alarm == "ok"


def test_zone_d_is_act_with_a_model_too(simulated):
    shaking = np.tile(SOUND.samples_g, 4) + 0.4 * np.sin(2 * np.pi * 40 * np.arange(8192) / 12800)
    unseen_sensor = Iio(device="any")
    watched = Machine(
        set_up(
            MachineConfig(name="m", source=unseen_sensor, iso_class="medium-rigid", model=simulated / "bearing.wlm")
        ),
        MachineState(),
        Mqtt(url="mqtt://127.0.0.1"),
    )
    reports = [watched.take(replace(SOUND, samples_g=shaking), at(hour)).report for hour in range(3)]
    assert (reports[-1].zone, reports[-1].alarm, reports[-1].basis) == ("D", "act", "model")
    assert "zone D" in reports[-1].why


def test_rough_snapshots_beside_a_stop_leave_a_model_s_alarm_and_curve_alone(simulated):
    rough = replace(SOUND, samples_g=10 * SOUND.samples_g)
    watched = machine(model=simulated / "bearing.wlm")
    before = [watched.take(SOUND, at(hour)) for hour in range(20)][-1]
    later = [watched.take(each, at(20 + hour)) for hour, each in enumerate([rough, rough, IDLE, IDLE, rough, rough])]
    assert {change.report.alarm for change in later} == {before.report.alarm}
    assert later[-1].state.health.model_state is before.state.health.model_state


def test_state_of_release_0_1_gets_its_baseline_from_the_history(tmp_path, mosquitto):
    """As that release left a machine whose ADXL345 was fitted at rest: sound, and at `plan` for good."""
    wearline("run", write_config(tmp_path, mosquitto.start().url, [write_table(tmp_path / "t.csv", level(3, 200))]))
    watched = machine()
    snapshots = [adxl345(n, 0.0 if n < 30 else 0.06) for n in range(70)]
    columns = [watched.take(each, at(0)) for each in snapshots][-1].row.columns
    rows = [
        HistoryRow(1, columns, Observation(n / 6, observe(columns.recipe, each).values))
        for n, each in enumerate(snapshots)
    ]
    with reading(tmp_path / "state") as db:
        plain = unpack(db.execute("SELECT state FROM machines").fetchone()[0])
    for name in ("keeps_guessed_class", "health", "lacks_baseline", "row_readings"):
        del plain[name]
    plain |= {
        "unit": {"age": None, "memory": {}, "alarm": "plan"},
        "baseline": {"count": 30},
        "candidate_alarm": "plan",
    }
    with contextlib.closing(sqlite3.connect(":memory:")) as db:
        db.execute("CREATE TABLE machines AS SELECT 'm' AS name, ? AS state", (pack(plain),))
        old = read_states(db)["m"]
    assert old.lacks_baseline
    health = lives.with_baseline_rebuilt(old, watched.setup, rows).health
    assert (health.stage, health.alarm, baseline_of(health).learning.observations) == ("sound", "ok", 38)
