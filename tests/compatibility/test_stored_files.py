"""What each release stored must open, whole, in this one. All of it is made from simulated data."""

import contextlib
import io
import shutil
import zipfile
from pathlib import Path

import pytest

from monitor.exporting import export_zip
from monitor.store import alarms, journal, users
from monitor.store.database import Database
from tests.compatibility.make import PASSWORD
from tests.rigs.commands import csv_rows, wearline
from tests.rigs.monitor import query

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/gateway.yaml"))
MODELS = [path for release in RELEASES for path in sorted(release.glob("*.wlm")) if path.stem != "bearing"]
REPORT_FILES = [path for release in RELEASES for path in sorted(release.glob("*.jsonl.gz"))]
FIGURES = ("age", "rul_mean", "rul_median", "rul_low", "rul_high")


def figures(rows):
    return [float(row[name]) for row in rows for name in FIGURES]


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def test_the_first_release_is_there():
    assert RELEASES[0].name == "0.1"
    assert len(MODELS) >= 7
    assert REPORT_FILES


@pytest.mark.parametrize("model", MODELS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_model_predicts_what_it_did(model):
    then = csv_rows(model.with_suffix(".predicted.csv").read_text())
    assert figures(csv_rows(wearline("predict", model, model.with_name("unit.csv")))) == pytest.approx(
        figures(then), rel=1e-4
    )


def test_an_agent_sends_its_old_backlog_and_carries_on_with_its_memory(stored, mosquitto):
    config = stored / "gateway.yaml"
    config.write_text(config.read_text().replace("mqtt://127.0.0.1:1883", mosquitto.url))
    then = csv_rows((stored / "life.predicted.csv").read_text())
    seen = mosquitto.start().subscribe()
    wearline("run", config)
    reports = seen.wait_for("/report", len(then))
    # Two-stage figures rest on the baseline, so they are those of then until a rise begins, and near them in the end.
    onset_age = reports[-1]["onset_age"]
    sound = sum(report["age"] <= onset_age for report in reports)
    assert sound > len(then) / 2
    assert figures(reports[:sound]) == pytest.approx(figures(then[:sound]), rel=1e-4)
    assert figures(reports[-2:]) == pytest.approx(figures(then[-2:]), rel=0.02)
    assert {(report["life"], report["epoch"]) for report in reports} == {(2, reports[0]["epoch"])}
    judged = csv_rows(wearline("assess", stored / "life.npz", "--model", stored / "bearing.wlm"))
    assert [(r["stage"], r["why"]) for r in reports[-5:]] == [(r["stage"], r["why"]) for r in judged[-5:]]
    assert reports[-1]["stage"] == "damaged"
    assert "1 failed and 1 suspended" in wearline("export", config, "-o", stored / "out")


def test_a_monitor_database_gives_back_its_lives_and_reports(stored):
    with contextlib.closing(Database(str(stored / "monitor.db"))) as database:
        archive = zipfile.ZipFile(io.BytesIO(export_zip(database, [1])))
    (unit,) = csv_rows(archive.read("units.csv").decode())
    assert (unit["outcome"], unit["mode"]) == ("failed", "outer race")
    assert len(csv_rows(archive.read("histories.csv").decode())) == 30


@pytest.mark.parametrize("reports", REPORT_FILES, ids=lambda path: path.parent.name)
def test_a_file_of_reports_adds_only_the_backlog_to_the_monitor_of_its_day(reports, tmp_path):
    database = shutil.copy(reports.with_name("monitor.db"), tmp_path)
    ((before,),) = query(database, "SELECT count(*) FROM reports")
    wearline("import", reports, "--db", database)
    assert query(database, "SELECT count(*) FROM reports") == [(before + 10,)]


def test_a_monitor_database_keeps_its_users_alarms_and_notes(tmp_path):
    path = shutil.copy(Path(__file__).parent / "0.2" / "monitor.db", tmp_path)
    with contextlib.closing(Database(str(path))) as database, database.transaction() as db:
        assert users.verified(db, "admin", PASSWORD).role == "admin"
        (alarm,) = alarms.alarms_where(db, "alarms.id = 1", ())
        assert (alarm.acknowledged_by, alarm.note) == ("planner (local)", "bearing ordered")
        assert (alarm.display_name, alarm.asset_number) == ("Feed pump", "P-101")
        assert "greased" in [entry.text for entry in journal.by_people(db, 100, 0)]
