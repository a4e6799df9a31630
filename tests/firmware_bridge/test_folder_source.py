import os
from threading import Event, Timer

import numpy as np
import pytest

from firmware_bridge.sources.folder import Settings
from tests.rigs.commands import running, wait_until, write_config

NOISE = np.random.default_rng(0).normal(0, 0.1, 64)


def content(level):
    return "".join(f"{value:.6f}\n" for value in NOISE + level)


def drop(path, level, modified_s=None):
    path.write_text(content(level))
    if modified_s:
        os.utime(path, (modified_s, modified_s))


def take(folder, count, bookmark="", seconds=20, **keys):
    stop, taken = Event(), []
    timer = Timer(seconds, stop.set)
    timer.start()
    for snapshot in Settings(path=folder, rate=100, **{"settle": 0.05} | keys).read(None, bookmark, stop):
        taken.append(snapshot)
        if len(taken) == count:
            break
    timer.cancel()
    return taken


def levels(snapshots):
    return [round(snapshot.samples_g.mean() - NOISE.mean(), 3) for snapshot in snapshots]


def test_a_backlog_keeps_its_ages_and_a_bad_file_blocks_nothing(tmp_path, caplog):
    for number in (1, 2, 10):
        drop(tmp_path / f"{number}.csv", number / 10, 1.7e9 + 600 * number)
    (tmp_path / "3.csv").write_text("card full\n")
    taken = take(tmp_path, 3)
    assert levels(taken) == [0.1, 0.2, 1.0]
    assert [snapshot.age_s for snapshot in taken] == [0, 600, 5400]
    assert "3.csv is passed over" in caplog.text


def test_each_file_is_taken_once_across_restarts_whatever_its_time(tmp_path):
    for number, minute in enumerate(np.random.default_rng(0).permutation(260)):
        drop(tmp_path / f"{number}.csv", number / 100, 1.7e9 + 60 * minute)
    taken = take(tmp_path, 230, interval=10)
    taken += take(tmp_path, 30, taken[-1].bookmark, interval=10)
    assert levels(taken) == pytest.approx(np.arange(260) / 100)
    assert taken[-1].age_s == 2590
    assert take(tmp_path, 1, taken[-1].bookmark, seconds=0.5) == []


def test_a_half_written_file_is_not_read(tmp_path):
    drop(tmp_path / "2.csv.part", 0.2)
    with (tmp_path / "1.csv").open("w") as file:
        file.write("".join(content(0.1).splitlines(keepends=True)[:32]))
        file.flush()
        assert take(tmp_path, 1, seconds=0.6) == []
    (tmp_path / "1.csv").write_text(content(0.1).strip()[:-1])
    assert take(tmp_path, 1, seconds=0.8, settle=0.2) == []
    drop(tmp_path / "1.csv", 0.1)
    assert take(tmp_path, 1)[0].samples_g.shape == (1, 64)


def test_the_agent_reports_each_file_once_across_a_kill(tmp_path, mosquitto):
    broker = mosquitto.start()
    (folder := tmp_path / "logger").mkdir()
    source = {"type": "folder", "path": "logger", "rate": 100, "settle": "0.1s"}
    config = write_config(tmp_path, broker.url, [{"name": "pump", "source": source}])
    watcher = broker.subscribe()

    def ages():
        return {report["seq"]: report["age"] for report in watcher.payloads("/report")}

    for hours in ((0, 1), (3, 7)):
        for hour in hours:
            drop(folder / f"2024-05-01_{hour:02}-00-00.csv", 0.0)
        with running("run", config, log=tmp_path / "log"):
            wait_until(lambda last=hour: last in ages().values())
    assert ages() == {1: 0, 2: 1, 3: 3, 4: 7}
