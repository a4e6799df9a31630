"""The gateway's snapshot length, its second source of speed, and its part. Signals are simulated."""

import json
import queue
import subprocess
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from agent.config.loading import load_config
from agent.config.outside_source import OutsideSource
from agent.config.schema import Config, MachineConfig, Mqtt
from agent.config.speed import BearingAtSpeed
from agent.config.speed_from import SpeedFrom
from agent.runtime.gateway import Gateway
from agent.runtime.join_feed import JoinFeed
from agent.runtime.setup import set_up, with_snapshot_length
from firmware_bridge.live import Block, LiveSettings, live_snapshots
from firmware_bridge.sources import folder, mqtt, replay
from tests.rigs.commands import COMMAND, csv_rows, wait_until, wearline, write_config
from tests.rigs.impacts import ORDER_FLAGS, ORDER_KEYS, RATE_HZ, pulses, save_columns, snapshot_of, turns_of, vibration
from tests.rigs.programs import program
from wearline.errors import InputError
from wearline.features.recipe import default_recipe
from wearline.health.options import HealthOptions
from wearline.snapshot import Layout, Row, Snapshot
from wearline.sources import Source
from wearline.speed import Speed

DRIVE = mqtt.Settings(url="mqtt://127.0.0.1", topic="drive")


@dataclass(frozen=True, kw_only=True)
class Board(LiveSettings, Source):
    """A live sensor that tells its rate only with its samples. Its second channel is a tachometer's."""

    def read(self, wanted, bookmark, stop):
        def blocks():
            turns = turns_of(1500, seconds=20)
            for number, part in enumerate(np.split(np.array([vibration(turns), pulses(turns)]), 200, axis=1)):
                yield Block(part, ("x", "t"), RATE_HZ, number / 10)

        return live_snapshots(self, wanted, blocks, stop)


@dataclass
class HandFed(Source):
    gives = Snapshot
    patience_s = 600.0
    snapshots: queue.SimpleQueue = field(default_factory=queue.SimpleQueue)

    def read(self, wanted, bookmark, stop):
        yield from iter(self.snapshots.get, None)


def first_snapshot(source, former_samples=None, **keys):
    former = former_samples and default_recipe(Layout(RATE_HZ, former_samples, ("x", "t")))
    setup = with_snapshot_length(set_up(MachineConfig(name="m", source=source, **keys)), former)
    return next(setup.config.source.read(setup.wanted, "", threading.Event()))


