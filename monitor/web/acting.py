"""The routes that change a machine. Each takes a content type or method that no other site can send unasked."""

import time
from http import HTTPStatus

from flask import Blueprint, request
from werkzeug.exceptions import Conflict, Forbidden, UnsupportedMediaType

from monitor.store.database import Transaction
from monitor.store.journal import Deed, Entry, record
from monitor.store.names import TWIN_MARK
from monitor.store.requests import RequestState, add_request, cancel_request, list_requests
from monitor.store.retiring import set_retired
from monitor.store.users import Role
from monitor.web.access import needs, visitor
from monitor.web.api import REQUEST
from monitor.web.asking import LONGEST_NAME, LONGEST_NOTE, MACHINE, json_body, signature, text_in
from monitor.web.fleet import FleetView, ShownMachine
from wearline.errors import InputError
from wearline.estimators.loading import parse_model
from wearline.health.state import Rebaseline
from wearline.model.file import MAX_MODEL_BYTES, model_id
from wearline.mqtt.payloads import Payload
from wearline.mqtt.signing import Action
from wearline.statuses import Outcome, Status

_MOST_WAITING = 10  # requests for one machine
_MAX_MODE_LENGTH = 64
_LABELS = ("display_name", "asset_number")
_BASELINE_WORDS = {Rebaseline.ACCEPT: "this vibration is normal", Rebaseline.RESET: "learn the baseline anew"}


def _record(db: Transaction, machine: ShownMachine, deed: Deed, text: str, who: str | None = None) -> None:
    report = machine.report
    record(db, Entry(time.time(), deed, text, who or visitor().name, machine.id, None, report.life, report.age))


def keeping(fleet: FleetView) -> Blueprint:
    """What the monitor itself keeps of a machine."""
    routes = Blueprint("keeping", __name__)

    @routes.post(f"{MACHINE}/notes")
    @needs(Role.PLANNER)
    def add_note(machine_id: int) -> tuple[Payload, int]:
        machine = fleet.machine(machine_id)
        body = json_body()
        note = text_in(body, "note", LONGEST_NOTE, is_required=True)
        with fleet.database.transaction(write=True) as db:
            _record(db, machine, Deed.NOTE, note, signature(body))
        return {"note": note}, HTTPStatus.CREATED

    @routes.post(f"{MACHINE}/labels")
    @needs(Role.PLANNER)
    def label(machine_id: int) -> Payload:
        machine = fleet.machine(machine_id)
        body = json_body()
        given = {name: text_in(body, name, LONGEST_NAME) or None for name in _LABELS if name in body}
        with fleet.database.transaction(write=True) as db:
            for name, text in given.items():
                if text != getattr(machine, name):
                    db.run(f"UPDATE machines SET {name} = ? WHERE id = ?", (text, machine_id))
                    _record(db, machine, Deed.LABELLED, f"{name.replace('_', ' ')}: {text or 'none'}")
        return {name: given.get(name, getattr(machine, name)) for name in _LABELS}

    @routes.post(f"{MACHINE}/retire")
    def retire(machine_id: int) -> Payload:
        machine = fleet.machine(machine_id)
        body = json_body()
        is_retired = body.get("retired", True)
        is_whole_gateway = body.get("gateway", False)
        if not (type(is_retired) is type(is_whole_gateway) is bool):
            raise InputError("retired and gateway must each be true or false")
        if not is_retired and machine.report.status is Status.RETIRED:
            raise Conflict("its gateway has retired it; put it back in that gateway's configuration")
        chosen: list[ShownMachine] = [machine]
        if is_whole_gateway:
            chosen = fleet.machines(
                [each for each in fleet.overview().found(machine.site, "") if each.gateway == machine.gateway]
            )
        with fleet.database.transaction(write=True) as db:
            set_retired(db, [each.id for each in chosen], time.time() if is_retired else None)
            for each in chosen:
                _record(db, each, Deed.RETIRED if is_retired else Deed.BROUGHT_BACK, "")
        return {"machines": [each.id for each in chosen], "retired": is_retired}

    return routes


