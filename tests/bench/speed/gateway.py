"""The real agent against Mosquitto, on simulated bearings and an `index` model."""

import compileall
import contextlib
import os
import subprocess
import sys
import time
from functools import partial

import numpy as np

from agent.runtime.control import ask
from firmware_bridge.simulator import simulate_bearing
from tests.bench.speed.measuring import cpu_seconds, resident_mb, side_by_side, two_transforms, written_bytes
from tests.rigs.broker import Mosquitto
from tests.rigs.commands import running, wait_until, wearline, write_config
from tests.rigs.data import ROOT
from wearline.files.recordings.npz import save_npz
from wearline.snapshot import Layout

BASE_IMPORTS = "import numpy, pywt, paho.mqtt.client, msgpack, yaml"
LAYOUT = Layout(25600.0, 2560, ("h", "v"))
OBSERVATIONS = int(os.environ.get("WEARLINE_OBSERVATIONS", 1_000_000))


@contextlib.contextmanager
def rig(folder, layout=LAYOUT, count=1000):
    """A model, `life.npz` of `count` snapshots, and a broker."""
    (folder / "fleet").mkdir()
    for seed in range(12):
        save_npz(folder / "fleet" / f"b{seed}.npz", list(simulate_bearing(seed, layout=layout).snapshots(36_000)))
    wearline("train", folder / "fleet", "-o", folder / "m.wlm", "--folds", 0)
    bearing = simulate_bearing(100, layout=layout)
    save_npz(folder / "life.npz", list(bearing.snapshots(bearing.life_s / (count - 1)))[:count])
    with contextlib.closing(Mosquitto(folder)) as broker:
        yield broker.start("max_queued_messages 100000")


def replay(name="pump", speed="max"):
    return {"name": name, "model": "m.wlm", "source": {"type": "replay", "path": "life.npz", "speed": speed}}


def start(folder):
    ours = []
    theirs = []
    for package in ("agent", "firmware_bridge", "wearline"):
        compileall.compile_dir(ROOT / package, quiet=1)  # as an install does, and as the dependencies are
    with rig(folder) as broker:
        seen = broker.subscribe("wearline/+/+/+/report")
        for attempt in range(11):
            config = write_config(folder, broker.url, [replay(speed=1)], state_dir=f"s{attempt}")
            count = len(seen.messages)
            started = time.perf_counter()
            with running("run", config, log=folder / "log"):
                while len(seen.messages) == count:
                    time.sleep(0.002)
                ours.append(time.perf_counter() - started)
            started = time.perf_counter()
            subprocess.run([sys.executable, "-c", BASE_IMPORTS], check=True)
            theirs.append(time.perf_counter() - started)
    ours = 1e3 * np.median(ours)
    theirs = 1e3 * np.median(theirs)
    yield [
        "Start to first report",
        f"{ours:.0f} ms",
        f"importing the base, {theirs:.0f} ms",
        f"{ours / theirs:.1f} times",
        "2",
    ]


def processor(folder):
    """All threads, user and system, with every snapshot reported as JSON with details. Median of five, in turns."""
    samples = np.random.default_rng(0).normal(size=(2, 2560))
    pairs = []
    with rig(folder) as broker:
        for attempt in range(5):
            cpu_s, _ = _each_snapshot(folder, broker, replay(f"m{attempt}"), 1000)
            pairs.append((cpu_s, *side_by_side(partial(two_transforms, samples), rounds=9)))
    ours, floor = 1e6 * np.median(pairs, axis=0)
    yield [
        "The agent's processor time for a 2 x 2,560 snapshot",
        f"{ours:,.0f} µs",
        f"`wavedec` and `rfft`, {floor:.0f} µs",
        f"{ours / floor:.1f} times",
        "9",
    ]


def continuous(folder):
    """Three channels at 25.6 kHz in snapshots of a second, through a whole life, with diagnosis and no model."""
    count = 200
    bearing = simulate_bearing(100, layout=Layout(25600.0, 25600, ("x", "y", "z")))
    save_npz(folder / "life.npz", list(bearing.snapshots(bearing.life_s / (count - 1)))[:count])
    orders = {"bpfo": 3.6, "bpfi": 5.4, "bsf": 2.4}
    cases = {
        "a bearing by its orders": {"rpm": 1800, "bearing": orders},
        "a bearing by its geometry": {"rpm": 1800, "bearing": {"balls": 9, "ball_to_pitch": 0.2}},
        "the speed found in a range": {"min_rpm": 1200, "max_rpm": 2000, "bearing": orders},
    }
    with contextlib.closing(Mosquitto(folder)) as broker:
        broker.start("max_queued_messages 100000")
        for number, (label, keys) in enumerate(cases.items()):
            machine = {"name": f"m{number}", "source": replay()["source"], **keys}
            _, wall_s = _each_snapshot(folder, broker, machine, count)
            work = f"Continuous, three channels, one core: {label}"
            yield [work, f"{1e3 * wall_s:.1f} ms a second", "real time", f"{1 / wall_s:.0f} times faster", "50"]


