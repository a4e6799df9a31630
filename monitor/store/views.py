"""What the page reads. Only `all_reports` reads more than a bounded number of reports."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from monitor.store.database import Database, Transaction
from monitor.store.due_dates import DueDate, stored_due_date
from monitor.store.epochs import Span, spans_of
from monitor.store.gaps import count_missing
from monitor.store.outlook import Duty, Outlook, date_at
from monitor.store.packing import is_retired, latest_report, unpack_report
from monitor.store.twins import shared_names
from wearline.mqtt.report_reading import ReceivedReport
from wearline.statuses import Outcome

MOST_POINTS = 512
_FEATURES_WITHIN = 400  # reports; on a metered link only some have features
_LIVES_SHOWN = 200
_EPOCHS_DRAWN = 32  # of one life
_PAGE = 2000
_MOST_BY_ID = 1000  # in one query


@dataclass(frozen=True)
class MachineSummary:
    id: int
    site: str
    gateway: str
    machine: str
    epoch: str | None
    report: ReceivedReport  # the latest
    observed_at: float
    contact_at: float | None  # when it was last heard live
    interval_s: float | None  # the usual spacing of its reports
    missing: int  # reports that are still asked for
    gone: int  # reports that will never come
    retired: bool
    reset_at: float | None  # when its gateway's state was last found damaged, restored or copied
    name_shared: bool  # another gateway has the same name

    display_name: str | None
    asset_number: str | None
    due: DueDate
    outlook: Outlook | None
    duty: Duty

    # Of its gateway; None if unknown.
    online: bool | None
    takes_requests: bool | None
    disk: str | None

    @property
    def name(self) -> str:
        return self.display_name or self.machine

    @property
    def due_at(self) -> float | None:
        """By when to see to it."""
        return self.due.at

    @property
    def look_again_at(self) -> float | None:
        return self.date_at(self.due.look_again_age)

    def date_at(self, age: float | None) -> float | None:
        return date_at(age, self.report, self.observed_at, self.duty)


@dataclass(frozen=True)
class EarlierLife:
    """The API gives these fields under these names."""

    epoch: str
    life: int
    age: float
    outcome: Outcome | None  # None for the last life of a former epoch, whose record just stops
    mode: str | None
    ended_at: float


def machines(db: Transaction, ids: Sequence[int] | None = None, with_details: bool = False) -> list[MachineSummary]:
    """Lists the whole fleet, or those machines in that order. It does not touch the `reports` table."""
    is_few = ids is not None and len(ids) <= _MOST_BY_ID
    values = [*(ids or ()), 0] if is_few else []  # an empty list is no SQL
    only = f"AND machines.id IN ({', '.join('?' * len(values))})" if is_few else ""
    missing: Counter[int] = Counter()
    gone: Counter[int] = Counter()
    for owner, ranges, lost in db.run(
        "SELECT machine_id, missing, gone FROM streams JOIN machines ON machines.id = machine_id "
        f"WHERE (missing <> '[]' OR gone > 0) {only}",
        values,
    ):
        missing[owner] += count_missing(ranges)
        gone[owner] += lost

    shared = shared_names(db, time.time())

    def summary(row: tuple[Any, ...]) -> MachineSummary:
        number, site, gateway, name, epoch, latest, details, *rest = row
        observed_at, contact_at, interval_s, reset_at, retired_at, online, challenge, disk, *planning = rest
        display_name, asset_number, due_at, due_date, outlook, ran, watched_s = planning
        report = latest_report(latest, details)
        return MachineSummary(
            id=number,
            site=site,
            gateway=gateway,
            machine=name,
            epoch=epoch,
            report=report,
            observed_at=observed_at,
            contact_at=contact_at,
            interval_s=interval_s,
            missing=missing[number],
            gone=gone[number],
            retired=is_retired(report, observed_at, retired_at),
            reset_at=reset_at,
            name_shared=(site, gateway) in shared,
            online=None if online is None else bool(online),
            takes_requests=bool(challenge) if online else None,
            disk=disk,
            display_name=display_name,
            asset_number=asset_number,
            due=stored_due_date(due_date, due_at, report, observed_at),
            outlook=Outlook.read(outlook),
            duty=Duty(ran, watched_s),
        )

    rows = db.run(
        f"SELECT id, site, gateway, machine, epoch, latest, {'details' if with_details else 'NULL'}, "
        "observed_at, contact_at, interval_s, reset_at, retired_at, online, challenge, disk, "
        "display_name, asset_number, due_at, due_date, outlook, ran, watched_s FROM machines "
        f"LEFT JOIN gateways USING (site, gateway) WHERE latest IS NOT NULL {only} ORDER BY id",
        values,
    )
    by_id = {row[0]: row for row in rows}
    return [summary(by_id[number]) for number in (by_id if ids is None else ids) if number in by_id]


def earlier_lives(db: Transaction, machine_id: int, epoch: str | None) -> list[EarlierLife]:
    """Newest first."""
    rows = db.run(
        "SELECT epoch, life, age, outcome, mode, ended_at FROM lives JOIN streams ON streams.id = stream_id "
        "WHERE machine_id = ? ORDER BY ended_at DESC, life DESC LIMIT ?",
        (machine_id, _LIVES_SHOWN),
    )
    recorded = [
        EarlierLife(its_epoch, life, age, Outcome(outcome), *rest) for its_epoch, life, age, outcome, *rest in rows
    ]
    lives: list[EarlierLife] = []
    for span in spans_of(db, machine_id):
        first = span.first
        ends = [life for life in recorded if life.epoch == span.epoch]
        if span.undoes_replacement:
            lives = lives[: next((n for n in reversed(range(len(lives))) if lives[n].life == first.life), len(lives))]
        elif span.carries_on:
            stop = next(
                (n for n, life in enumerate(lives) if (life.epoch, life.outcome) == (span.carries_on.epoch, None)), 0
            )
            lives[stop:] = [life for life in lives[stop:] if life.outcome]
        if lives and not lives[-1].outcome and any(life.life == lives[-1].life < first.life for life in ends):
            stopped = lives.pop()  # it was replaced as this epoch began, and its reports are in the former
            ends = [replace(life, epoch=stopped.epoch) if life.life == stopped.life else life for life in ends]
        lives += sorted(ends, key=lambda life: life.life)
        if span.epoch != epoch:
            lives.append(EarlierLife(span.epoch, span.last.life, span.last.age, None, None, span.last.observed_at))
    lives.sort(key=lambda life: (life.ended_at, life.life), reverse=True)
    return lives[:_LIVES_SHOWN]


def sampled_life(db: Transaction, machine_id: int, epoch: str | None, life: int) -> list[ReceivedReport]:
    """Reports spread evenly through one life, with its first and last. Each costs a look-up by primary key."""
    span: Span | None = next((each for each in spans_of(db, machine_id) if each.epoch == epoch), None)
    parts: list[tuple[int, int, int]] = []  # each stream, with the first `seq` of that life and the one past its last
    while span and len(parts) < _EPOCHS_DRAWN:
        first, end = (_start_of(db, span.id, each, span.last.seq) for each in (life, life + 1))
        parts.insert(0, (span.id, max(first, span.first.seq), end))
        span = span.carries_on if span.first.life == life else None
    length = sum(max(end - first, 0) for _, first, end in parts)
    # A power of two, so that the same reports are drawn as the life grows.
    step = 1 << (max(length - 1, 0) // MOST_POINTS).bit_length()
    return [report for part in parts for report in _sampled(db, *part, step)]


def _sampled(db: Transaction, stream: int, first: int, end: int, step: int) -> list[ReceivedReport]:
    between = "SELECT seq, payload FROM reports WHERE stream_id = ? AND seq >= ? AND seq < ?"
    if step == 1:
        rows = db.run(between, (stream, first, end))
    else:
        rows = db.run(f"{between} ORDER BY seq DESC LIMIT 1", (stream, first, end))
        for start in range(first, end, step):
            stop = min(start + step, end)
            near = (stream, start, min(stop, start + _FEATURES_WITHIN))
            detailed = db.run(f"{between} AND has_features = 1 ORDER BY seq LIMIT 1", near)
            rows += detailed or db.run(f"{between} ORDER BY seq LIMIT 1", (stream, start, stop))
    return [unpack_report(payload) for _, payload in sorted(dict(rows).items())]


def _start_of(db: Transaction, stream: int, life: int, highest: int) -> int:
    """The `seq` from which reports are of this life or a later one, by bisection: `life` rises with `seq`."""
    low = 1
    high = highest + 1
    while low < high:
        middle = (low + high) // 2
        query = "SELECT life, seq FROM reports WHERE stream_id = ? AND seq <= ? ORDER BY seq DESC LIMIT 1"
        found = db.run(query, (stream, middle))
        if found and found[0][0] >= life:
            high = found[0][1]
        else:
            low = middle + 1
    return low


def all_reports(database: Database, machine_id: int) -> Iterator[list[ReceivedReport]]:
    """In pages, so that a slow download holds no transaction open."""
    with database.transaction() as db:
        streams = db.run("SELECT id FROM streams WHERE machine_id = ? ORDER BY id", (machine_id,))
    for (stream,) in streams:
        after = 0
        while rows := _page(database, stream, after):
            after = rows[-1][0]
            yield [unpack_report(payload) for _, payload in rows]


def _page(database: Database, stream: int, after: int) -> list[tuple[Any, ...]]:
    with database.transaction() as db:
        query = "SELECT seq, payload FROM reports WHERE stream_id = ? AND seq > ? ORDER BY seq LIMIT ?"
        return db.run(query, (stream, after, _PAGE))
