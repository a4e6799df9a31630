"""Models trained on tables, on the gateway."""

import gzip
import json
import subprocess
from threading import Event

import numpy as np
import pytest

from firmware_bridge.rows.json_messages import MessageFormat, Unusable
from firmware_bridge.rows.json_rows import RowFilter
from firmware_bridge.sources import table
from tests.rigs.commands import csv_rows, running, wait_until, wearline, write_config
from tests.rigs.data import public_data
from tests.rigs.programs import program
from wearline.errors import InputError

FIGURES = ("age", "rul_mean", "rul_median", "rul_low", "rul_high")


@pytest.fixture(scope="module")
def pumps(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("pumps"), np.random.default_rng(0)
    lines = ["unit,age (hours),wear (mm),oil"]
    for unit, life in enumerate(random.integers(20, 40, 12)):
        oil = ("mineral", "synthetic")[unit % 2]
        lines += [f"p{unit},{age},{age / life + random.normal(0, 0.02):.3f},{oil}" for age in range(1, life)]
    (folder / "pumps.csv").write_text("\n".join(lines))
    wearline("train", folder / "pumps.csv", "-o", folder / "pump.wlm", "--method", "lad-km")
    return folder


@pytest.mark.extended
def test_a_replayed_engine_reports_what_predict_says(tmp_path, mosquitto):
    model, data = tmp_path / "engine.wlm", public_data("cmapss/test_FD001.txt.gz")
    lines = gzip.decompress(public_data("cmapss/train_FD001.txt.gz").read_bytes()).splitlines()
    (tmp_path / "few.txt").write_bytes(b"\n".join(line for line in lines if int(line.split()[0]) <= 8))
    wearline("train", tmp_path / "few.txt", "-o", model, "--method", "lad-km")
    replay_and_compare(tmp_path, mosquitto, model, data, "3")


def test_a_replayed_pump_reports_what_predict_says(tmp_path, mosquitto, pumps):
    replay_and_compare(tmp_path, mosquitto, pumps / "pump.wlm", pumps / "pumps.csv", "p3")


def replay_and_compare(folder, mosquitto, model, data, unit):
    rows = [row for row in csv_rows(wearline("predict", model, data)) if row["unit"] == unit]
    source, seen = {"type": "table", "path": str(data), "unit": unit, "speed": "max"}, mosquitto.start().subscribe()
    wearline("run", write_config(folder, mosquitto.url, [{"name": "m", "model": str(model), "source": source}]))
    assert rows
    assert [[report[name] for name in (*FIGURES, "status")] for report in seen.wait_for("/report", len(rows))] == [
        [*(float(row[name]) for name in FIGURES), row["status"]] for row in rows
    ]


def test_a_table_resumes_after_its_bookmark(pumps):
    source = table.Settings(path=pumps / "pumps.csv", unit="P1", speed="max")
    rows = list(source.read(None, "", Event()))
    assert list(source.read(None, rows[4].bookmark, Event())) == rows[5:]
    with pytest.raises(InputError, match="holds 12 units"):
        table.Settings(path=pumps / "pumps.csv").check_fit({}, "hours")


@pytest.mark.parametrize(
    ("units", "time_unit", "message"),
    [({"heat": ""}, "hours", "no column 'heat'"), ({"wear": "um"}, "h", "is in mm"), ({}, "days", "model_time_unit")],
)
def test_a_table_that_does_not_fit_a_model_is_refused(pumps, units, time_unit, message):
    with pytest.raises(InputError, match=message):
        table.Settings(path=pumps / "pumps.csv").check_fit(units, time_unit)


def test_a_redelivery_counts_once_across_a_restart_but_equal_readings_count_again():
    rows = RowFilter.resumed(MessageFormat(), RowFilter(MessageFormat()).take(b'{"x": 1}', 7, False).bookmark)
    assert rows.take(b'{"x": 1}', 7, True) is None
    assert rows.take(b'{"x": 1}', 8, True).values == {"x": 1}


def test_a_late_row_is_dropped_and_a_restarted_counter_is_followed():
    rows, taken = RowFilter(MessageFormat(age_field="Age")), []
    for age in (100, 99, 0, 101, 1, 2, 3, 4):
        try:
            taken.append(rows.take(b'{"age": %d}' % age, 1, False).age)
        except Unusable:
            continue
    assert taken == [100, 101, 3, 4]


def test_mqtt_rows_survive_nonsense_repeats_restarts_and_silence(tmp_path, mosquitto, pumps):
    def publish(message, *flags):
        payload = message if isinstance(message, str) else json.dumps({"Hours": message, "wear": message / 30})
        command = [program("mosquitto_pub"), "-h", "127.0.0.1", "-p", str(mosquitto.port), "-q", "1", "-t", "plc/p"]
        subprocess.run([*command, "-s", *flags], input=payload, text=True, check=True)

    def reports():
        return sorted({report["seq"]: report for report in seen.payloads("/report")}.values(), key=lambda r: r["seq"])

    def ages():
        return [report["age"] for report in reports() if report["status"] != "no_signal"]

    settings = ("persistence true", f"persistence_location {mosquitto.folder}/", "log_type subscribe")
    seen, log = mosquitto.start(*settings).subscribe("wearline/#", "-c", "-i", "watcher"), tmp_path / "log"
    source = {"type": "mqtt", "url": mosquitto.url, "topic": "plc/p", "age_field": "hours", "client_id": "p"}
    machine = {"name": "p", "model": str(pumps / "pump.wlm"), "source": source | {"silence": "3s"}}
    config = write_config(tmp_path, mosquitto.url, [machine])
    publish(1, "-r")
    with running("run", config, log=log):
        wait_until(lambda: "plc/p" in (mosquitto.folder / "log").read_text())
        for message in (2, 2, "{", "[" * 60000, "x" * 10**6, "[1]", '{"wear": 1}', '{"hours": NaN}', 3):
            publish(message)
        wait_until(lambda: 3 in ages())
        mosquitto.stop()
        mosquitto.start(*settings)
        publish(4)
        wait_until(lambda: 4 in ages() and reports()[-1]["status"] == "no_signal")
    publish(4)
    publish(5)
    with running("run", config, log=tmp_path / "second log"):
        wait_until(lambda: 5 in ages())
    assert ages() == [2, 3, 4, 5]
    assert log.read_text().count("dropped a message") == 1


def test_a_bare_number_is_a_reading_only_if_it_is_given_a_name():
    row = RowFilter(MessageFormat(value_name="Speed (rpm)")).take(b"1480\n", 1, False)
    assert (row.values, row.units) == ({"speed": 1480}, {"speed": "rpm"})
    with pytest.raises(Unusable, match="value_name"):
        RowFilter(MessageFormat()).take(b"1480", 1, False)
