"""The machines and streams that one batch touches.

They are read and written together, as each statement is a round trip to PostgreSQL.
The caller holds their gateways' locks.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from monitor.messages import Sender
from monitor.store.database import Transaction
from monitor.store.due_dates import DueDate, stored_due_date
from monitor.store.gaps import Gaps
from monitor.store.glances import GLANCE_UPDATE, NO_GLANCE, glance_values
from monitor.store.names import add_machine, add_stream, home_of, streams_under
from monitor.store.outlook import Duty, Outlook
from monitor.store.packing import latest_report
from wearline.mqtt.report import only_details, summary_of
from wearline.mqtt.report_reading import ReceivedReport

GRACE_S = 2.0  # before a gap is asked about: reports overtake each other, and the state goes first
_MOST_AWAITED = 500
_MACHINES_A_QUERY = 250
_MACHINE_COLUMNS = (
    "machines.id, machines.epoch, seq, latest, observed_at, contact_at, interval_s, "
    "stating_id, stated_at, returned_at, reset_at, backlog_at, due_at, due_date, outlook, ran, watched_s"
)
_STREAM_COLUMNS = "streams.id, streams.epoch, highest, missing, awaited, gone, ask_at, asks, sent_epoch, heard_as"
_STREAM_WIDTH = _STREAM_COLUMNS.count(",") + 1


@dataclass
class Stream:
    """The numbered reports of one machine in one epoch."""

    id: int
    epoch: str
    gaps: Gaps
    awaited: list[int]  # stored from a state, so the report that follows is no duplicate
    gone: int
    ask_at: float | None
    asks: int
    sent_epoch: str | None  # only where an epoch's numbers were used twice, and it has a stream for each use
    heard_as: str | None  # the sender of its newest state, as JSON


@dataclass
class MachineRecord:
    """A row of the `machines` table, while a batch changes it."""

    id: int
    epoch: str | None = None  # that of the latest report's stream
    seq: int | None = None
    latest: ReceivedReport | None = None
    observed_at: float | None = None
    contact_at: float | None = None
    interval_s: float | None = None
    stating_id: int | None = None  # the stream from which the last live state came
    stated_at: float | None = None  # by the gateway's clock
    returned_at: float | None = None  # when a stream last spoke again after another had
    reset_at: float | None = None  # when its gateway's state was last found damaged, restored or copied
    backlog_at: float | None = None  # when its reports last came faster than they were made
    due: DueDate | None = None
    outlook: Outlook | None = None
    duty: Duty = field(default_factory=Duty)
    details_from: ReceivedReport | None = None  # None leaves the stored details
    streams: dict[str, Stream] = field(default_factory=dict)  # by epoch; only those in use


class Branch(NamedTuple):
    """One use of an epoch's numbers. There is a second only after a restore or a clone that nobody noticed."""

    machine: MachineRecord
    stream: Stream