def acting(fleet: FleetView) -> Blueprint:
    """What is asked of a machine's gateway."""
    routes = Blueprint("acting", __name__)

    def queued(machine: ShownMachine, action: Action, arguments: Payload, in_words: str) -> tuple[Payload, int]:
        if not fleet.can_sign:
            raise Conflict("the monitor has no key; run `wearline keygen` and start it with --key")
        if machine.name_shared or TWIN_MARK in machine.machine:
            raise Conflict("two gateways share this name, so the wrong one might act; rename one of them first")
        with fleet.database.transaction(write=True) as db:
            waiting = [each for each in list_requests(db, machine.id) if each.state is RequestState.WAITING]
            if len(waiting) >= _MOST_WAITING:
                raise Conflict(f"{_MOST_WAITING} requests are already waiting for this machine; cancel one")
            _record(db, machine, Deed.REQUESTED, in_words)
            return {"id": add_request(db, machine.id, action, arguments, time.time())}, HTTPStatus.ACCEPTED

    @routes.post(f"{MACHINE}/replace")
    @needs(Role.PLANNER)
    def replace(machine_id: int) -> tuple[Payload, int]:
        machine = fleet.machine(machine_id)
        body = json_body()
        life = body.get("life")
        outcome = body.get("outcome")
        mode = body.get("mode")
        if type(life) is not int or outcome not in tuple(Outcome):
            raise InputError("give the life that ends, and an outcome of failed or suspended")
        is_name = type(mode) is str and 0 < len(mode) <= _MAX_MODE_LENGTH and mode.isprintable()
        if mode is not None and not (is_name and outcome == Outcome.FAILED):
            raise InputError(f"only a failure has a mode, of 1 to {_MAX_MODE_LENGTH} printable characters")
        if life != (current := machine.report.life):
            raise Conflict(f"that is for life {life}, but the machine is in life {current}; is it already recorded?")
        arguments = {"life": life, "outcome": outcome, "mode": mode}
        return queued(machine, Action.REPLACE, arguments, f"a replacement, ending life {life} as {outcome}")

    @routes.post(f"{MACHINE}/baseline")
    @needs(Role.PLANNER)
    def baseline(machine_id: int) -> tuple[Payload, int]:
        machine = fleet.machine(machine_id)
        how = json_body().get("how")
        if how not in tuple(Rebaseline):
            raise InputError(f"give how: {' or '.join(Rebaseline)}")
        arguments = {"how": how, "life": machine.report.life, "alarm": machine.report.alarm.value}
        return queued(machine, Action.BASELINE, arguments, _BASELINE_WORDS[Rebaseline(str(how))])

    @routes.post(f"{MACHINE}/snapshot")
    @needs(Role.PLANNER)
    def snapshot(machine_id: int) -> tuple[Payload, int]:
        json_body()
        return queued(fleet.machine(machine_id), Action.SNAPSHOT, {}, "a snapshot")

    @routes.post(f"{MACHINE}/model")
    def model(machine_id: int) -> tuple[Payload, int]:
        if request.mimetype != "application/octet-stream":
            raise UnsupportedMediaType("send the model file as the body, as application/octet-stream")
        request.max_content_length = MAX_MODEL_BYTES
        sent = parse_model(request.get_data(), "the file")
        return queued(fleet.machine(machine_id), Action.MODEL, {"model": request.get_data()}, f"model {model_id(sent)}")

    @routes.delete(REQUEST)
    @needs(Role.PLANNER)
    def cancel(request_id: str) -> Payload:
        with fleet.database.transaction(write=True) as db:
            if not (cancelled := cancel_request(db, request_id)):
                raise Conflict("no such request is waiting")
            machine_id, action = cancelled
            if action == Action.MODEL and not visitor().may(Role.ADMIN):
                raise Forbidden("only an admin may cancel a model's roll-out")
            record(db, Entry(time.time(), Deed.CANCELLED, action, visitor().name, machine_id))
        return {"id": request_id}

    return routes
