"""Takes what a gateway says of a machine's past: the order of its epochs, and its former names.

A gateway can claim a row only by an epoch that the row holds, which others cannot guess.
"""

import json
import logging
from itertools import pairwise

from monitor.messages import Sender
from monitor.store.database import Transaction
from monitor.store.epochs import refresh_latest
from monitor.store.gaps import Gaps
from monitor.store.names import add_route, add_stream, home_of, name_of, row_named, streams_under
from monitor.store.twins import hand_name_to_twin
from wearline.mqtt.identity import FullName, MachinePast

_REPORT_COLUMNS = "seq, life, age, observed_at, rul_median, rul_low, rul_high, alarm, status, has_features, payload"
_log = logging.getLogger(__name__)


def take_past(db: Transaction, gateway: Sender, past: MachinePast, is_from_file: bool) -> None:
    name = gateway._replace(machine=past.machine)
    names = [name, *map(_as_sender, past.former_names)]
    if is_from_file:
        _place_as_if_in_order(db, past, names)
    home_id = _renamed_row(db, past, names) if past.former_names else None

    # A stream for each epoch, empty if need be, so that its reports find it under any of the names.
    streams = {}
    for epoch in past.all_epochs:
        if not streams_under(db, names, epoch):
            _add_stream_to(db, home_id or home_of(db, name, epoch), epoch)
        streams[epoch] = streams_under(db, names, epoch)
    for earlier, later in pairwise(past.all_epochs):
        for _, stream_id in streams[later][:1]:
            db.run("UPDATE streams SET follows = ? WHERE id = ? AND follows IS NULL", (earlier, stream_id))
    if past.former_names:
        for machine_id in {machine_id for found in streams.values() for machine_id, _ in found}:
            for each in names:
                add_route(db, each, machine_id)
            if name_of(db, machine_id) == name:
                db.run(
                    "UPDATE machines SET renames = ? WHERE id = ? AND renames < ?",
                    (past.renames, machine_id, past.renames),
                )


def _place_as_if_in_order(db: Transaction, past: MachinePast, names: list[Sender]) -> None:
    """Puts epochs where an earlier file would have. Over MQTT that would let one gateway write to another's row."""
    if past.copied_from:
        for epoch in past.inherited:
            if not streams_under(db, names, epoch):
                _add_stream_to(db, home_of(db, _as_sender(past.copied_from), epoch), epoch)
    elif past.former_names and past.epochs and not any(streams_under(db, names, epoch) for epoch in past.epochs):
        holders = [found[0][0] for epoch in past.inherited if (found := streams_under(db, names, epoch))]
        _add_stream_to(db, holders[-1] if holders else None, past.epochs[0])


def _add_stream_to(db: Transaction, machine_id: int | None, epoch: str) -> None:
    if machine_id is not None:
        add_stream(db, machine_id, epoch)


def _as_sender(name: FullName) -> Sender:
    return Sender(name.site, name.gateway, name.machine)


def _renamed_row(db: Transaction, past: MachinePast, names: list[Sender]) -> int | None:
    """Gives the present name to the row with the machine's own epochs. An inherited one may be another machine's."""
    name = names[0]
    holders = sorted(set(_rows_with_own_epochs(db, past, names)))
    if not holders:
        return None
    renames = [db.run("SELECT renames FROM machines WHERE id = ?", (each,))[0][0] for each in holders]
    misnamed = [each for each in holders if name_of(db, each) != name]
    if not misnamed or max(renames) > past.renames or (max(renames) == past.renames and misnamed == holders):
        return holders[0]

    namesake = row_named(db, name)
    kept, *others = sorted({*holders, *([] if namesake is None else [namesake])})
    former = name_of(db, misnamed[0])
    _log.info("%s is now named %s", "/".join(former), "/".join(name))
    for other in others:
        _merge(db, kept, other)
    db.run("UPDATE machines SET site = ?, gateway = ?, machine = ? WHERE id = ?", (*name, kept))
    if row_named(db, former) is None:
        hand_name_to_twin(db, former)
    if others:
        refresh_latest(db, kept)
    return kept


