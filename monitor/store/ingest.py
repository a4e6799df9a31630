"""Stores a batch of messages in one transaction. Storing it twice changes nothing."""

import json
import zlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import msgpack

from agent.messages import DETAILS, Payload, without_details
from monitor.receiving.parsing import Message
from monitor.store.database import Transaction
from monitor.store.gaps import Gaps
from monitor.store.requests import record_answer

MAX_MACHINES = 50_000
MAX_GATEWAYS = 50_000
MAX_EPOCHS = 1000  # of one machine
_MOST_AWAITED = 500
_GRACE_S = 2.0  # before a gap is asked about: reports overtake each other, and the state goes first


@dataclass
class _Machine:
    id: int
    epoch: str | None
    seq: int | None
    latest: Payload | None
    details: Payload
    observed_at: float | None
    contact_at: float | None
    interval_s: float | None


@dataclass
class _Stream:
    id: int
    gaps: Gaps
    awaited: list[int]  # stored from a state, so the report that follows is no duplicate
    gone: int
    ask_at: float | None
    asks: int


def pack_report(report: Payload) -> bytes:
    return zlib.compress(msgpack.packb(report), 1)


def unpack_report(blob: bytes) -> Payload:
    report: Payload = msgpack.unpackb(zlib.decompress(blob))
    return report


def ingest(
    db: Transaction, messages: Sequence[Message], now: float, counts: Counter[str], note_alarms: bool = False
) -> None:
    """`counts` has what was rejected on the way here. With `note_alarms`, changes are queued for the webhook."""
    counts = Counter(counts)
    by_sender: dict[tuple[str, str, str], list[Message]] = defaultdict(list)
    for message in messages:
        by_sender[message.site, message.gateway, message.machine].append(message)
    db.lock(f"{site}/{gateway}" for site, gateway, _ in by_sender)
    for key, own in sorted(by_sender.items()):
        if key[2]:
            _ingest_machine(db, key, own, now, counts, note_alarms)
            continue
        for message in own:
            if message.kind == "status":
                counts["over_limit"] += not _ingest_status(db, message, now)
            else:
                record_answer(db, message.site, message.gateway, message.payload)
    for name, more in sorted(counts.items()):
        db.count(name, more)


def _ingest_status(db: Transaction, message: Message, now: float) -> bool:
    status, names = message.payload, (message.site, message.gateway)
    is_known = db.run("SELECT 1 FROM gateways WHERE site = ? AND gateway = ?", names)
    if not is_known and db.run("SELECT count(*) FROM gateways")[0][0] >= MAX_GATEWAYS:
        return False
    online = int(status["status"] == "online")
    db.run(
        "INSERT INTO gateways VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (site, gateway) DO UPDATE SET "
        "changed_at = CASE WHEN gateways.online = excluded.online THEN gateways.changed_at "
        "ELSE excluded.changed_at END, online = excluded.online, challenge = excluded.challenge, disk = excluded.disk",
        (*names, online, now, status.get("challenge", ""), status.get("disk")),
    )
    if online:
        own = "machine_id IN (SELECT id FROM machines WHERE site = ? AND gateway = ?)"
        db.run(f"UPDATE streams SET ask_at = ?, asks = 0 WHERE ask_at IS NOT NULL AND {own}", (now + _GRACE_S, *names))
    return True


def _ingest_machine(
    db: Transaction, key: tuple[str, str, str], messages: list[Message], now: float, counts: Counter[str], alarms: bool
) -> None:
    machine = _machine(db, key)
    if machine is None:
        counts["over_limit"] += len(messages)
        return
    streams: dict[str, _Stream | None] = {}
    rows = []
    for message in messages:
        report = message.payload
        epoch, stream = report["epoch"], None
        if epoch is not None:
            if epoch not in streams:
                streams[epoch] = _stream(db, machine.id, epoch)
            if (stream := streams[epoch]) is None:
                counts["over_limit"] += 1
                continue
        if not message.retained:
            machine.contact_at = now
        if message.kind == "gone" and stream:
            stream.gone += sum(stream.gaps.settle(*gone) for gone in report["ranges"])
            stream.ask_at, stream.asks = None, 0
            continue
        observed_at = _observed_at(message, now)
        if stream:
            stream.gaps.heard_of(report["seq"])
            if dropped := report.get("dropped"):
                stream.gone += stream.gaps.settle(dropped[0], min(dropped[1], report["seq"] - 1))
            # A state is a whole report too, and the only copy if the last one was lost.
            if stream.gaps.settle(report["seq"], report["seq"]):
                rows.append(_row(stream.id, report, observed_at))
                if message.kind == "state":
                    stream.awaited.append(report["seq"])
                elif message.kind == "resent":
                    stream.ask_at, stream.asks = min(stream.ask_at or now, now + 0.2), 0
                if ended := report.get("ended"):
                    life = (stream.id, ended["life"], ended["age"], ended["outcome"], ended["mode"], observed_at)
                    db.run("INSERT INTO lives VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING", life)
            elif message.kind != "state" and report["seq"] in stream.awaited:
                stream.awaited.remove(report["seq"])
            elif message.kind != "state":
                counts["duplicate"] += 1
        if _is_news(machine, message, observed_at):
            if alarms:
                _note_alarm(db, key, machine.latest, report, now)
            _take_as_latest(machine, report, observed_at)
    db.run_many("INSERT INTO reports VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING", rows)
    counts["stored"] += len(rows)
    _save(db, machine, [stream for stream in streams.values() if stream], now)


