"""What the monitor stores and gives out is what release 0.1 did, down to the order of keys and which are null.

Only the fields and columns that were added since are taken out.
formats-0.1.json holds that release's `outputs` for these messages. Never rewrite it. The data is made up.
"""

import contextlib
import io
import json
import re
import time
import zipfile
import zlib
from collections import Counter
from pathlib import Path

import msgpack

from monitor.receiving.parsing import Rejected, parse
from monitor.store.database import Database
from monitor.store.ingest import ingest
from monitor.web.app import create_app
from monitor.web.fleet import FleetView
from tests.rigs.monitor import NOW, report
from tests.rigs.postgres import rows

RECIPE = {"layout": {"rate_hz": 3200.0, "samples": 64, "channels": ["h"]}, "band_edges_hz": [100, 200]}
DETAILED = {
    "life": 1,
    "model": "0123456789ab",
    "failure_chance": 0.25,
    "patterns": [3, 1],
    "curve": [10.0, 20.0],
    "zone": "B",
    "drift": 1.5,
    "drift_feature": None,
    "planning_time": 24,
    "reasons": ["h_rms above 2"],
    "features": {"h_rms": 2.5, "h_peak": None, "shift": "night"},
    "recipe": RECIPE,
    "sensor": {"rate_hz": 3200.0, "gaps": 0, "of_a_later_release": 2},
    "covariates": {"load": "high"},
}
ENDED = {"life": 1, "age": 3, "outcome": "failed", "mode": None}
BARE = {"v": 1, "epoch": 7, "seq": 1, "time": "no time", "age": 2, "time_unit": "cycles", "status": "ok"}
MESSAGES = [
    ("status", {"status": "online", "challenge": "abc", "disk": 5}),
    ("full/report", report(1, NOW - 400, **DETAILED)),
    ("full/report", report(2, NOW - 300, **DETAILED, age=2.0, alarm="act", likely_part="cage")),
    ("full/report", report(5, NOW - 200, life=2, status="replaced", event="replaced", ended=ENDED, dropped=[4, 4])),
    ("full/state", report(7, NOW - 100, **DETAILED | {"life": 2})),
    ("full/gone", {"epoch": "e1", "ranges": [[3, 3]]}),
    ("bare/report", BARE),
    ("bare/report", BARE),
    ("later/report", report(1, v=2, status="resting", event="oiled", alarm="panic", colour="red", model=None)),
    ("wrong/report", report(1, life=0, zone=3, curve=[None], patterns=[], reasons=[], recipe={}, alarm="plan")),
    ("wrong/report", report(2, rul_low=-1)),
    ("wrong/report", report(None)),
    ("disk/state", report(None, stored=False, set_aside=True, clock="unsynchronised", zone="C", alarm="watch")),
]
PATHS = ["machines", "fleet.csv", *(f"machines/{n}{end}" for n in range(1, 6) for end in ("", "/history"))]
PATHS += [f"machines/{n}/reports.csv" for n in (1, 2, 3)]
ADDED_FIELDS = re.compile(
    r',"retired":false,"name_shared":false,"reset_at":null,"alarm":"\w+","display_name":null,"asset_number":null'
    r',"due_at":[\w.]+|,"alarms":\[\],"notes":\[\]|,"total":\d+|,"feature_time":.*(?=}\n)'
)
ADDED_COLUMNS = {"fleet.csv": 6, "reports.csv": 3}  # at the end of each row
COLUMNS_THEN = {"gateways": 6, "machines": 11, "streams": 10, "lives": 6}


def outputs(database):
    found = {"rejected": []}
    for position, (topic, payload) in enumerate(MESSAGES):
        try:
            message = parse(f"wearline/plant/gw/{topic}", json.dumps(payload).encode(), False)
        except Rejected:
            found["rejected"].append(position)
            continue
        with database.transaction(write=True) as db:
            ingest(db, [message], NOW, Counter(), note_alarms=True)

    page = create_app(FleetView(database, lambda: None, True)).test_client()
    for path in PATHS:
        found[path] = ADDED_FIELDS.sub("", page.get(f"/api/v1/{path}").text)
        if added := ADDED_COLUMNS.get(path.rpartition("/")[2]):
            found[path] = re.sub(rf"(,[^,\r\n]*){{{added}}}(?=\r?\n)", "", found[path])
    with zipfile.ZipFile(io.BytesIO(page.get("/api/v1/histories.zip?machine=1").data)) as archive:
        found |= {name: archive.read(name).decode() for name in archive.namelist()}
    found["metrics"] = [line for line in page.get("/metrics").text.splitlines() if not line.startswith("#")]
    found["webhook"] = [body for (body,) in rows(database, "SELECT body FROM alarm_changes ORDER BY id")]
    for table, width in COLUMNS_THEN.items():
        found[f"table {table}"] = [repr(row[:width]) for row in rows(database, f"SELECT * FROM {table} ORDER BY 1")]
    stored = rows(database, "SELECT * FROM reports ORDER BY 1, 2")
    found["table reports"] = [repr((*row, msgpack.unpackb(zlib.decompress(blob)))) for *row, blob in stored]
    return found


def test_the_same_messages_give_the_outputs_of_the_first_release(tmp_path, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: NOW)
    then = json.loads(Path(__file__).with_name("formats-0.1.json").read_text())
    with contextlib.closing(Database(str(tmp_path / "m.db"))) as database:
        assert outputs(database) == then
