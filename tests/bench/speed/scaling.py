"""Whole commands at a usual size and at ten times that, on simulated data."""

import contextlib
import shutil

import numpy as np

from tests.bench.speed.measuring import whole_command
from tests.rigs.broker import Mosquitto
from tests.rigs.commands import COMMAND, running, wait_until, write_config
from tests.rigs.data import save_table, wearing_fleet


def scaling(folder):
    def training(units, step):
        return ["train", save_table(folder / "t.csv", wearing_fleet(units, step=step)), "-o", folder / "m.wlm"]

    def recording(count, length):
        samples = np.random.default_rng(0).integers(-999, 999, (count, length, 2), np.int16)
        np.savez(folder / "r.npz", samples=samples, scale_g=0.001, rate_hz=25600, age_s=np.arange(count))
        return folder / "r.npz"

    def backlog(count):
        shutil.rmtree(folder / "state", ignore_errors=True)
        source = {"type": "replay", "path": str(recording(count, 64)), "speed": "max"}
        config = write_config(folder, broker.url, [{"name": "m", "source": source}])
        broker.stop()
        with running("run", config, log=(log := folder / f"{count}.log")):
            wait_until(lambda: "has ended" in log.read_text(), timeout=600)
        broker.start()
        return ["run", config]

    cases = {
        "rows (`train`, 8,000)": lambda times: training(50, 1 / times),
        "units (`train`, 50)": lambda times: training(50 * times, 1),
        "snapshot length (`features`, 2,560)": lambda times: ["features", recording(1000, 2560 * times)],
        "snapshots (`features`, 2,000)": lambda times: ["features", recording(2000 * times, 2560)],
        "backlog (`run`, 3,000)": lambda times: backlog(3000 * times),
    }
    with contextlib.closing(Mosquitto(folder)) as broker:
        for name, arguments in cases.items():
            (usual_s, usual_mb), (large_s, large_mb) = (whole_command([*COMMAND, *arguments(n)]) for n in (1, 10))
            ratios = f"{large_s / usual_s:.1f} and {large_mb / usual_mb:.1f} times"
            yield [
                f"Ten times the {name}",
                f"{large_s:.1f} s, {large_mb:.0f} MB",
                f"{usual_s:.1f} s, {usual_mb:.0f} MB",
                ratios,
                "10",
            ]
