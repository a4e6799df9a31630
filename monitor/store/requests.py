"""What the monitor wants of gateways: missing reports, and an operator's requests. Each waits until it is answered."""

import json
import secrets
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum

import msgpack

from monitor.messages import Message, Sender
from monitor.store.database import Transaction
from monitor.store.evidence import lacking
from monitor.store.names import sent_name
from monitor.store.twins import shared_names
from wearline.mqtt.evidence_messages import EvidenceRequest, KeptEvidence
from wearline.mqtt.identity import Notice
from wearline.mqtt.messages import MOST_RANGES_ASKED, Answer, FetchedSnapshot, ResendRequest
from wearline.mqtt.payloads import Payload, encode_payload
from wearline.mqtt.signing import Action, Request, digest_of
from wearline.mqtt.topics import EVIDENCE_REQUEST, NOTICE, RESEND_REQUEST, SIGNED_REQUEST, Topics
from wearline.mqtt.values import member_or_text

_FIRST_WAIT_S = 3.0
_LONGEST_WAIT_S = 600.0
_MOST_DOUBLINGS = 10
_SIGNED_DOUBLINGS = 2  # a signed request may carry a model, so it starts with a longer wait
_ANSWER_ON_ITS_WAY_S = 2.0
_STREAMS_ASKED_AT_ONCE = 100
_SNAPSHOTS_KEPT = 5  # of one machine


class RequestState(StrEnum):
    WAITING = "waiting"
    DONE = "done"
    REFUSED = "refused"
    CANCELLED = "cancelled"


@dataclass(frozen=True)
class StoredRequest:
    """The API gives these fields under these names."""

    id: str
    action: Action | str  # text only if a later release shares the database
    created_at: float
    state: RequestState
    sends: int
    answer: str | None
    has_snapshot: bool


@dataclass(frozen=True)
class Outgoing:
    topic: str
    content: bytes


def add_request(db: Transaction, machine_id: int, action: Action, arguments: Payload, now: float) -> str:
    """Returns the request's id."""
    request_id = secrets.token_hex(8)
    db.run(
        "INSERT INTO requests (id, machine_id, action, arguments, created_at, state, sends) "
        "VALUES (?, ?, ?, ?, ?, ?, 0)",
        (request_id, machine_id, action.value, msgpack.packb(arguments), now, RequestState.WAITING.value),
    )
    return request_id


def cancel_request(db: Transaction, request_id: str) -> tuple[int, str] | None:
    """Stops sending it, and returns its machine and action. One that is on its way may still be carried out."""
    query = "UPDATE requests SET state = ? WHERE id = ? AND state = ? RETURNING machine_id, action"
    return next(iter(db.run(query, (RequestState.CANCELLED.value, request_id, RequestState.WAITING.value))), None)


def list_requests(db: Transaction, machine_id: int, limit: int = 20) -> list[StoredRequest]:
    """Newest first."""
    rows = db.run(
        "SELECT id, action, created_at, state, sends, answer, result IS NOT NULL FROM requests "
        "WHERE machine_id = ? ORDER BY number DESC LIMIT ?",
        (machine_id, limit),
    )
    return [
        StoredRequest(
            id=request_id,
            action=member_or_text(Action, action),
            created_at=created_at,
            state=RequestState(state),
            sends=sends,
            answer=answer,
            has_snapshot=bool(has_result),
        )
        for request_id, action, created_at, state, sends, answer, has_result in rows
    ]


def fetched_snapshot(db: Transaction, request_id: str) -> FetchedSnapshot | None:
    found = db.run("SELECT result FROM requests WHERE id = ? AND result IS NOT NULL", (request_id,))
    return FetchedSnapshot.read(msgpack.unpackb(found[0][0])) if found else None


def record_answer(db: Transaction, sender: Sender, answer: Answer) -> None:
    """Only the gateway that was asked can answer, and only for the very message that it was sent."""
    state = RequestState.DONE if answer.done else RequestState.REFUSED
    result = msgpack.packb(answer.snapshot.payload()) if answer.snapshot else None
    answered = db.run(
        "UPDATE requests SET state = ?, answer = ?, result = ?, arguments = ? WHERE digest = ? "
        f"AND state IN ('{RequestState.WAITING}', '{RequestState.CANCELLED}') "
        "AND machine_id IN (SELECT id FROM machines WHERE site = ? AND gateway = ?) RETURNING machine_id",
        (state.value, answer.text, result, b"", answer.digest, sender.site, sender.gateway),
    )
    if answer.snapshot:
        for (machine_id,) in answered:
            _forget_old_snapshots(db, machine_id)


