"""Readings that are cut into lives at failures and replacements."""

import subprocess
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.rigs.commands import COMMAND, csv_rows, wearline
from tests.rigs.records import lives_in, load, written
from wearline.errors import InputError

START = datetime(2024, 1, 1)
LOG = """Work order,Asset,Date,Type,Component,Cost
1,P1,2023-12-30 00:00,Preventive,bearing,100
2,P1,2024-01-04 12:00,Corrective,seal,250.5
3,P1,2024-01-06 12:00,Inspection,bearing,20
4,P1,2024-01-08 06:00,Breakdown,bearing,900
"""


def telemetry(machines=("P1", "P2"), days=10, step_hours=24, extra=None):
    rows = [
        f"{START + timedelta(hours=hour)},{machine},{1 + hour / 1000}"
        + (f",{extra(machine, hour // 24)}" if extra else "")
        for hour in range(0, 24 * days + 1, step_hours)
        for machine in machines
    ]
    return "\n".join(rows)


PLAIN = "datetime,machine,wear\n" + telemetry()


def test_a_log_cuts_at_every_event_or_at_one_components(tmp_path, caplog):
    log = written(tmp_path, "log.csv", LOG)
    fleet = load(tmp_path, PLAIN, log=log)
    assert [history.name for history in fleet.histories] == ["P1 #1", "P1 #2", "P1 #3", "P2"]
    assert lives_in(fleet) == [(132, True), (90, True), (66, False), (240, False)]
    assert [history.mode for history in fleet.histories] == ["seal", "bearing", None, None]
    assert fleet.histories[1].ages.tolist() == [12, 36, 60, 84]
    assert "several components: bearing (2), seal (1)" in caplog.text
    assert "1 of the 4 lives have no known start" in caplog.text
    assert lives_in(load(tmp_path, PLAIN, log=log, component="Bearing")) == [(222, True), (66, False), (240, False)]
    assert lives_in(load(tmp_path, PLAIN, units=log)) == lives_in(fleet)
    with pytest.raises(InputError, match="did you mean 'bearing'"):
        load(tmp_path, PLAIN, log=log, component="baring")


def test_failures_and_replacements_in_two_files_count_an_occasion_once(tmp_path):
    failures = written(tmp_path, "a.csv", "datetime,machineID,failure\n2024-01-05 06:00,P1,comp1")
    entries = ["2024-01-01 00:00,P1,comp2", "2024-01-05 18:00,P1,comp1", "2024-01-03 06:00,P2,comp1"]
    replacements = written(tmp_path, "b.csv", "\n".join(["datetime,machineID,comp", *entries]))
    fleet = load(tmp_path, PLAIN, log=failures, replacements=replacements, component="comp1")
    assert lives_in(fleet) == [(102, True), (126, False), (54, False), (186, False)]


def test_readings_on_the_day_of_an_event_with_no_time_belong_to_neither_life(tmp_path):
    log = written(tmp_path, "log.csv", "date,failure\n2024-01-03,1")
    old, new = load(tmp_path, "datetime,machine,wear\n" + telemetry(["P1"], 4, 6), log=log).histories
    assert (old.values[-1, 0], new.values[0, 0], new.ages[0]) == (1.048, 1.078, 6)


@pytest.mark.parametrize("is_set_back", [False, True])
def test_an_hour_meter_gives_the_age_and_the_dates_the_cut(tmp_path, is_set_back):
    text = "date,machine,wear,run hours\n" + telemetry(
        ["P1"], extra=lambda _, day: 10 * day - 45 if is_set_back and day > 4 else 500 + 10 * day
    )
    fleet = load(tmp_path, text, log=written(tmp_path, "log.csv", "unit,date,failure\nP1,2024-01-05 12:00,1"))
    assert lives_in(fleet) == [(540, True), (55, False)]


@pytest.mark.parametrize(
    ("title", "marks", "otherwise", "lives"),
    [
        ("failure", {3: "1", 7: "1"}, "0", [(72, True), (96, True), (72, False)]),
        ("failure", {3: "seal", 10: "seal"}, "none", [(72, True), (168, True)]),
        ("machine_status", {3: "BROKEN", 4: "BROKEN", 5: "RECOVERING"}, "NORMAL", [(72, True), (144, False)]),
        ("event", {3: "failure", 7: "replaced"}, "", [(72, True), (96, False), (72, False)]),
    ],
)
def test_marks_in_the_readings_cut_them_too(tmp_path, title, marks, otherwise, lives):
    rows = telemetry(extra=lambda machine, day: marks.get(day, otherwise) if machine == "P1" else otherwise)
    fleet = load(tmp_path, f"datetime,machine,wear,{title}\n{rows}")
    assert (lives_in(fleet), len(fleet.readings)) == ([*lives, (240, False)], 1)


def test_a_label_on_many_rows_is_not_taken_for_many_failures(tmp_path):
    text = "datetime,machine,wear,failure\n" + telemetry(extra=lambda _, day: int(day > 7))
    with pytest.raises(InputError, match="set on 3 rows in a row"):
        load(tmp_path, text)
    fleet = load(tmp_path, text, outcome_column="none")
    assert (lives_in(fleet), len(fleet.readings)) == ([(240, True)] * 2, 1)


def test_a_log_alone_gives_the_lives_between_its_events(tmp_path):
    assert lives_in(load(tmp_path, LOG)) == [(132, True), (90, True)]
    assert lives_in(load(tmp_path, LOG, component="bearing")) == [(222, True)]
    with pytest.raises(InputError, match="is a log of events"):
        load(tmp_path, LOG, component="seal")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("P1", "Pump 1", "names none of the machines"), ("Corrective", "ZM02", "line 3: unknown outcome 'ZM02'")],
)
def test_a_log_that_does_not_fit_is_refused(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, PLAIN, log=written(tmp_path, "log.csv", LOG.replace(old, new)))


@given(st.sets(st.integers(0, 9), min_size=1))
def test_the_lives_share_out_every_row_and_all_the_time(tmp_path_factory, days):
    folder = tmp_path_factory.mktemp("log")
    entries = [f"P1,{START + timedelta(days=day, hours=7)},1" for day in days]
    log = written(folder, "log.csv", "\n".join(["unit,date,failed", *entries]))
    fleet = load(folder, "datetime,machine,wear\n" + telemetry(["P1"]), log=log)
    assert (len(fleet.ages), fleet.failed.sum(), fleet.lives.sum()) == (11, len(days), pytest.approx(240))
    assert (np.diff(fleet.values[:, 0]) > 0).all()


def test_the_commands_say_what_they_understood_and_predict_starts_each_life_anew(tmp_path):
    data = written(tmp_path, "readings.csv", "datetime,machine,wear,row\n" + telemetry(extra=lambda _, day: day))
    flags = ["--log", written(tmp_path, "log.csv", LOG), "--component", "any"]
    command = [*COMMAND, "train", data, *flags, "--method", "age", "--folds", "0", "-o", tmp_path / "m.wlm"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    assert [line.replace(f"{tmp_path}/", "") for line in said if line.startswith("INFO")] == [
        "INFO: readings.csv: 22 observations of 2 unit(s), by 'machine', cut into 4 lives; "
        "age by the dates under 'datetime', in hours.",
        "INFO: Readings: wear. Left out: row.",
        "INFO: Outcomes: 2 failed and 2 suspended, by log.csv, for 'any'.",
    ]
    rows = csv_rows(wearline("predict", tmp_path / "m.wlm", data, *flags))
    assert [row["age"] for row in rows if row["unit"] == "P1 #3"] == ["18", "42", "66"]
