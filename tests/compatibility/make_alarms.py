"""Writes a gateway with no model in the middle of its alarms: python -m tests.compatibility.make_alarms NAME

It only runs the `wearline` command, so it serves any release. The readings are simulated.
"""

import contextlib
import shutil
import sqlite3
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.rigs.cards import store_mark
from tests.rigs.commands import wearline, write_config

ROWS = 300  # that the stored state has seen
ALL_ROWS = 360


def tables():
    """By machine. Each has a row an hour."""
    hours = np.arange(ALL_ROWS)
    random = np.random.default_rng(0)

    def level(value):
        return value * random.lognormal(0, 0.03, ALL_ROWS)

    def from_hour(hour, times):
        return np.where(hours >= hour, times, 1.0)

    speed = np.tile(np.repeat([1000, 2500], 6), ALL_ROWS // 12)
    return {
        "worn": {"x_rms (g)": level(0.6 * from_hour(250, 2.2)), "y_rms (g)": level(0.1)},
        "sound": {"x_rms (g)": level(1.0), "y_rms (g)": level(0.1 * from_hour(340, 4))},
        "rough": {"velocity (mm/s)": level(6.0)},
        "hot": {"rms (g)": level(0.2), "temperature (C)": np.where(abs(hours - 295) <= 3, 95, 50)},
        "drive": {"rms (g)": level(0.2 * (speed / 1000) ** 2 * from_hour(340, 3)), "speed (rpm)": speed},
        "accepted": {"x_rms (g)": level(0.2 * from_hour(200, 3)), "y_rms (g)": level(0.2)},
    }


def write_plant(folder, rows, **keys):
    machines = []
    for name, columns in tables().items():
        stamps = np.datetime64("2026-03-01T00:00") + np.arange(rows) * np.timedelta64(1, "h")
        lines = [",".join(["time", *columns])]
        lines += [
            ",".join([str(stamps[row]), *(f"{each[row]:.4g}" for each in columns.values())]) for row in range(rows)
        ]
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
        limits = {"limits": {"temperature": {"act": 90}}} if name == "hot" else {}
        machines.append(
            {"name": name, "source": {"type": "table", "path": f"{name}.csv", "speed": "max"}, **limits, **keys}
        )
    return write_config(folder, None, machines, report_interval="1h")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        wearline("run", write_plant(folder, 240))
        wearline("baseline", "accepted", "--accept", "-c", folder / "gateway.yaml")
        config = write_plant(folder, ROWS)
        wearline("run", config)
        sample = Path(__file__).parent / sys.argv[1]
        (sample / "state").mkdir(parents=True)
        store_mark(folder / "state", None)
        with contextlib.closing(sqlite3.connect(folder / "state/state.db")) as db:
            db.execute("VACUUM")
        shutil.copy(folder / "state/state.db", sample / "state")
