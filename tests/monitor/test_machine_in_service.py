"""A real machine's readings, through the real agent and Mosquitto to the real monitor."""

import json
from urllib.request import urlopen

import pandas as pd
import pytest

from tests.agent.test_day_one import assert_same
from tests.bench.day_one.in_service import DAY_S, periods, seconds
from tests.rigs.commands import csv_rows, running, wait_until, wearline, write_config
from tests.rigs.data import public_data
from tests.rigs.monitor import query
from tests.rigs.programs import free_port

pytestmark = pytest.mark.extended
MACHINE = "asset-19"


def period_of(path):
    return next((start_s, end_s) for row, start_s, end_s in periods(path) if row["unit"] == MACHINE)


def test_it_is_quiet_in_its_normal_weeks_and_alarms_at_its_incident_as_assess_prints_it(tmp_path, mosquitto):
    readings = pd.read_csv(public_data("plants/readings.csv.gz"), dtype=str)
    readings[readings.unit == MACHINE].to_csv(tmp_path / "machine.csv", index=False)
    rows = csv_rows(wearline("assess", tmp_path / "machine.csv"))
    seen = mosquitto.start().subscribe("wearline/+/+/+/report")
    port = free_port()
    log = tmp_path / "monitor.log"
    with running("monitor", "--mqtt", mosquitto.url, "--db", tmp_path / "m.db", "--port", port, log=log):
        wait_until(lambda: "receiving" in log.read_text())
        machine = {"name": MACHINE, "source": {"type": "table", "path": "machine.csv", "speed": "max"}}
        wearline("run", write_config(tmp_path, mosquitto.url, [machine]))
        wait_until(lambda: query(tmp_path / "m.db", "SELECT count(*) FROM reports") == [(len(rows),)])
        with urlopen(f"http://127.0.0.1:{port}/api/v1/machines") as answer:
            (shown,) = json.load(answer)["machines"]
    assert_same(seen.wait_for("/report", len(rows)), rows)
    assert shown["alarm"] == rows[-1]["alarm"]

    _, normal_until_s = period_of("plants/normal.csv")
    incident_s, incident_until_s = period_of("plants/incidents.csv")
    raised_s = [seconds(row["time"]) for row in rows if row["alarm"] != "ok"]
    assert normal_until_s < incident_s - DAY_S < raised_s[0] < incident_until_s
    assert "act" in {row["alarm"] for row in rows if seconds(row["time"]) < incident_until_s}
