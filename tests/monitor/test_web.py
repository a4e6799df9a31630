"""The API and the pages' text, on both databases."""

import io
import time
import zipfile

import msgpack
import numpy as np
import pytest

from monitor.store import views
from monitor.web.app import create_app
from monitor.web.charts import snapshot_series
from monitor.web.fleet import FleetView
from monitor.wording import span
from tests.rigs import postgres as rig
from tests.rigs.commands import csv_rows
from tests.rigs.monitor import deliver, report
from wearline.mqtt.messages import FetchedSnapshot

postgres, store = rig.postgres, rig.store
PUMP = "/api/v1/machines/1"


def client(database, problem=None, can_sign=True):
    return create_app(FleetView(database, lambda: problem, can_sign)).test_client()


def tell(database, machine, *seqs, ago_s=0, site="plant", **fields):
    now = time.time()
    reports = [report(seq, now - ago_s, **fields) for seq in seqs or [1]]
    deliver(database, *reports, topic=f"wearline/{site}/gw/{machine}/report", now=now)


def listed(page, field, query=""):
    return {each["machine"]: each[field] for each in page.get(f"/api/v1/machines{query}").json["machines"]}


def test_the_fleet_is_in_order_of_urgency_across_units_and_can_be_narrowed(store):
    tell(store, "days", rul_median=3, time_unit="days")
    tell(store, "cycles", rul_median=1, time_unit="cycles", site="mill")
    tell(store, "hours", rul_median=48)
    tell(store, "alarmed", rul_median=89, alarm="plan")
    page = client(store)
    assert list(listed(page, "id")) == ["alarmed", "hours", "days", "cycles"]
    assert list(listed(page, "id", "?site=mill")) == ["cycles"]
    assert list(listed(page, "id", "?q=PLANT+our")) == ["hours"]


def test_each_cause_of_staleness_is_named(store):
    for machine, silent_s in (("punctual", 1500), ("late", 2100)):
        tell(store, machine, 1, ago_s=silent_s + 600)
        tell(store, machine, 2, ago_s=silent_s)
    tell(store, "cut-off", site="mill")
    deliver(store, {"status": "offline"}, topic="wearline/mill/gw/status")
    expected = {"punctual": None, "late": "last measured 35 min ago", "cut-off": "the gateway is offline"}
    assert listed(client(store), "stale") == expected
    assert set(listed(client(store, "the link is down"), "stale").values()) == {"the monitor is not receiving"}
    assert "the link is down" in client(store, "the link is down").get("/").text


@pytest.mark.parametrize("status", ["age_beyond_training", "from_a_later_release"])
def test_a_doubtful_figure_is_neither_bold_nor_green(store, status):
    tell(store, "pump", status=status)
    for path in ("/", "/machines/1"):
        text = client(store).get(path).text
        assert "A guess: 20 to 90 hours" in text
        assert 'class="figure"' not in text and "alarm ok" not in text


@pytest.mark.parametrize(("alarm", "is_called_sound"), [("ok", True), ("act", False)])
def test_a_machine_in_alarm_is_never_called_sound(store, alarm, is_called_sound):
    no_figures = dict.fromkeys(("rul_mean", "rul_median", "rul_low", "rul_high"))
    tell(store, "pump", status="no_model", stage="sound", alarm=alarm, **no_figures)
    assert (">Sound<" in client(store).get("/").text) == is_called_sound


def test_missing_and_gone_reports_are_counted(store):
    tell(store, "pump", 1, 10)
    deliver(store, {"epoch": "e1", "ranges": [[2, 4]]}, topic="wearline/plant/gw/pump/gone")
    text = client(store).get("/").text
    assert "5 missing" in text and "3 reports gone" in text


def test_a_long_life_is_sampled_evenly_and_apart_from_its_neighbours(store):
    def one(seq):
        life, sparse = 1 + (seq > 40) + (seq > 2990), {"features": {"rms": seq}} if seq % 50 == 0 else {}
        ended = {"ended": {"life": life - 1, "age": 9, "outcome": "failed", "mode": None}} if seq in (41, 2991) else {}
        return report(seq, life=life, **sparse, **ended)

    deliver(store, *(one(seq) for seq in range(1, 3001) if not 1000 < seq < 1100))
    page = client(store)
    history = page.get(f"{PUMP}/history?life=2").json
    seqs = history["seq"]
    assert (seqs[0], seqs[-1]) == (41, 2990)
    assert views.MOST_POINTS / 2 < len(seqs) <= views.MOST_POINTS + 1
    assert np.sort(np.diff(seqs))[-2] < 16
    assert history["features"]["rms"] == [seq for seq in range(50, 2990, 50) if seq != 1050]
    assert page.get(f"{PUMP}/history").json["seq"] == list(range(2991, 3001))
    assert [int(row["seq"]) for row in csv_rows(page.get(f"{PUMP}/reports.csv").text)][-1902:] == [
        1000,
        *range(1100, 3001),
    ]
    deliver(store, report(1, epoch="e2"))
    lives = page.get(PUMP).json["lives"]
    assert [(life["life"], life["outcome"]) for life in lives] == [(3, None), (2, "failed"), (1, "failed")]
    assert page.get(f"{PUMP}/history?epoch=e1&life=1").json["seq"] == list(range(1, 41))


