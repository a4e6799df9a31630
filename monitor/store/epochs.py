"""A machine's streams in order, and which one carries on whose life. It reads two reports of each."""

import json
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from monitor.store.database import Transaction
from monitor.store.glances import renew_glances
from monitor.store.packing import told_time, unpack_report
from wearline.mqtt.report import only_details, summary_of
from wearline.statuses import Status

_AGE_SLACK = 0.05  # a rescued or restored state may have lost the last of its age
_DETAILS_WITHIN = 400  # reports; on a metered link only some have them
_EDGE = (
    "JOIN reports {0} ON {0}.stream_id = streams.id "
    "AND {0}.seq = (SELECT {1}(seq) FROM reports WHERE stream_id = streams.id)"
)
_EDGE_COLUMNS = "{0}.seq, {0}.life, {0}.age, {0}.observed_at, {0}.status"


class Edge(NamedTuple):
    """A stream's first or last report."""

    seq: int
    life: int
    age: float
    observed_at: float
    status: str


@dataclass(frozen=True)
class Span:
    """A stream that holds reports."""

    id: int
    epoch: str
    first: Edge
    last: Edge
    is_superseded: bool  # its gateway has said that another epoch came after it
    carries_on: "Span | None" = None  # the one in which its first life ran before

    @property
    def undoes_replacement(self) -> bool:
        return self.first.status == Status.REPLACEMENT_UNDONE


def spans_of(db: Transaction, machine_id: int) -> list[Span]:
    """Oldest first: by what the gateway has said of their order, and otherwise by the time of their first report."""
    follows = dict(db.run("SELECT epoch, follows FROM streams WHERE machine_id = ?", (machine_id,)))
    rows = db.run(
        f"SELECT id, epoch, {_EDGE_COLUMNS.format('head')}, {_EDGE_COLUMNS.format('tail')} FROM streams "
        f"{_EDGE.format('head', 'min')} {_EDGE.format('tail', 'max')} WHERE machine_id = ?",
        (machine_id,),
    )
    width = len(Edge._fields)
    superseded = set(follows.values())
    unordered = {
        epoch: Span(stream_id, epoch, Edge(*edges[:width]), Edge(*edges[width:]), epoch in superseded)
        for stream_id, epoch, *edges in rows
    }

    def place(span: Span) -> tuple[float, int, int]:
        line = [span.epoch]
        while (earlier := follows.get(line[-1])) and earlier not in line:
            line.append(earlier)
        return max(unordered[each].first.observed_at for each in line if each in unordered), len(line), span.id

    spans: list[Span] = []
    for span in sorted(unordered.values(), key=place):
        spans.append(replace(span, carries_on=_carried_on(span, spans)))
    return spans


def told_times(db: Transaction, span: Span) -> tuple[float, float]:
    """Of its first and last report, by the gateway's clock."""
    query = "SELECT payload FROM reports WHERE stream_id = ? AND seq = ?"
    first, last = (unpack_report(db.run(query, (span.id, edge.seq))[0][0]) for edge in (span.first, span.last))
    return told_time(first), told_time(last)


def refresh_latest(db: Transaction, machine_id: int) -> None:
    """Works out the machine's present from its streams alone, whatever order they came in."""
    spans = spans_of(db, machine_id)
    if not spans:
        db.run("UPDATE machines SET epoch = NULL, seq = NULL, latest = NULL WHERE id = ?", (machine_id,))
        return
    span = max(spans, key=lambda each: (not each.is_superseded, told_times(db, each)[1], each.epoch))
    of_stream = "SELECT seq, observed_at, payload FROM reports WHERE stream_id = ?"
    newest, *before = db.run(f"{of_stream} ORDER BY seq DESC LIMIT 2", (span.id,))
    seq, observed_at, payload = newest
    latest = unpack_report(payload)
    interval_s = max(observed_at - before[0][1], 0.0) / (seq - before[0][0]) if before else None
    detailed = db.run(
        f"{of_stream} AND seq > ? AND life = ? AND has_features = 1 ORDER BY seq DESC LIMIT 1",
        (span.id, seq - _DETAILS_WITHIN, latest.life),
    )
    details = only_details((unpack_report(detailed[0][2]) if detailed else latest).payload())
    db.run(
        "UPDATE machines SET epoch = ?, seq = ?, latest = ?, details = ?, observed_at = ?, interval_s = ? WHERE id = ?",
        (
            span.epoch,
            seq,
            json.dumps(summary_of(latest.payload())),
            json.dumps(details),
            observed_at,
            interval_s,
            machine_id,
        ),
    )
    renew_glances(db, machine_id)


def _carried_on(span: Span, earlier: list[Span]) -> Span | None:
    """A life goes on if its number and its age do. If either falls back, the gateway has lost count."""
    life = span.first.life
    if span.undoes_replacement:
        return next((each for each in reversed(earlier) if each.first.life <= life <= each.last.life), None)
    candidates = earlier[-1:]
    if span.first.status == Status.RENAMED:  # meanwhile it ran as a new machine, which broke the line
        before_breaks = [before for before, after in pairwise(earlier) if after.carries_on is None]
        candidates = before_breaks[-1:] + candidates
    for each in candidates:
        if each.last.life == life and span.first.age >= (1 - _AGE_SLACK) * each.last.age:
            return each
    return None
