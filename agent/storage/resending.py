"""Finds delivered reports that a receiver has lost."""

import sqlite3
from bisect import bisect_left
from collections.abc import Sequence

from agent.storage.packing import unpack
from wearline.mqtt.payloads import Payload

_AT_ONCE = 500
_OF_EPOCH = "FROM reports WHERE machine = ? AND epoch = ?"


def delivered_before(
    db: sqlite3.Connection, machine: str, epoch: str, ranges: Sequence[tuple[int, int]], sent_id: int
) -> tuple[list[Payload], list[list[int]]]:
    """Looks up sorted ranges of `seq`. Returns the first reports that are still held, and the ranges that are gone.

    A report that is still waiting is neither: it comes by itself.
    """
    last_delivered = _last_delivered(db, machine, epoch, sent_id)
    query = f"SELECT seq, id {_OF_EPOCH} AND id <= ? AND seq >= ?"
    ids = dict(db.execute(query, (machine, epoch, sent_id, ranges[0][0])))
    held = sorted(ids)
    reports: list[Payload] = []
    gone = []
    seq = 1
    for first, last in ranges:
        seq = max(seq, first)  # ranges may overlap
        if last_delivered is not None:
            last = min(last, last_delivered)
        while seq <= last and len(reports) < _AT_ONCE:
            if seq in ids:
                (blob,) = db.execute("SELECT payload FROM reports WHERE id = ?", (ids[seq],)).fetchone()
                reports.append(unpack(blob))
                seq += 1
            else:
                next_held = bisect_left(held, seq)
                gone_to = min(held[next_held] - 1, last) if next_held < len(held) else last
                gone.append([seq, gone_to])
                seq = gone_to + 1
    return reports, gone


def _last_delivered(db: sqlite3.Connection, machine: str, epoch: str, sent_id: int) -> int | None:
    """Returns its `seq`, or None for an earlier epoch of which nothing more will come."""
    query = f"SELECT seq - dropped {_OF_EPOCH} AND id > ? ORDER BY id LIMIT 1"
    if first_waiting := db.execute(query, (machine, epoch, sent_id)).fetchone():
        return int(first_waiting[0]) - 1
    newest = db.execute("SELECT seq FROM machines WHERE name = ? AND epoch = ?", (machine, epoch)).fetchone()
    return int(newest[0]) if newest else None