def test_downloads_keep_formulas_as_text(store):
    tell(store, "=cmd()", features={"@x": 1.5})
    page = client(store)
    assert csv_rows(page.get("/api/v1/fleet.csv").text)[0]["machine"] == "'=cmd()"
    assert csv_rows(page.get(f"{PUMP}/reports.csv").text)[0]["'@x"] == "1.5"
    assert "histories.csv" in zipfile.ZipFile(io.BytesIO(page.get("/api/v1/histories.zip?machine=1").data)).namelist()
    assert b"wearline_" in page.get("/metrics").data


def test_requests_are_checked_queued_and_cancelled(store):
    tell(store, "pump", life=2)
    page, good = client(store), {"life": 2, "outcome": "failed", "mode": "cage"}
    for wrong, status in [
        ({"life": 1}, 409),
        ({"life": "2"}, 400),
        ({"outcome": "suspended"}, 400),
        ({"mode": 7}, 400),
    ]:
        assert page.post(f"{PUMP}/replace", json=good | wrong).status_code == status
    for body in ("[]", "{", "[" * 9000):
        assert page.post(f"{PUMP}/replace", data=body, content_type="application/json").status_code == 400
    for body, status in ((b"no model", 400), (bytes(17 * 2**20), 413)):
        assert page.post(f"{PUMP}/model", data=body, content_type="application/octet-stream").status_code == status
    keyless = client(store, can_sign=False)
    assert "--key" in keyless.post(f"{PUMP}/replace", json=good).json["error"]
    assert "wearline keygen" in keyless.get("/machines/1").text
    assert page.get(PUMP).json["requests"] == []

    request_id = page.post(f"{PUMP}/replace", json=good).json["id"]
    assert msgpack.unpackb(rig.rows(store, "SELECT arguments FROM requests")[0][0]) == good
    assert [page.delete(f"/api/v1/requests/{request_id}").status_code for _ in range(2)] == [200, 409]
    assert [page.post(f"{PUMP}/snapshot", json={}).status_code for _ in range(11)] == [202] * 10 + [409]


def test_odd_addresses_and_bare_reports_are_no_server_error(store):
    deliver(store, report(None, rul_low=None), topic="wearline/plant/gw/pump/state")
    page = client(store)
    for path in ("/", "/machines/1", f"{PUMP}/history", f"{PUMP}/reports.csv", f"{PUMP}/history?epoch=%00"):
        assert page.get(path).status_code == 200, path
    for path in ("/machines/2", f"/machines/{10**30}", "/api/v1/requests/%00/snapshot", "/api/v1/histories.zip?q=x"):
        assert page.get(path).status_code == 404, path
    assert page.get(f"{PUMP}/history?life=-1").status_code == 400


def test_the_spectrum_finds_a_tone_and_its_level():
    tone = np.sqrt(2) * np.sin(2 * np.pi * 125 * np.arange(1024) / 1000)
    samples = np.array([1 + tone, np.full(1024, np.nan)], "<f4").tobytes()
    series = snapshot_series(FetchedSnapshot(1000, ["h", "broken"], samples))
    sound, broken = series["channels"]
    assert np.argmax(sound["spectrum_g"]) * series["bin_hz"] == 125
    assert np.linalg.norm(sound["spectrum_g"]) == pytest.approx(1, rel=1e-3)
    assert broken["spectrum_g"] == [] and set(broken["samples_g"]) == {None}


def test_times_are_in_hours_days_or_the_models_own_unit():
    given = [(47.6, "hours"), (240, "h"), (90, "minutes"), (1, "hours"), (1234, "cycles")]
    assert [span(*each) for each in given] == ["48 hours", "10 days", "1.5 hours", "1 hour", "1,234 cycles"]


def test_the_fleet_page_names_the_part_and_its_bearing_or_says_that_it_is_unknown(store):
    tell(store, "named", likely_part="outer_race", diagnosis="part_named", bearing="<b>drive end")
    tell(store, "unnamed", diagnosis="part_unknown")
    text = client(store).get("/").text
    assert "Outer race damage (&lt;b&gt;drive end)" in text
    assert "Damaged, part unknown" in text