def _each_snapshot(folder, broker, machine, count):
    """Processor and wall seconds on one core, without the start-up."""
    seen = broker.subscribe(f"wearline/+/+/{machine['name']}/report")
    core = {min(os.sched_getaffinity(0))}
    config = write_config(folder, broker.url, [machine, _keeping_it_running(machine)], state_dir=machine["name"])
    marks = []
    with running("run", config, log=folder / "log", preexec_fn=lambda: os.sched_setaffinity(0, core)) as agent:
        for least in (count // 20, count):
            while len(seen.messages) < least:
                assert agent.poll() is None, (folder / "log").read_text()
                time.sleep(0.01)
            marks.append((cpu_seconds(agent.pid), time.perf_counter(), len(seen.messages)))
    cpu_s, wall_s, done = np.diff(marks, axis=0)[0]
    return cpu_s / done, wall_s / done


def _keeping_it_running(machine):
    return machine | {"name": "slow", "source": replay(speed=1e-6)["source"]}


def waiting(folder):
    with rig(folder) as broker:
        seen = broker.subscribe("wearline/+/+/+/report")
        config = write_config(folder, broker.url, [replay(f"m{n}", speed=1) for n in range(8)])
        with running("run", config, log=folder / "log") as agent:
            seen.wait_for("/report", 8)
            time.sleep(1)
            before = cpu_seconds(agent.pid)
            time.sleep(30)
            share = (cpu_seconds(agent.pid) - before) / 30
    yield ["Waiting, 8 machines", f"{share:.2%} of a core", "", "", "0.5%"]


def writes(folder):
    """Observations wait by count as well as by time, so full speed writes what one each 10 s would."""
    cases = {
        "each reported as JSON with details": ({}, "8"),
        "each reported as msgpack": ({"format": "msgpack"}, "8"),
        "with `report_interval: 15min`": ({"report_interval": "15min"}, "1.5"),
    }
    with rig(folder) as broker:
        for number, (label, (mqtt, target)) in enumerate(cases.items()):
            name = f"m{number}"
            seen = broker.subscribe(f"wearline/+/+/{name}/report")
            config = write_config(
                folder, broker.url, [replay(name), _keeping_it_running(replay())], mqtt, state_dir=name
            )
            with running("run", config, log=folder / f"{name}.log") as agent:
                wait_until(lambda name=name: f"{name}: the source has ended" in (folder / f"{name}.log").read_text())
                time.sleep(1)
                each = written_bytes(agent.pid) / 1000
            yearly = f"{each * 365 * 8640 / 1e9:.0f} GB a year at one each 10 s"
            yield [
                f"Written for an observation, {label}",
                f"{each / 1e3:.2f} KB",
                yearly,
                f"{len(seen.messages)} reports",
                target,
            ]
            if mqtt.get("format") == "msgpack":
                largest = max(len(report) for report in seen.payloads("", bytes) if b"features" not in report)
                yield ["Routine report as msgpack", f"{largest} bytes at most", "", "", "300"]


def memory(folder):
    """Eight machines at full speed, each reporting all of its 1,000 snapshots."""
    command = [sys.executable, "-c", f"{BASE_IMPORTS}; print(flush=True); input()"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as base:
        base.stdout.readline()
        theirs = resident_mb(base.pid)
        base.communicate(b"\n")
    with rig(folder) as broker:
        ours = max(_sizes_mb(folder, broker, 8000))
    yield [
        "Memory, 8 machines",
        f"{ours:.1f} MB",
        f"importing the base, {theirs:.1f} MB",
        f"{ours / theirs:.2f} times",
        "1.4",
    ]


def growth(folder):
    """The same with snapshots of 64 samples, so that a million take about half an hour."""
    with rig(folder, Layout(3200.0, 64, ("h",)), OBSERVATIONS // 8) as broker:
        sizes = _sizes_mb(folder, broker, OBSERVATIONS)
    span = f"at {OBSERVATIONS // 20:,}, {sizes[0]:.1f} MB"
    yield [
        f"Memory after {OBSERVATIONS:,} observations",
        f"{sizes[-1]:.1f} MB",
        span,
        f"{sizes[-1] / sizes[0]:.2f} times",
        "flat",
    ]


def _sizes_mb(folder, broker, observations):
    """At twenty points of the run. A ninth, slow machine keeps the agent running for the last."""
    machines = [*(replay(f"m{n}") for n in range(8)), _keeping_it_running(replay())]
    sizes = []
    with running("run", write_config(folder, broker.url, machines), log=folder / "log") as agent:
        wait_until(lambda: "connected" in (folder / "log").read_text())
        while len(sizes) < 20:
            time.sleep(0.5)
            done = sum(report["seq"] for report in ask(folder / "state", {"do": "status"})["newest"].values())
            if done >= observations * (len(sizes) + 1) / 20:
                sizes.append(resident_mb(agent.pid))
                print(f"{done:,} observations: {sizes[-1]:.1f} MB", file=sys.stderr, flush=True)
    return sizes