def _machine(db: Transaction, key: tuple[str, str, str]) -> _Machine | None:
    query = (
        "SELECT id, epoch, seq, latest, details, observed_at, contact_at, interval_s FROM machines "
        "WHERE site = ? AND gateway = ? AND machine = ?"
    )
    if not (found := db.run(query, key)):
        # The highest id is quick to find but only a bound: PostgreSQL skips those of transactions that failed.
        if all((db.run(f"SELECT {n} FROM machines")[0][0] or 0) >= MAX_MACHINES for n in ("max(id)", "count(*)")):
            return None
        db.run("INSERT INTO machines (site, gateway, machine) VALUES (?, ?, ?) ON CONFLICT DO NOTHING", key)
        found = db.run(query, key)
    machine_id, epoch, seq, latest, details, *times = found[0]
    return _Machine(machine_id, epoch, seq, json.loads(latest or "null"), json.loads(details or "{}"), *times)


def _stream(db: Transaction, machine_id: int, epoch: str) -> _Stream | None:
    columns = "id, highest, missing, awaited, gone, ask_at, asks"
    found = db.run(
        f"SELECT {columns} FROM streams WHERE machine_id = ? AND epoch = ?{db.for_update}", (machine_id, epoch)
    )
    if not found:
        if db.run("SELECT count(*) FROM streams WHERE machine_id = ?", (machine_id,))[0][0] >= MAX_EPOCHS:
            return None
        found = db.run(
            "INSERT INTO streams (machine_id, epoch, highest, missing, gone, asks, thinned_to) "
            f"VALUES (?, ?, 0, '[]', 0, 0, 0) RETURNING {columns}",
            (machine_id, epoch),
        )
    stream_id, highest, missing, awaited, *rest = found[0]
    return _Stream(stream_id, Gaps(highest, json.loads(missing)), json.loads(awaited), *rest)


def _observed_at(message: Message, now: float) -> float:
    """When in doubt the earlier time, so that old data never looks fresh.

    Only a gateway that admits its clock is unset, and is heard live, gets the time of arrival.
    """
    if "clock" in message.payload and not message.retained and message.kind != "resent":
        return now
    try:
        told = datetime.fromisoformat(message.payload["time"])
        return max(min(told.replace(tzinfo=told.tzinfo or UTC).timestamp(), now), 0.0)
    except (ValueError, OverflowError):
        return now


def _is_news(machine: _Machine, message: Message, observed_at: float) -> bool:
    report = message.payload
    if machine.latest is None:
        return True
    if report["epoch"] is None:
        return not message.retained
    if report["epoch"] == machine.epoch:
        return bool(report["seq"] > (machine.seq or 0))
    return message.kind == "state" or (message.kind == "report" and observed_at >= (machine.observed_at or 0))


def _take_as_latest(machine: _Machine, report: Payload, observed_at: float) -> None:
    if report["epoch"] == machine.epoch and machine.seq and machine.observed_at:
        # Quick to lengthen and slow to shorten: a burst of reports should not make the next pause look stale.
        spacing = max(observed_at - machine.observed_at, 0.0) / (report["seq"] - machine.seq)
        machine.interval_s = max(min(spacing, 4 * (machine.interval_s or spacing) + 1), 0.8 * (machine.interval_s or 0))
    if report["epoch"]:
        machine.epoch, machine.seq = report["epoch"], report["seq"]
    former = machine.latest or {}
    if "features" in report or any(report.get(name) != former.get(name) for name in ("life", "model")):
        machine.details = {name: value for name, value in report.items() if name in DETAILS}
    machine.latest, machine.observed_at = without_details(report), observed_at


def _note_alarm(
    db: Transaction, key: tuple[str, str, str], former: Payload | None, report: Payload, now: float
) -> None:
    before, after = (former or {}).get("alarm", "ok"), report.get("alarm", "ok")
    if before != after:
        names = dict(zip(("site", "gateway", "machine"), key, strict=True))
        body = json.dumps(names | {"former_alarm": before, "alarm": after, "report": report})
        db.run("INSERT INTO alarm_changes (body, attempts, due_at) VALUES (?, 0, ?)", (body, now))


def _row(stream_id: int, report: Payload, observed_at: float) -> tuple[object, ...]:
    where = (stream_id, report["seq"], report.get("life", 1), report["age"], observed_at)
    figures = (report["rul_median"], report["rul_low"], report["rul_high"], report.get("alarm", "ok"), report["status"])
    return (*where, *figures, int("features" in report), pack_report(report))


def _save(db: Transaction, machine: _Machine, streams: list[_Stream], now: float) -> None:
    latest = json.dumps(machine.latest) if machine.latest else None
    times = (machine.observed_at, machine.contact_at, machine.interval_s)
    db.run(
        "UPDATE machines SET epoch = ?, seq = ?, latest = ?, details = ?, observed_at = ?, contact_at = ?, "
        "interval_s = ? WHERE id = ?",
        (machine.epoch, machine.seq, latest, json.dumps(machine.details), *times, machine.id),
    )
    for stream in streams:
        gaps = stream.gaps
        ask_at, asks = (stream.ask_at or now + _GRACE_S, stream.asks) if gaps.missing else (None, 0)
        db.run(
            "UPDATE streams SET highest = ?, missing = ?, awaited = ?, gone = ?, ask_at = ?, asks = ? WHERE id = ?",
            (
                gaps.highest,
                json.dumps(gaps.bounded()),
                json.dumps(stream.awaited[-_MOST_AWAITED:]),
                stream.gone,
                ask_at,
                asks,
                stream.id,
            ),
        )
