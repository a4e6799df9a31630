"""`wearline assess` and `wearline.assess`, as a newcomer runs them."""

import re
import subprocess

import numpy as np
import pandas as pd
import pytest

import wearline as api
from model_export.api.assessing import assessments
from model_export.assessment.drawing import life_drawing
from tests.rigs.commands import COMMAND, csv_rows, refusal, wearline
from tests.rigs.data import public_data
from tests.rigs.health import joined, level, spells
from wearline.health.options import Limit

FIXED = ["unit", "age", "status", "stage", "alarm", "rul_median", "rul_low", "rul_high", "basis", "why"]
NAME = "<b>=pump $x^$"


@pytest.fixture
def export(tmp_path):
    """Simulated: a pump that rests for a day and later wears out, as a historian exports it."""
    runs = joined(np.ones(100), np.zeros(24), np.ones(276)).astype(bool)
    growth = joined(np.ones(340), np.geomspace(1, 8, 60))
    frame = pd.DataFrame(
        {
            "Asset": NAME,
            "Timestamp": pd.date_range("2026-03-01", periods=400, freq="h"),
            "Accel RMS (mg)": np.where(runs, level(400, 150 * growth), 60),
            "Running": np.where(runs, "Running", "Stopped"),
            "Bearing temp (C)": joined(np.full(300, 60.0), np.full(100, 75.0)),
            "Comment": [f"note {number}" for number in range(400)],
        }
    )
    frame.to_csv(tmp_path / "export.csv", index=False)
    return tmp_path / "export.csv", frame


def test_an_export_is_read_with_no_flags_and_drawn(export, tmp_path):
    rows = csv_rows(wearline("assess", export[0], "--report", tmp_path / "page.html"))
    assert list(rows[0])[: len(FIXED)] == FIXED
    assert spells(row["status"] for row in rows) == ["no_model", "idle", "no_model"]
    assert spells(row["alarm"] for row in rows) == ["ok", "watch", "plan", "act"]
    assert (rows[-1]["age"], rows[-1]["basis"], rows[-1]["time"]) == ("374", "trend", "2026-03-17T15:00:00Z")
    assert (rows[-1]["counts_to"], rows[-1]["trend"]) == ("level", "past_end")
    assert "since 15 March" in rows[-1]["why"]
    page = (tmp_path / "page.html").read_text()
    assert page.count("<img") == 2  # its history, and where it is heading
    assert "&lt;b&gt;=pump" in page
    assert "<b>" not in page


def test_it_ends_with_a_few_lines_for_each_machine_and_its_page_leads_with_those_in_trouble(export, tmp_path):
    path, frame = export
    pd.concat([frame[:300].assign(Asset="calm"), frame]).to_csv(path, index=False)
    command = [*COMMAND, "assess", path, "--report", tmp_path / "page.html"]
    told = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert told.index(f"{NAME}: act. The reading 'Accel RMS' has risen") < told.index("calm: ok.")
    assert "400 observations over 16 days of running; it stood still in 24. 1 alarm:" in told
    assert re.search(r"act at worst, from 2026-03-15 \d\d:00 to the end, by 'Accel RMS'", told)
    page = (tmp_path / "page.html").read_text()
    assert page.index("1 of 2 machines needs attention") < page.index("=pump") < page.index("calm")


def test_each_signal_behind_an_alarm_is_drawn_with_its_limits(export):
    limits = {"bearing temp": Limit(watch=70)}
    (unit,) = assessments(export[0], None, limits, {"report": export[0].with_name("page.html")})
    vibration, temperature = unit.charts
    assert (vibration.reading, temperature.reading) == ("Accel RMS", "Bearing temp")
    assert vibration.levels[-1].limits == pytest.approx(np.multiply([1.5, 1.8, 2.6], vibration.levels[-1].ceiling))
    assert np.isnan(vibration.values[100:124]).all()
    assert temperature.fixed_limits == {"watch": 70}
    assert "Mar" in life_drawing(unit)


def test_python_gives_the_command_s_records_for_a_frame(export):
    path, frame = export
    rows = csv_rows(wearline("assess", path, "--limit", "bearing temp=70,80,"))
    records = api.assess(frame, limits={"bearing temp": {"watch": 70, "plan": 80}})
    assert [(each.alarm, each.why) for each in records] == [(row["alarm"], row["why"]) for row in rows]
    assert records[310].why == "The reading 'bearing temp' is 75 C, against your limit of 70 C for watch."


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--limit", "baering temp=80"], "did you mean 'Bearing temp'"),
        (["--limit", "Bearing temp=80,90"], "NAME=WATCH,PLAN,ACT"),
        (["--limit", "Comment=80"], "is not a number"),
        (["--running-column", "Comment"], "line 2: 'note 0' does not say whether the machine runs"),
        (["--ignore", "Accel RMS,Bearing temp"], "no column that is recognised as vibration"),
        (["--report", "page.pdf"], "name an .html file"),
        (["--planning-time", "3d"], "give --model"),
    ],
)
def test_a_mistake_is_named(export, flags, message):
    assert message in refusal("assess", export[0], *flags)


@pytest.mark.parametrize(
    ("flags", "end", "trend"),
    [(("--end-level", 2), 300, "past_end"), (("--end-limit", "Accel RMS=2000"), 2000, "rising")],
)
def test_the_end_is_set_by_a_flag(export, flags, end, trend):
    last = csv_rows(wearline("assess", export[0], *flags))[-1]
    assert (float(last["end_level"]), last["trend"]) == (pytest.approx(end, rel=0.05), trend)


def test_a_model_gives_predict_s_figures_and_never_weakens_the_alarm(simulated):
    alone = csv_rows(wearline("assess", simulated / "new.npz"))
    both = csv_rows(wearline("assess", simulated / "new.npz", "--model", simulated / "bearing.wlm"))
    predicted = csv_rows(wearline("predict", simulated / "bearing.wlm", simulated / "new.npz"))
    assert [row["rul_median"] for row in both] == [row["rul_median"] for row in predicted]
    assert {row["basis"] for row in both} == {"model"}
    assert alone[-1]["alarm"] == "act"
    assert all(
        api.Alarm(new["alarm"]).rank >= api.Alarm(old["alarm"]).rank for old, new in zip(alone, both, strict=True)
    )


@pytest.mark.extended
def test_a_factory_machine_stays_quiet_and_its_standstill_is_found():
    said = pd.DataFrame(csv_rows(wearline("assess", public_data("factory"), "--iso-class", "none")))
    table = pd.read_csv(public_data("factory/readings.csv.gz"))
    stands = table.filter(regex=r"^._rms").max(axis=1) <= 10
    assert (said.status[stands] == "idle").mean() > 0.95
    assert (said.status[~stands] == "idle").mean() < 0.02
    assert said.alarm[said.unit == "sensor-1"].isin(["plan", "act"]).mean() < 0.05
