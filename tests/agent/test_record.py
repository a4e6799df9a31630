"""`wearline record`, and the ADXL345 and IIO sources under the real agent."""

import os
import signal
import subprocess
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest

from tests.rigs.commands import COMMAND, csv_rows, refusal, running, wait_until, wearline, write_config
from tests.rigs.iio import STAMPED, iio_machine, make_device, stamped
from wearline.errors import InputError
from wearline.files.recordings.npz_writer import writing_npz
from wearline.snapshot import Snapshot


def test_an_iio_device_reports_through_the_agent_which_then_holds_it(tmp_path, mosquitto):
    seen = mosquitto.start().subscribe()
    config = write_config(tmp_path, mosquitto.url, [iio_machine(make_device(tmp_path, STAMPED, stamped(range(5000))))])
    with running("run", config, log=tmp_path / "log"):
        assert seen.wait_for("/pump/report")[0]["status"] == "no_model"
        assert "a running agent holds" in refusal("record", config, "-o", tmp_path / "a.npz")


@pytest.mark.extended
def test_recordings_train_and_are_never_overwritten(tmp_path, mosquitto):
    machines = [
        {"name": f"m{seed}", "source": {"type": "simulator", "seed": seed, "interval": "20h"}} for seed in range(4)
    ]
    config, fleet = write_config(tmp_path, mosquitto.url, machines), tmp_path / "fleet"
    fleet.mkdir()
    for seed in range(4):
        wearline("record", config, "--machine", f"m{seed}", "-o", fleet / f"m{seed}.npz")
    wearline("train", fleet, "-o", tmp_path / "model.wlm", "--folds", 0)
    before = (fleet / "m0.npz").read_bytes()
    assert "exists already" in refusal("record", config, "--machine", "m1", "-o", fleet / "m0.npz")
    assert (fleet / "m0.npz").read_bytes() == before
    assert "--machine" in refusal("record", config, "-o", tmp_path / "a.npz")
    assert "3 snapshot" in wearline("record", config, "--machine", "m0", "--count", 3, "-o", tmp_path / "a.npz")


def test_a_sensor_that_dies_leaves_its_unbroken_snapshots(tmp_path, mosquitto):
    numbers = [n for n in range(4000) if n > 1000 or n % 100]
    machine = iio_machine(make_device(tmp_path, STAMPED, stamped(numbers)), samples=512, interval=0)
    command = [*COMMAND, "record", write_config(tmp_path, mosquitto.url, [machine]), "-o", tmp_path / "a.npz"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert "gapped  (not saved" in done.stderr
    assert "has closed" in done.stderr
    saved = np.load(tmp_path / "a.npz")
    assert (np.diff(np.rint(saved["samples"][:, :, 1] * 1000)) % 1000 == 1).all()
    assert saved["rate_hz"] == pytest.approx(3900, rel=1e-4)
    levels = [float(row["x_rms"]) for row in csv_rows(wearline("features", tmp_path / "a.npz"))]
    assert levels == pytest.approx([0.5**0.5] * 5, rel=0.01)


@pytest.mark.parametrize("stop_signal", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_and_turns_the_sensor_off(tmp_path, mosquitto, stop_signal):
    machine = iio_machine(make_device(tmp_path, STAMPED, None), samples=512, interval=0, settling=0)
    os.mkfifo(tmp_path / "dev/iio:device0")
    config, log = write_config(tmp_path, mosquitto.url, [machine]), tmp_path / "log"
    heeding = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}  # a background job ignores it
    with (tmp_path / "dev/iio:device0").open("r+b", 0) as pipe:
        pipe.write(stamped(range(1100))[:-3])
        with running("record", config, "-o", tmp_path / "a.npz", log=log, **heeding) as process:
            wait_until(lambda: log.read_text().count("RMS g") == 2)
            process.send_signal(stop_signal)
            assert process.wait(30) == 0
    assert np.load(tmp_path / "a.npz")["samples"].shape == (2, 512, 3)
    assert (tmp_path / "sys/iio:device0/buffer/enable").read_text() == "0\n"


def test_a_duration_ends_the_wait_and_a_dead_sensor_leaves_no_file(tmp_path, mosquitto):
    machine = iio_machine(make_device(tmp_path, STAMPED, stamped(range(5000))), interval="1h")
    config = write_config(tmp_path, mosquitto.url, [machine])
    assert "1 snapshot" in wearline("record", config, "--duration", "2s", "-o", tmp_path / "a.npz")
    (tmp_path / "dev/iio:device0").unlink()
    assert "Nothing was saved" in refusal("record", config, "-o", tmp_path / "b.npz")
    assert not (tmp_path / "b.npz").exists()


def test_the_writer_holds_no_samples_and_stops_while_it_can_still_finish(tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=30_000_000))
    snapshot = Snapshot(np.ones((2, 25_000)), 1000.0, ("h", "v"))
    tracemalloc.start()
    with pytest.raises(InputError, match="nearly full"), writing_npz(tmp_path / "a.npz") as writer:
        for age_s in range(200):
            writer.add(snapshot, age_s)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4e6
    assert np.load(tmp_path / "a.npz")["samples"].shape == (98, 25_000, 2)
