"""Stores a batch of messages in one transaction. Storing it twice changes nothing."""

import json
import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.messages import Handling, Message, Sender
from monitor.store import twins
from monitor.store.database import Transaction
from monitor.store.evidence import take_part
from monitor.store.gateways import take_status
from monitor.store.journal import Deed, Entry, record
from monitor.store.latest import is_news, note_pace, observation_time, queue_alarm_change, take_as_latest
from monitor.store.names import gateways_reached
from monitor.store.packing import time_from, told_time
from monitor.store.pasts import take_past
from monitor.store.repeats import ReportRows, Slot
from monitor.store.requests import record_answer
from monitor.store.working_set import Branch, MachineRecord, Stream, WorkingSet
from monitor.wording import event_in_words
from wearline.mqtt.evidence_messages import EvidencePart
from wearline.mqtt.identity import Identity, Notice, Trouble
from wearline.mqtt.messages import Answer, GatewayStatus, Gone
from wearline.mqtt.report_reading import ReceivedReport
from wearline.mqtt.topics import MessageKind
from wearline.statuses import Status

_ASK_ON_AFTER_S = 0.2  # a gateway that is resending is soon asked for the rest
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Ingested:
    counts: Counter[Handling]
    notices: set[tuple[Sender, Notice]]  # for those gateways
    machine_ids: set[int]  # whose reports came


def ingest(
    db: Transaction, messages: Sequence[Message], now: float, rejected: Counter[Handling], note_alarms: bool = False
) -> Ingested:
    """`rejected` counts what was refused on the way here. With `note_alarms`, changes are queued for the webhook."""
    _lock(db, messages)
    result = Ingested(Counter(rejected), set(), set())
    for message in messages:
        sender = message.sender
        if isinstance(message.body, GatewayStatus) and not take_status(db, sender, message.body, now):
            result.counts[Handling.OVER_LIMIT] += 1
        elif isinstance(message.body, Answer):
            record_answer(db, sender, message.body)
        elif isinstance(message.body, Identity):
            for past in message.body.machines:
                take_past(db, sender, past, message.is_from_file)
            if not message.retained:
                twins.note_connection(db, sender, message.body, now)
                if twins.shared_names(db, now, sender):
                    result.notices.add((sender, Notice(Trouble.NAME_SHARED)))

    of_machines = [message for message in messages if isinstance(message.body, (ReceivedReport, Gone, EvidencePart))]
    batch = _Batch(db, sorted({message.sender for message in of_machines}), now, note_alarms, result)
    for message in sorted(of_machines, key=lambda each: each.sender):  # each name's stay in their order
        batch.take(message)
    batch.save()
    # Last and in one order, as every monitor needs these rows.
    for handling, more in sorted(result.counts.items()):
        db.count(handling.value, more)
    return result


def _lock(db: Transaction, messages: Sequence[Message]) -> None:
    if not db.has_other_writers:
        return
    gateways = {f"{message.sender.site}/{message.sender.gateway}" for message in messages}
    pasts = [past for message in messages if isinstance(message.body, Identity) for past in message.body.machines]
    gateways |= {f"{name.site}/{name.gateway}" for past in pasts for name in past.former_names}
    db.lock(gateways_reached(db, gateways))