def due_requests(db: Transaction, sign: Callable[[Request], bytes], now: float) -> list[Outgoing]:
    """Returns each online gateway's oldest request, signed for the challenge that it now shows."""
    oldest = db.run(
        "SELECT min(number), site, gateway, gateways.challenge FROM requests JOIN machines ON machines.id = machine_id "
        "JOIN gateways USING (site, gateway) WHERE state = ? AND online = 1 GROUP BY 2, 3, 4 ORDER BY 1",
        (RequestState.WAITING.value,),
    )
    outgoing = []
    for number, site, gateway, challenge in oldest:
        # Either twin would take it for its own machine.
        if shared_names(db, now, Sender(site, gateway)) or not _claim_if_due(db, number, challenge, now):
            continue
        ((request_id, machine, action, arguments),) = db.run(
            "SELECT requests.id, machine, action, arguments FROM requests JOIN machines "
            "ON machines.id = machine_id WHERE number = ?",
            (number,),
        )
        content = sign(Request(site, gateway, challenge, request_id, machine, action, msgpack.unpackb(arguments)))
        db.run(
            "UPDATE requests SET challenge = ?, digest = ?, sent_at = ?, sends = sends + 1 WHERE number = ?",
            (challenge, digest_of(content), now, number),
        )
        outgoing.append(Outgoing(Topics(site, gateway).of_gateway(SIGNED_REQUEST), content))
    return outgoing


def due_resends(db: Transaction, now: float) -> list[Outgoing]:
    """Asks less and less often while nothing comes. A gateway that comes back is asked at once."""
    due = db.run(
        "SELECT streams.id, site, gateway, machine, coalesce(sent_epoch, streams.epoch), missing, asks FROM streams "
        "JOIN machines ON machines.id = machine_id LEFT JOIN gateways USING (site, gateway) "
        f"WHERE ask_at <= ? AND coalesce(online, 1) = 1 ORDER BY site, gateway, machine LIMIT {_STREAMS_ASKED_AT_ONCE}",
        (now,),
    )
    # Waiting for a row that another monitor is storing into could deadlock; it is due next time as well.
    free = f"SELECT id FROM streams WHERE id = ? AND ask_at <= ?{db.unless_locked}"
    claim = f"UPDATE streams SET ask_at = ?, asks = asks + 1 WHERE id IN ({free}) RETURNING id"
    outgoing = []
    for stream_id, site, gateway, machine, epoch, missing, asks in due:
        if db.run(claim, (now + _wait_s(asks), stream_id, now)):
            ask = ResendRequest(sent_name(machine), epoch, json.loads(missing)[:MOST_RANGES_ASKED])
            topic = Topics(site, gateway).of_gateway(RESEND_REQUEST)
            outgoing.append(Outgoing(topic, encode_payload(ask.payload())))
    return outgoing


def _claim_if_due(db: Transaction, number: int, challenge: str, now: float) -> bool:
    """Locks the request against other monitors, and returns whether it should be sent now."""
    query = f"SELECT challenge, sent_at, sends FROM requests WHERE number = ? AND state = ?{db.unless_locked}"
    found = db.run(query, (number, RequestState.WAITING.value))
    if not found:
        return False
    signed_for, sent_at, sends = found[0]
    if not sent_at:
        return True
    # A new challenge comes with the answer to this very request, which deserves a moment to arrive.
    wait_s = _ANSWER_ON_ITS_WAY_S if signed_for != challenge else _wait_s(sends + _SIGNED_DOUBLINGS)
    return bool(now >= sent_at + wait_s)


def _forget_old_snapshots(db: Transaction, machine_id: int) -> None:
    held = db.run("SELECT number FROM requests WHERE machine_id = ? AND result IS NOT NULL ORDER BY 1", (machine_id,))
    db.run_many("UPDATE requests SET result = NULL WHERE number = ?", held[:-_SNAPSHOTS_KEPT])


def _wait_s(doublings: int) -> float:
    return min(_FIRST_WAIT_S * 2.0 ** min(doublings, _MOST_DOUBLINGS), _LONGEST_WAIT_S)


def evidence_requests(db: Transaction, messages: Sequence[Message], now: float) -> list[Outgoing]:
    """Answers each gateway's list of evidence. Nothing waits in the store, as the list comes again."""
    outgoing = []
    for message in messages:
        sender = message.sender
        if not isinstance(message.body, KeptEvidence) or shared_names(db, now, sender):
            continue
        if ids := lacking(db, sender, message.body.ids):
            topic = Topics(sender.site, sender.gateway).of_gateway(EVIDENCE_REQUEST)
            outgoing.append(Outgoing(topic, encode_payload(EvidenceRequest(sender.machine, ids).payload())))
    return outgoing


def notices_to_send(notices: Iterable[tuple[Sender, Notice]]) -> list[Outgoing]:
    """None waits in the store: while the trouble lasts, it is noticed again."""
    return [
        Outgoing(Topics(gateway.site, gateway.gateway).of_gateway(NOTICE), encode_payload(notice.payload()))
        for gateway, notice in notices
    ]