@pytest.mark.parametrize(
    ("source", "former", "keys", "samples"),
    [
        (Board(), None, {}, RATE_HZ),
        (Board(), RATE_HZ, {}, RATE_HZ),
        (Board(), None, {"rpm": 300}, 3 * RATE_HZ),
        (Board(), None, {"min_rpm": 450, "max_rpm": 1500}, 2 * RATE_HZ),
        (Board(), 4096, {"rpm": 300}, 4096),
        (Board(samples=2048), None, {}, 2048),
        (Board(snapshot_length=0.5), 4096, {}, RATE_HZ // 2),
    ],
)
def test_a_new_machine_takes_a_second_and_an_old_one_keeps_its_length(source, former, keys, samples):
    assert first_snapshot(source, former, **keys).layout.samples == samples


@pytest.mark.parametrize(("asked_s", "samples"), [(None, 2048), (0.01, 2048), (1.0, RATE_HZ)])
def test_a_models_length_stands_unless_a_longer_one_is_asked_for(simulated, tmp_path, asked_s, samples):
    np.save(tmp_path / "a.npy", np.array([vibration(turns_of(1500, seconds=3), seed=n) for n in range(2)]))
    for source in (
        replay.Settings(path=tmp_path / "a.npy", rate=RATE_HZ, snapshot_length=asked_s),
        folder.Settings(path=tmp_path, rate=RATE_HZ, settle=0.05, snapshot_length=asked_s),
        Board(snapshot_length=asked_s),
    ):
        assert first_snapshot(source, model=simulated / "bearing.wlm").layout.samples == samples


@pytest.mark.parametrize(
    ("in_file", "taken"),
    [(40000, RATE_HZ), (RATE_HZ, RATE_HZ), (RATE_HZ + 3, 12288), (RATE_HZ - 3, 12288), (2560, 2560)],
)
def test_a_watched_folder_gives_up_to_a_second_of_each_file(tmp_path, in_file, taken):
    np.save(tmp_path / "1.npy", vibration(turns_of(1500, seconds=in_file / RATE_HZ)))
    assert first_snapshot(folder.Settings(path=tmp_path, rate=RATE_HZ, settle=0.05)).layout.samples == taken


def test_a_live_tachometer_gives_the_speed_and_is_no_vibration():
    snapshot = first_snapshot(Board(tachometer="t"))
    assert (snapshot.channels, snapshot.speed.source) == (("x",), "tachometer")
    assert snapshot.speed.rpm == pytest.approx(1500, rel=1e-3)


@pytest.mark.parametrize(("speed", "rpm"), [(Speed(-1480), 1480), (Speed(float("nan")), None), (1480, InputError)])
def test_an_outside_sources_speed_is_checked(speed, rpm):
    sensor = HandFed()
    sensor.snapshots.put(snapshot_of(np.zeros(8), speed=speed))
    snapshots = OutsideSource(sensor, "the source").read(None, "", threading.Event())
    if rpm is InputError:
        with pytest.raises(InputError, match="it must be like Speed"):
            next(snapshots)
    else:
        assert getattr(next(snapshots).speed, "rpm", None) == rpm


def test_a_drives_values_are_scaled_averaged_and_go_stale():
    clock = [0.0]
    keys = SpeedFrom(source=DRIVE, reading="Freq", scale=30, max_age=10)
    feed = JoinFeed(keys.as_join(), HealthOptions(), lambda: clock[0])
    for clock[0], value in [(0, 20.0), (5, -40.0), (5.5, "50"), (5.6, "fault")]:
        feed.hear(keys.speed_in(Row({"freq": value, "rpm": 1.0})))
    assert feed.over(1.0).row.values == {"speed": 1350}
    clock[0] = 15.4
    assert feed.over(1.0).row.values == {"speed": 1500}
    clock[0] = 15.6
    assert np.isnan(feed.over(1.0).row.values["speed"])


@contextmanager
def running_gateway(config):
    gateway = Gateway(config)
    thread = threading.Thread(target=gateway.run)
    thread.start()
    try:
        yield
    finally:
        gateway.stop()
        thread.join()


@pytest.mark.extended
def test_the_speed_comes_from_a_drives_topic_and_an_old_one_counts_as_missing(tmp_path, mosquitto):
    seen = mosquitto.start().subscribe()
    sensor = HandFed()
    speed_from = SpeedFrom(source=replace(DRIVE, url=mosquitto.url), max_age=3)
    machine = MachineConfig(name="m", source=sensor, bearing=BearingAtSpeed(**ORDER_KEYS), speed_from=speed_from)

    def report_at(rpm, is_published=True):
        if is_published:
            message = json.dumps({"current": 4.2, "Speed (rpm)": rpm})
            subprocess.run(
                [program("mosquitto_pub"), "-p", str(mosquitto.port), "-t", "drive", "-m", message], check=True
            )
        count = len(seen.payloads("/m/report"))
        sensor.snapshots.put(snapshot_of(vibration(turns_of(rpm), 3.585, seed=count)))
        return seen.wait_for("/m/report", count + 1)[-1]

    with running_gateway(Config(site="s", state_dir=tmp_path, mqtt=Mqtt(url=mosquitto.url), machines=(machine,))):
        unheard = report_at(1234, is_published=False)
        assert (unheard["diagnosis"], "rpm" in unheard, unheard["status"]) == ("no_speed", False, "no_model")
        wait_until(lambda: report_at(1234).get("likely_part") == "outer_race")
        wait_until(lambda: [report_at(1234).get(name) for name in ("rpm", "speed_source")] == [1234, "external"])
        wait_until(lambda: report_at(0)["status"] == "idle")
        wait_until(lambda: "rpm" not in report_at(1234, is_published=False))
        assert report_at(1234, is_published=False)["status"] in ("no_model", "starting")
    sensor.snapshots.put(None)


def test_the_gateway_and_assess_give_the_same(tmp_path, mosquitto):
    turns = turns_of(1440, seconds=4)
    path = save_columns(tmp_path / "a.csv", **{"x (g)": vibration(turns, 5.415, 1.0)})
    seen = mosquitto.start().subscribe()
    source = {"type": "replay", "path": str(path), "rate": RATE_HZ, "speed": "max"}
    machine = {"name": "m", "source": source, "rpm": 1500, "speed_tolerance": "6%", "bearing": ORDER_KEYS}
    wearline("run", write_config(tmp_path, mosquitto.url, [machine]))
    rows = csv_rows(wearline("assess", path, "--rate", RATE_HZ, "--rpm", 1500, "--speed-tolerance", "6%", *ORDER_FLAGS))
    reports = seen.wait_for("/report", 4)
    for name in ("likely_part", "diagnosis", "speed_source", "stage", "alarm"):
        assert [report.get(name, "") for report in reports] == [row[name] for row in rows]
    assert [report["rpm"] for report in reports] == [float(row["rpm"]) for row in rows]
    assert [report["shaft_levels"]["velocity_1x"] for report in reports] == [float(row["velocity_1x"]) for row in rows]
    assert (reports[-1]["likely_part"], round(reports[-1]["rpm"], -1)) == ("inner_race", 1440)


def test_check_says_what_the_snapshots_cannot_show_and_that_no_speed_comes(tmp_path, mosquitto):
    np.save(tmp_path / "a.npy", vibration(turns_of(1500)))
    source = {"type": "replay", "path": "a.npy", "rate": RATE_HZ, "samples": 1024}
    speed_from = {"source": {"type": "mqtt", "url": mosquitto.start().url, "topic": "drive"}, "max_age": "1s"}
    machine = {"name": "m", "source": source, "rpm": 1500, "bearing": ORDER_KEYS, "speed_from": speed_from}
    said = subprocess.run(
        [*COMMAND, "check", write_config(tmp_path, mosquitto.url, [machine])], capture_output=True, text=True
    )
    for words in ("no ISO zone", "1,500 rpm calls for 1 s", "'speed' has not come"):
        assert words in said.stdout


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"bearing": {"bpfo": 107, "bpfi": 162}}, "line 1[0-9].*in Hz"),
        ({"bearing": ORDER_KEYS, "bearings": [ORDER_KEYS]}, "not both"),
        ({"bearing": ORDER_KEYS | {"rpm": 900}, "rpm": 1500}, "rpm once"),
        ({"bearings": [ORDER_KEYS, ORDER_KEYS]}, "name of its own"),
        ({"speed_from": {"source": {"type": "simulator"}}}, "source of rows"),
    ],
)
def test_a_configuration_that_describes_no_drivetrain_is_refused(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        load_config(write_config(tmp_path, "mqtt://127.0.0.1", [{"name": "m", "source": {"type": "simulator"}} | keys]))