class WorkingSet:
    def __init__(self, db: Transaction, senders: Sequence[Sender]) -> None:
        """Loads the machines of those names, each with its present stream."""
        self._db = db
        self._machines: dict[int, MachineRecord] = {}
        self._named: dict[Sender, MachineRecord] = {}
        self._branches: dict[tuple[Sender, str], list[Branch]] = {}
        for start in range(0, len(senders), _MACHINES_A_QUERY):
            self._load_named(senders[start : start + _MACHINES_A_QUERY])

    def machine(self, sender: Sender) -> MachineRecord | None:
        """The one of that very name. It is added if need be, unless the store has no room for another."""
        if sender not in self._named:
            if (machine_id := add_machine(self._db, sender)) is None:
                return None
            self._named[sender] = self._machine_with(machine_id)
        return self._named[sender]

    def branches(self, sender: Sender, epoch: str) -> list[Branch]:
        """Where that epoch's reports are kept, also if under another name. Empty if there is no room for them."""
        key = (sender, epoch)
        if key not in self._branches:
            machine = self._named.get(sender)
            stream = machine.streams.get(epoch) if machine else None
            if machine and stream and not stream.sent_epoch:
                self._branches[key] = [Branch(machine, stream)]
            else:
                self._branches[key] = [self._branch(*ids) for ids in self._found_or_added(sender, epoch)]
        return self._branches[key]

    def fork(self, sender: Sender, epoch: str, first_seq: int) -> Branch | None:
        """Adds a stream for another use of that epoch's numbers."""
        branches = self.branches(sender, epoch)
        machine = branches[-1].machine
        stream_id = add_stream(self._db, machine.id, f"{epoch}~{max(branch.stream.id for branch in branches)}")
        if stream_id is None:
            return None
        added = self._branch(machine.id, stream_id)
        added.stream.gaps.highest = first_seq - 1
        branches.append(added)
        for branch in branches:
            branch.stream.sent_epoch = epoch
        self.save(now=None)  # or the same epoch under another name would not find it
        self._branches = {(sender, epoch): branches}
        return added

    def save(self, now: float | None) -> None:
        """With the time, new gaps are also put down to be asked about."""
        machines = self._machines.values()
        self._db.run_many(
            "UPDATE machines SET epoch = ?, seq = ?, latest = ?, details = coalesce(?, details), observed_at = ?, "
            "contact_at = ?, interval_s = ?, stating_id = ?, stated_at = ?, returned_at = ?, reset_at = ?, "
            f"backlog_at = ?, ran = ?, watched_s = ?, {GLANCE_UPDATE} WHERE id = ?",
            map(_machine_row, machines),
        )
        self._db.run_many(
            "UPDATE streams SET highest = ?, missing = ?, awaited = ?, gone = ?, ask_at = ?, asks = ?, "
            "sent_epoch = ?, heard_as = ? WHERE id = ?",
            (_stream_row(stream, now) for machine in machines for stream in machine.streams.values()),
        )

    def _found_or_added(self, sender: Sender, epoch: str) -> list[tuple[int, int]]:
        """The ids of each machine and stream."""
        if found := streams_under(self._db, [sender], epoch):
            return found
        machine_id = home_of(self._db, sender, epoch)
        stream_id = None if machine_id is None else add_stream(self._db, machine_id, epoch)
        return [] if machine_id is None or stream_id is None else [(machine_id, stream_id)]

    def _branch(self, machine_id: int, stream_id: int) -> Branch:
        machine = self._machine_with(machine_id)
        stream = _stream(self._db.run(f"SELECT {_STREAM_COLUMNS} FROM streams WHERE id = ?", (stream_id,))[0])
        return Branch(machine, machine.streams.setdefault(stream.epoch, stream))

    def _machine_with(self, machine_id: int) -> MachineRecord:
        if machine_id not in self._machines:
            row = self._db.run(f"SELECT {_MACHINE_COLUMNS} FROM machines WHERE id = ?", (machine_id,))[0]
            self._machines[machine_id] = _machine(row)
        return self._machines[machine_id]

    def _load_named(self, senders: Sequence[Sender]) -> None:
        placeholders = ", ".join(["(?, ?, ?)"] * len(senders))
        rows = self._db.run(
            f"WITH wanted (site, gateway, machine) AS (VALUES {placeholders}) "
            f"SELECT site, gateway, machine, {_MACHINE_COLUMNS}, {_STREAM_COLUMNS} "
            "FROM wanted JOIN machines USING (site, gateway, machine) "
            "LEFT JOIN streams ON machine_id = machines.id AND streams.epoch = machines.epoch",
            [name for sender in senders for name in sender],
        )
        for site, gateway, name, *columns in rows:
            machine = _machine(columns[:-_STREAM_WIDTH])
            if columns[-_STREAM_WIDTH] is not None:
                stream = _stream(columns[-_STREAM_WIDTH:])
                machine.streams[stream.epoch] = stream
            self._machines[machine.id] = machine
            self._named[Sender(site, gateway, name)] = machine


def _machine(row: Sequence[Any]) -> MachineRecord:
    machine_id, epoch, seq, latest, *rest, due_at, due_date, outlook, ran, watched_s = row
    machine = MachineRecord(machine_id, epoch, seq, latest_report(latest) if latest else None, *rest)
    machine.duty = Duty(ran, watched_s)
    machine.outlook = Outlook.read(outlook)
    if machine.latest:
        machine.due = stored_due_date(due_date, due_at, machine.latest, machine.observed_at or 0.0)
    return machine


def _stream(row: Sequence[Any]) -> Stream:
    stream_id, epoch, highest, missing, awaited, *rest = row
    return Stream(stream_id, epoch, Gaps(highest, json.loads(missing)), json.loads(awaited), *rest)


def _machine_row(machine: MachineRecord) -> tuple[object, ...]:
    latest = json.dumps(summary_of(machine.latest.payload())) if machine.latest else None
    details = json.dumps(only_details(machine.details_from.payload())) if machine.details_from else None
    times = (machine.observed_at, machine.contact_at, machine.interval_s)
    turns = (machine.stating_id, machine.stated_at, machine.returned_at)
    pace = (machine.backlog_at, machine.duty.ran, machine.duty.watched_s)
    glance = NO_GLANCE
    if machine.latest and machine.due:
        glance = glance_values(machine.latest, machine.outlook, machine.due)
    return machine.epoch, machine.seq, latest, details, *times, *turns, machine.reset_at, *pace, *glance, machine.id


def _stream_row(stream: Stream, now: float | None) -> tuple[object, ...]:
    ask_at = None
    asks = 0
    if stream.gaps.missing:
        ask_at = stream.ask_at or (None if now is None else now + GRACE_S)
        asks = stream.asks
    missing = json.dumps(stream.gaps.bounded())
    awaited = json.dumps(stream.awaited[-_MOST_AWAITED:])
    names = (stream.sent_epoch, stream.heard_as)
    return stream.gaps.highest, missing, awaited, stream.gone, ask_at, asks, *names, stream.id