def _rows_with_own_epochs(db: Transaction, past: MachinePast, names: list[Sender]) -> list[int]:
    """There are two if reports came under the new name before word of the rename did. A fork may be a twin's."""
    query = "SELECT 1 FROM streams WHERE id = ? AND epoch = ?"
    return [
        machine_id
        for epoch in past.epochs
        for machine_id, stream_id in streams_under(db, names, epoch)
        if db.run(query, (stream_id, epoch))
    ]


def _merge(db: Transaction, kept: int, other: int) -> None:
    kept_streams = dict(db.run("SELECT epoch, id FROM streams WHERE machine_id = ?", (kept,)))
    for epoch, stream_id in db.run("SELECT epoch, id FROM streams WHERE machine_id = ?", (other,)):
        if epoch in kept_streams:
            _merge_streams(db, kept_streams[epoch], stream_id, epoch)
    ids = (kept, other)
    db.run("UPDATE streams SET machine_id = ? WHERE machine_id = ?", ids)
    for table in ("requests", "alarms", "journal"):
        db.run(f"UPDATE {table} SET machine_id = ? WHERE machine_id = ?", ids)
    for label in ("display_name", "asset_number"):
        of_other = f"(SELECT {label} FROM machines WHERE id = ?)"
        db.run(f"UPDATE machines SET {label} = coalesce({label}, {of_other}) WHERE id = ?", (other, kept))
    db.run(
        "UPDATE evidence SET machine_id = ? WHERE machine_id = ? AND id NOT IN "
        "(SELECT id FROM evidence WHERE machine_id = ?)",
        (*ids, kept),
    )
    for route in db.run("SELECT site, gateway, machine FROM routes WHERE machine_id = ?", (other,)):
        add_route(db, Sender(*route), kept)
    for table in ("routes", "evidence", "evidence_parts"):
        db.run(f"DELETE FROM {table} WHERE machine_id = ?", (other,))
    db.run("DELETE FROM machines WHERE id = ?", (other,))


def _merge_streams(db: Transaction, kept: int, other: int, epoch: str) -> None:
    ids = (kept, other)
    differ = db.run(
        "SELECT 1 FROM reports ours JOIN reports theirs ON ours.seq = theirs.seq WHERE ours.stream_id = ? "
        "AND theirs.stream_id = ? AND (ours.age <> theirs.age OR ours.status <> theirs.status "
        "OR ours.alarm <> theirs.alarm) LIMIT 1",
        ids,
    )
    if differ:  # then they are two uses of the same numbers, and both stay
        db.run("UPDATE streams SET sent_epoch = coalesce(sent_epoch, epoch) WHERE id IN (?, ?)", ids)
        db.run("UPDATE streams SET epoch = ? WHERE id = ?", (f"{epoch}~m{other}", other))
        return
    for table, columns in (("reports", _REPORT_COLUMNS), ("lives", "life, age, outcome, mode, ended_at")):
        db.run(f"INSERT INTO {table} SELECT ?, {columns} FROM {table} WHERE stream_id = ? ON CONFLICT DO NOTHING", ids)
        db.run(f"DELETE FROM {table} WHERE stream_id = ?", (other,))
    query = "SELECT highest, missing FROM streams WHERE id = ?"
    ours, theirs = (Gaps(highest, json.loads(missing)) for each in ids for highest, missing in db.run(query, (each,)))
    ours.join(theirs)
    db.run(
        "UPDATE streams SET highest = ?, missing = ?, ask_at = ? WHERE id = ?",
        (ours.highest, json.dumps(ours.bounded()), 0.0 if ours.missing else None, kept),
    )
    db.run("DELETE FROM streams WHERE id = ?", (other,))
