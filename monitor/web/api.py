"""What can be read of machines, as JSON and as downloads. docs/api.md describes them."""

import time
from collections.abc import Iterator

from flask import Blueprint, Response, request
from werkzeug.exceptions import NotFound

from monitor.exporting import export_zip
from monitor.store import journal, views
from monitor.store.evidence import find_evidence
from monitor.store.glances import Glance
from monitor.store.requests import fetched_snapshot
from monitor.web import formats
from monitor.web.asking import MACHINE, ROWS_ON_A_PAGE, csv_bytes, download, page_asked
from monitor.web.charts import life_series, snapshot_series, trend_series
from monitor.web.evidence import evidence_list, evidence_series
from monitor.web.fleet import FleetView, Overview
from wearline.errors import InputError
from wearline.mqtt.evidence import Evidence, is_evidence_id
from wearline.mqtt.payloads import Payload

REQUEST = "/requests/<string(length=16):request_id>"
_MAX_LIFE_DIGITS = 16
_MOST_EVENTS = 200


def asked_for(overview: Overview) -> list[Glance]:
    """Those in service or, with `?retired=1`, the others."""
    wants_retired = request.args.get("retired") == "1"
    return [each for each in _found(overview) if each.is_retired == wants_retired]


def on_the_page(machines: list[Glance]) -> list[Glance]:
    return machines[(page_asked() - 1) * ROWS_ON_A_PAGE :][:ROWS_ON_A_PAGE]


def _found(overview: Overview) -> list[Glance]:
    return overview.found(request.args.get("site", ""), request.args.get("q", ""))


def reading(fleet: FleetView) -> Blueprint:
    routes = Blueprint("reading", __name__)

    @routes.get("/machines")
    def machines() -> Payload:
        found = asked_for(fleet.overview())
        listed = [
            formats.machine_json(each)
            for each in fleet.machines(on_the_page(found) if "page" in request.args else found)
        ]
        return {"now": time.time(), "link_problem": fleet.link_problem(), "machines": listed, "total": len(found)}

    @routes.get(MACHINE)
    def machine(machine_id: int) -> Payload:
        return formats.machine_json(fleet.machine(machine_id))

    @routes.get(f"{MACHINE}/history")
    def history(machine_id: int) -> Payload:
        found = fleet.machine(machine_id)
        epoch = request.args.get("epoch", found.epoch)
        life = request.args.get("life", str(found.report.life))
        if not (life.isdecimal() and len(life) <= _MAX_LIFE_DIGITS):
            raise InputError("life must be a whole number")
        with fleet.database.transaction() as db:
            reports = views.sampled_life(db, machine_id, epoch, int(life))
            entries = journal.entries(db, "machine_id = ? AND life = ?", (machine_id, int(life)), _MOST_EVENTS)
        return life_series(reports) | trend_series(reports, entries)

    @routes.get(f"{MACHINE}/evidence")
    def all_evidence(machine_id: int) -> Payload:
        return {"evidence": evidence_list(fleet.machine(machine_id).evidence)}

    @routes.get(f"{MACHINE}/evidence/<evidence_id>")
    def evidence(machine_id: int, evidence_id: str) -> Payload:
        return evidence_series(_held_evidence(fleet, machine_id, evidence_id))

    @routes.get(f"{MACHINE}/evidence/<evidence_id>.npz")
    def evidence_recording(machine_id: int, evidence_id: str) -> Response:
        found = _held_evidence(fleet, machine_id, evidence_id)
        if found.waveform is None:
            raise NotFound("only its spectra were sent; run `wearline evidence -o FOLDER` on the gateway")
        return download(f"machine-{machine_id}-{evidence_id}.npz", "application/octet-stream", found.as_recording())

    @routes.get(f"{REQUEST}/snapshot")
    def snapshot(request_id: str) -> Payload:
        with fleet.database.transaction() as db:
            if not (found := fetched_snapshot(db, request_id)):
                raise NotFound("that snapshot is not held; fetch a new one")
        return snapshot_series(found)

    @routes.get("/fleet.csv")
    def fleet_csv() -> Response:
        rows = [formats.fleet_row(each) for each in fleet.machines(asked_for(fleet.overview()))]
        return download("fleet.csv", "text/csv", csv_bytes([formats.FLEET_COLUMNS, *rows]))

    @routes.get(f"{MACHINE}/reports.csv")
    def reports_csv(machine_id: int) -> Response:
        feature_names = list(fleet.machine(machine_id).report.features or ())

        def pages() -> Iterator[bytes]:
            yield csv_bytes([[*formats.NUMBERED_REPORT_COLUMNS, *feature_names, *formats.LATER_REPORT_COLUMNS]])
            for page in views.all_reports(fleet.database, machine_id):
                yield csv_bytes(formats.report_row(report, feature_names) for report in page)

        return download(f"machine-{machine_id}.csv", "text/csv", pages())

    @routes.get("/histories.zip")
    def histories() -> Response:
        named = request.args.getlist("machine")
        chosen = [each.id for each in _found(fleet.overview()) if not named or str(each.id) in named]
        if not chosen:
            raise NotFound("no machine matches")
        return download("histories.zip", "application/zip", export_zip(fleet.database, chosen))

    return routes


def _held_evidence(fleet: FleetView, machine_id: int, evidence_id: str) -> Evidence:
    with fleet.database.transaction() as db:
        if not (is_evidence_id(evidence_id) and (found := find_evidence(db, machine_id, evidence_id))):
            raise NotFound("that evidence is not held")
    return found
