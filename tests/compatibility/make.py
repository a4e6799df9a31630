"""Writes what users store, from simulated data: python -m tests.compatibility.make NAME

Run it for each release that changes a format, and never change or remove an earlier release's folder.
"""

import contextlib
import json
import shutil
import sqlite3
import sys
import tempfile
from pathlib import Path
from urllib.request import Request, urlopen

from firmware_bridge.simulator import simulate_bearing
from model_export.training import method_names, train_model
from tests.model_export.test_training import mixed_fleet
from tests.rigs.broker import Mosquitto
from tests.rigs.cards import store_mark
from tests.rigs.commands import running, wait_until, wearline, write_config
from tests.rigs.data import save_table, wearing_fleet
from tests.rigs.monitor import query
from tests.rigs.programs import free_port
from wearline.files.recordings.npz import save_npz
from wearline.model.file import save_model
from wearline.snapshot import Layout

LAYOUT = Layout(3200.0, 128, ("h",))
PASSWORD = "only for this sample"


def record(path, seed, count=None):
    save_npz(path, list(simulate_bearing(seed, layout=LAYOUT).snapshots(40 * 3600))[:count])


def make_models(folder):
    table = save_table(folder / "unit.csv", wearing_fleet(1, seed=5, step=12.0))
    for method in set(method_names()) - {"auto"}:
        save_model(train_model(mixed_fleet(), method), folder / f"{method}.wlm")
        (folder / f"{method}.predicted.csv").write_text(wearline("predict", folder / f"{method}.wlm", table))


def plan_the_work(folder, scratch, port):
    """What people keep in a monitor."""
    for path, body in {
        "alarms/1/acknowledge": {"name": "planner", "note": "bearing ordered"},
        "machines/1/notes": {"name": "planner", "note": "greased"},
        "machines/1/labels": {"display_name": "Feed pump", "asset_number": "P-101"},
    }.items():
        url = f"http://127.0.0.1:{port}/api/v1/{path}"
        urlopen(Request(url, json.dumps(body).encode(), {"Content-Type": "application/json"})).close()
    (scratch / "password").write_text(PASSWORD)
    wearline(
        "user",
        "add",
        "admin",
        "--role",
        "admin",
        "--password-file",
        scratch / "password",
        "--db",
        folder / "monitor.db",
    )


def make_gateway_and_monitor(folder, scratch):
    """One closed life that the monitor has, and ten reports of a second life that still wait in the outbox."""
    (scratch / "fleet").mkdir()
    for seed in range(8):
        record(scratch / "fleet" / f"b{seed}.npz", seed)
    wearline("train", scratch / "fleet", "-o", folder / "bearing.wlm", "--patterns", 24)
    machine = {"name": "pump", "model": "bearing.wlm", "source": {"type": "replay", "path": "life.npz", "speed": "max"}}
    record(folder / "first.npz", 100)
    record(folder / "life.npz", 101, count=10)
    with contextlib.closing(Mosquitto(scratch)) as broker:
        broker.start()
        port = free_port()
        command = ("monitor", "--mqtt", broker.url, "--db", folder / "monitor.db", "--port", port)
        with running(*command, log=scratch / "monitor.log"):
            wait_until(lambda: "receiving" in (scratch / "monitor.log").read_text())
            config = write_config(folder, broker.url, [machine | {"source": machine["source"] | {"path": "first.npz"}}])
            wearline("run", config)
            wait_until(lambda: query(folder / "monitor.db", "SELECT 1 FROM alarms WHERE raised_at IS NOT NULL"))
            wearline("replaced", "pump", "--failed", "--mode", "outer race", "-c", config)
            wearline("run", config)
            wait_until(lambda: query(folder / "monitor.db", "SELECT 1 FROM lives"))
            plan_the_work(folder, scratch, port)
        broker.stop()
        with running("run", write_config(folder, broker.url, [machine]), log=scratch / "agent.log"):
            wait_until(lambda: "has ended" in (scratch / "agent.log").read_text())
    write_config(folder, "mqtt://127.0.0.1:1883", [machine])
    record(folder / "life.npz", 101)
    (folder / "life.predicted.csv").write_text(wearline("predict", folder / "bearing.wlm", folder / "life.npz"))
    wearline("reports", "-o", folder, "-c", config)
    # A mark names one folder on one board, so anywhere else the sample would open as a copy.
    store_mark(folder / "state", None)
    for path in (folder / "monitor.db", folder / "state" / "state.db"):
        with contextlib.closing(sqlite3.connect(path)) as db:
            db.execute("VACUUM")
    for path in (folder / "first.npz", *(folder / "state").iterdir()):
        if path.name not in ("state.db", "evidence"):
            path.unlink()


if __name__ == "__main__":
    release = Path(__file__).parent / sys.argv[1]
    with tempfile.TemporaryDirectory() as name:
        (made := Path(name) / "made").mkdir()
        make_models(made)
        make_gateway_and_monitor(made, Path(name))
        shutil.copytree(made, release)