class _Batch:
    """Gathers what the machines' messages change, to write it together."""

    def __init__(self, db: Transaction, senders: list[Sender], now: float, note_alarms: bool, result: Ingested) -> None:
        self._db = db
        self._now = now
        self._note_alarms = note_alarms
        self._result = result
        self._counts = result.counts
        self._working = WorkingSet(db, senders)
        self._rows = ReportRows(db)

    def take(self, message: Message) -> None:
        body = message.body
        if isinstance(body, ReceivedReport):
            self._take_report(message, body)
        elif twins.shared_names(self._db, self._now, message.sender):
            return  # either twin may have sent it, and it is asked for again once they are told apart
        elif isinstance(body, Gone):
            self._take_gone(message, body)
        elif isinstance(body, EvidencePart):
            machine = self._working.machine(message.sender)
            if trouble := (take_part(self._db, machine.id, body) if machine else Handling.OVER_LIMIT):
                self._counts[trouble] += 1

    def save(self) -> None:
        self._rows.write()
        self._working.save(self._now)

    def _take_report(self, message: Message, report: ReceivedReport) -> None:
        observed_at = observation_time(message, report, self._now)
        if report.epoch is None or report.seq is None:
            machine, stream = self._working.machine(message.sender), None
        else:
            branch = self._store_once(message, report, report.epoch, report.seq, observed_at)
            if branch and self._has_split(branch, message, report):
                branch = self._store_once(message, report, report.epoch, report.seq, observed_at)
            machine, stream = branch or (None, None)
        if machine is None:
            self._counts[Handling.OVER_LIMIT] += 1
            return
        self._result.machine_ids.add(machine.id)
        if is_news(self._db, machine, stream, message, report, observed_at):
            note_pace(machine, report, observed_at, self._now)
            if self._note_alarms:
                queue_alarm_change(self._db, message.sender, machine.latest, report, self._now)
            take_as_latest(machine, stream, report, observed_at)
        if not message.retained:
            machine.contact_at = self._now

    def _store_once(
        self, message: Message, report: ReceivedReport, epoch: str, seq: int, observed_at: float
    ) -> Branch | None:
        """A state is stored like a report: it is the only copy if the last report was lost."""
        branches = self._working.branches(message.sender, epoch)
        slots = [self._rows.slot(branch.stream, seq, report) for branch in branches]
        if Slot.SAME in slots:
            branch: Branch | None = branches[slots.index(Slot.SAME)]
            self._take_repeat(branches, branches[slots.index(Slot.SAME)].stream, message.kind, report, seq)
            return branch
        if free := [each for each, slot in zip(branches, slots, strict=True) if slot is Slot.FREE]:
            branch = self._rows.likeliest(free, seq, report)
        else:
            branch = self._fork(message.sender, epoch, seq, observed_at) if branches else None
        if branch is None:
            return None

        self._store(branch, message, report, seq, observed_at)
        if branch.stream.sent_epoch:
            self._close_false_gaps(branches, branch, report, seq)
            self._result.notices.add((message.sender._replace(machine=""), Notice(Trouble.NUMBERS_REUSED, epoch)))
        return branch

    def _fork(self, sender: Sender, epoch: str, seq: int, observed_at: float) -> Branch | None:
        if branch := self._working.fork(sender, epoch, seq):
            _note_reset(branch.machine, observed_at)
            _log.warning(
                "%s sends other reports under numbers that it has used, as after a restore or a clone; both are kept",
                "/".join(sender),
            )
        return branch

    def _store(self, branch: Branch, message: Message, report: ReceivedReport, seq: int, observed_at: float) -> None:
        machine, stream = branch
        if message.is_from_file and seq > stream.gaps.highest:
            stream.heard_as = json.dumps(message.sender)  # a file has no states
        stream.gaps.heard_of(seq)
        _take_dropped(stream, report, seq)
        if not stream.gaps.settle(seq, seq):
            stream.gone = max(stream.gone - 1, 0)
        self._rows.add(stream, seq, report, observed_at)
        self._counts[Handling.STORED] += 1
        if message.kind is MessageKind.STATE:
            stream.awaited.append(seq)
        elif message.kind is MessageKind.RESENT:
            stream.ask_at = min(stream.ask_at or self._now, self._now + _ASK_ON_AFTER_S)
            stream.asks = 0
        if report.status is Status.STATE_RESET:
            _note_reset(machine, observed_at)
        if report.event:
            record(
                self._db,
                Entry(observed_at, Deed.EVENT, event_in_words(report), None, machine.id, None, report.life, report.age),
            )
        if ended := report.ended:
            ended_at = min(time_from(report.ended_time or "") or observed_at, observed_at)
            self._db.run(
                "INSERT INTO lives VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
                (stream.id, ended.life, ended.age, ended.outcome.value, ended.mode, ended_at),
            )

    def _take_repeat(
        self, branches: list[Branch], stream: Stream, kind: MessageKind, report: ReceivedReport, seq: int
    ) -> None:
        """A state repeats a report by design, whichever of the two comes first."""
        _take_dropped(stream, report, seq)
        if kind is MessageKind.STATE:
            return
        if kind is MessageKind.RESENT and len({branch.machine.id for branch in branches}) == 1:
            for branch in branches:  # it was asked for on behalf of another use, which the gateway has lost
                branch.stream.gone += branch.stream.gaps.settle(seq, seq)
        if seq in stream.awaited:
            stream.awaited.remove(seq)
        else:
            self._counts[Handling.DUPLICATE] += 1

    def _close_false_gaps(self, branches: list[Branch], stored_in: Branch, report: ReceivedReport, seq: int) -> None:
        """A state that came ahead of its backlog, before the reuse showed, has left a gap in the wrong stream."""
        for machine, stream in branches:
            is_sibling = machine is stored_in.machine and stream is not stored_in.stream
            if is_sibling and stream.gaps.lacks(seq) and self._rows.is_followed_in(stream, seq, report):
                stream.gaps.settle(seq, seq)

    def _has_split(self, branch: Branch, message: Message, report: ReceivedReport) -> bool:
        """Gives a twin a row of its own, if this report shows one. All that was loaded is then out of date."""
        if message.kind is not MessageKind.STATE or message.retained or report.seq != branch.stream.gaps.highest:
            return False
        other_id = twins.note_state(self._db, branch, message.sender, told_time(report), self._now)
        if other_id is None:
            return False
        self.save()
        twins.split(self._db, branch.machine.id, (other_id, branch.stream.id))
        self._working = WorkingSet(self._db, [])
        if twins.shared_names(self._db, self._now, message.sender):
            self._result.notices.add((message.sender._replace(machine=""), Notice(Trouble.NAME_SHARED)))
        return True

    def _take_gone(self, message: Message, gone: Gone) -> None:
        branches = self._working.branches(message.sender, gone.epoch)
        if not branches:
            self._counts[Handling.OVER_LIMIT] += 1
        for machine, stream in branches:
            if not message.retained:
                machine.contact_at = self._now
            for first, last in gone.ranges:
                stream.gone += stream.gaps.settle(first, last)
            stream.ask_at = None
            stream.asks = 0


def _take_dropped(stream: Stream, report: ReceivedReport, seq: int) -> None:
    if report.dropped:
        first, last = report.dropped
        stream.gone += stream.gaps.settle(first, min(last, seq - 1))


def _note_reset(machine: MachineRecord, observed_at: float) -> None:
    machine.reset_at = max(machine.reset_at or 0.0, observed_at)
