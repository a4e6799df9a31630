"""The alarms' page, their log, and acknowledging and shelving one."""

import time
from collections.abc import Iterator
from dataclasses import asdict

from flask import Blueprint, Response, render_template, request
from werkzeug.exceptions import Conflict, NotFound

from monitor.store import alarms
from monitor.store.alarms import StoredAlarm
from monitor.store.database import Transaction
from monitor.store.outlook import DAY_S
from monitor.store.users import Role
from monitor.web.access import needs, visitor
from monitor.web.asking import (
    ID,
    LONGEST_NAME,
    LONGEST_NOTE,
    ROWS_ON_A_PAGE,
    csv_bytes,
    download,
    json_body,
    page_asked,
    signature,
    site_asked,
    text_in,
)
from monitor.web.fleet import FleetView
from monitor.wording import moment_in_words, utc
from wearline.dates import moments_meant
from wearline.errors import InputError
from wearline.mqtt.payloads import Payload
from wearline.statuses import Alarm

_ALARM = f"/api/v1/alarms/<{ID}:alarm_id>"
_RAISED = "raised_at IS NOT NULL"
_LONGEST_SHELVING_DAYS = 366
_OWN_FIELDS = ("asked", "asked_at")
_TIMES = ("started_at", "ended_at", "acknowledged_at", "shelved_until")
_TEXTS = ("id", "site", "gateway", "machine", "asset_number", "kind", "level", "peak", "state", "reason", "end_reason")
_PEOPLE = ("acknowledged_by", "shelved_by", "note")
_ROWS_AT_ONCE = 2000


def alarm_json(alarm: StoredAlarm) -> Payload:
    return {name: value for name, value in asdict(alarm).items() if name not in _OWN_FIELDS} | {"state": alarm.state}


def alarm_routes(fleet: FleetView) -> Blueprint:
    routes = Blueprint("alarms", __name__)
    database = fleet.database

    def asked_for() -> tuple[list[StoredAlarm], int]:
        """One page of the open ones, or with `?log=1` of all, and how many there are."""
        is_log = request.args.get("log") == "1"
        where = f"{_RAISED if is_log else alarms.OPEN} AND {alarms.AT_SITE}"
        order = "alarms.id DESC" if is_log else alarms.MOST_URGENT_FIRST
        page = (ROWS_ON_A_PAGE, (page_asked() - 1) * ROWS_ON_A_PAGE)
        with database.transaction() as db:
            values = (site_asked(),)
            return alarms.alarms_where(db, where, values, order, page), alarms.count_alarms(db, where, values)

    @routes.get("/alarms")
    def page() -> str:
        shown, total = asked_for()
        return render_template("alarms.html", alarms=shown, total=total, sites=fleet.sites())

    @routes.get("/api/v1/alarms")
    def listed() -> Payload:
        shown, total = asked_for()
        return {"alarms": [alarm_json(each) for each in shown], "total": total}

    @routes.get("/api/v1/alarms.csv")
    def log_csv() -> Response:
        site = site_asked()

        def pages() -> Iterator[bytes]:
            yield csv_bytes([[*_TEXTS, *_TIMES, *_PEOPLE]])
            after = 0
            while True:
                with database.transaction() as db:
                    where = f"{_RAISED} AND {alarms.AT_SITE} AND alarms.id > ?"
                    found = alarms.alarms_where(db, where, (site, after), page=(_ROWS_AT_ONCE, 0))
                if not found:
                    return
                yield csv_bytes(map(_row, found))
                after = found[-1].id

        return download("alarms.csv", "text/csv", pages())

    @routes.post(f"{_ALARM}/acknowledge")
    @needs(Role.PLANNER)
    def acknowledge(alarm_id: int) -> Payload:
        body = json_body()
        with database.transaction(write=True) as db:
            alarm = _as_seen(db, alarm_id, body)
            if alarm.acknowledged_by:
                raise Conflict(f"{alarm.acknowledged_by} has acknowledged it already")
            alarms.acknowledge(db, alarm, signature(body), text_in(body, "note", LONGEST_NOTE), time.time())
            return alarm_json(_as_seen(db, alarm_id, {}))

    @routes.post(f"{_ALARM}/shelve")
    @needs(Role.PLANNER)
    def shelve(alarm_id: int) -> Payload:
        body = json_body()
        now = time.time()
        until, _ = moments_meant(text_in(body, "until", LONGEST_NAME))
        if not now < until <= now + _LONGEST_SHELVING_DAYS * DAY_S:
            raise InputError("an alarm can be shelved until a date from tomorrow to a year from now")
        note = text_in(body, "note", LONGEST_NOTE, is_required=True)
        with database.transaction(write=True) as db:
            alarm = _as_seen(db, alarm_id, body)
            if alarm.ended_at:
                raise Conflict("that alarm has ended")
            alarms.shelve(db, alarm, until, signature(body), note, now, moment_in_words(until))
            return alarm_json(_as_seen(db, alarm_id, {}))

    @routes.post(f"{_ALARM}/unshelve")
    @needs(Role.PLANNER)
    def unshelve(alarm_id: int) -> Payload:
        body = json_body()
        with database.transaction(write=True) as db:
            alarm = _as_seen(db, alarm_id, body)
            if alarm.shelved_until is None:
                raise Conflict("that alarm is not shelved")
            alarms.unshelve(db, alarm, visitor().name, time.time())
            return alarm_json(_as_seen(db, alarm_id, {}))

    return routes


def _as_seen(db: Transaction, alarm_id: int, body: Payload) -> StoredAlarm:
    """Nobody may silence a rise that they have not seen."""
    db.lock(alarms.LOCK)
    found = alarms.alarms_where(db, f"{_RAISED} AND alarms.id = ?", (alarm_id,))
    if not found:
        raise NotFound("there is no such alarm")
    seen = body.get("level")
    if seen in tuple(Alarm) and found[0].level.rank > Alarm(str(seen)).rank:
        raise Conflict(f"the alarm has risen from {seen} to {found[0].level} meanwhile; look again")
    return found[0]


def _row(alarm: StoredAlarm) -> list[object]:
    times = (utc(getattr(alarm, name)) for name in _TIMES)
    return [*(getattr(alarm, name) for name in _TEXTS), *times, *(getattr(alarm, name) for name in _PEOPLE)]
