"""Each alarm from its start to its end, and what people have done about it. None is ever deleted once raised."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any

from monitor.store.database import Transaction
from monitor.store.journal import Deed, Entry, record
from wearline.statuses import ALARMS, Alarm

LOCK = ("alarms",)


class Kind(StrEnum):
    CONDITION = "condition"  # of the machine itself
    SENSOR = "sensor"
    SILENT = "silent"  # a machine's reports have stopped, though its gateway is not known to be offline
    GATEWAY = "gateway"
    DISK = "disk"
    MONITOR = "monitor"


@dataclass(frozen=True)
class StoredAlarm:
    id: int
    kind: Kind
    site: str
    gateway: str  # for a monitor's own alarm, its name
    machine_id: int | None
    life: int | None
    level: Alarm
    peak: Alarm
    reason: str
    started_at: float
    raised_at: float | None  # None while it waits out the grace
    asked: int  # how often it has called for attention: when raised, at each new peak, and when a shelving ran out
    asked_at: float | None
    ended_at: float | None
    end_reason: str | None
    acknowledged_at: float | None
    acknowledged_by: str | None
    note: str | None
    shelved_until: float | None
    shelved_by: str | None

    # Of the machine as it is now named.
    machine: str | None
    display_name: str | None
    asset_number: str | None

    @property
    def subject(self) -> str:
        if self.kind is Kind.MONITOR:
            return f"monitor {self.gateway}"
        return self.display_name or self.machine or f"gateway {self.gateway}"

    @property
    def state(self) -> str:
        if self.ended_at is not None:
            return "ended"
        return "shelved" if self.shelved_until else "acknowledged" if self.acknowledged_at else "new"


_OF_THE_MACHINE = ("machine", "display_name", "asset_number")
_MOVING = ("site", "gateway")  # with a renamed machine
_SELECT = "SELECT {} FROM alarms LEFT JOIN machines ON machines.id = machine_id".format(
    ", ".join(
        f"coalesce(machines.{name}, alarms.{name})"
        if name in _MOVING
        else name
        if name in _OF_THE_MACHINE
        else f"alarms.{name}"
        for name in (field.name for field in fields(StoredAlarm))
    )
)
OPEN = "ended_at IS NULL AND raised_at IS NOT NULL"
NEW = f"{OPEN} AND acknowledged_at IS NULL AND shelved_until IS NULL"
MOST_URGENT_FIRST = (
    "shelved_until IS NOT NULL, acknowledged_at IS NOT NULL, alarms.level DESC, asked_at DESC, alarms.id"
)
AT_SITE = "? IN ('', coalesce(machines.site, alarms.site))"


def alarms_where(
    db: Transaction,
    where: str,
    values: Sequence[object] = (),
    order: str = "alarms.id",
    page: tuple[int, int] | None = None,
) -> list[StoredAlarm]:
    """`page` is how many to give, and how many to skip."""
    limit = " LIMIT ? OFFSET ?" if page else ""
    return list(map(_alarm, db.run(f"{_SELECT} WHERE {where} ORDER BY {order}{limit}", (*values, *(page or ())))))


def count_alarms(db: Transaction, where: str, values: Sequence[object] = ()) -> int:
    query = f"SELECT count(*) FROM alarms LEFT JOIN machines ON machines.id = machine_id WHERE {where}"
    return int(db.run(query, values)[0][0])


def of_machine(db: Transaction, machine_id: int, site: str, gateway: str) -> list[StoredAlarm]:
    """The open ones, with those of its gateway."""
    own = "machine_id = ? OR (machine_id IS NULL AND alarms.site = ? AND alarms.gateway = ?)"
    return alarms_where(db, f"{OPEN} AND ({own})", (machine_id, site, gateway), MOST_URGENT_FIRST)


def silences(db: Transaction) -> set[int | tuple[str, str]]:
    """The ids of the machines, and the names of the gateways, whose silence is an open alarm."""
    query = f"SELECT machine_id, site, gateway FROM alarms WHERE {OPEN} AND kind IN (?, ?)"
    return {
        number or (site, gateway) for number, site, gateway in db.run(query, (Kind.SILENT.value, Kind.GATEWAY.value))
    }


def change(db: Transaction, alarm_id: int, **values: object) -> None:
    settings = ", ".join(f"{name} = ?" for name in values)
    plain = [value.rank if isinstance(value, Alarm) else value for value in values.values()]
    db.run(f"UPDATE alarms SET {settings} WHERE id = ?", (*plain, alarm_id))


def log(db: Transaction, alarm: StoredAlarm, deed: Deed, text: str, now: float, who: str | None = None) -> None:
    record(db, Entry(now, deed, text, who, alarm.machine_id, alarm.id))


def acknowledge(db: Transaction, alarm: StoredAlarm, who: str, note: str, now: float) -> None:
    change(db, alarm.id, acknowledged_at=now, acknowledged_by=who, note=note or alarm.note)
    log(db, alarm, Deed.ACKNOWLEDGED, note, now, who)


def shelve(db: Transaction, alarm: StoredAlarm, until: float, who: str, note: str, now: float, in_words: str) -> None:
    change(db, alarm.id, shelved_until=until, shelved_by=who, note=note)
    log(db, alarm, Deed.SHELVED, f"until {in_words}: {note}", now, who)


def unshelve(db: Transaction, alarm: StoredAlarm, who: str, now: float) -> None:
    change(db, alarm.id, shelved_until=None, shelved_by=None)
    log(db, alarm, Deed.UNSHELVED, "", now, who)


def ask_anew(db: Transaction, alarm: StoredAlarm, now: float) -> None:
    """What people said of it no longer holds. The journal keeps it."""
    forgotten = dict.fromkeys(("acknowledged_at", "acknowledged_by", "shelved_until", "shelved_by", "note"))
    change(db, alarm.id, asked=alarm.asked + 1, asked_at=now, **forgotten)


def _alarm(row: tuple[Any, ...]) -> StoredAlarm:
    number, kind, site, gateway, machine_id, life, level, peak, *rest = row
    return StoredAlarm(number, Kind(kind), site, gateway, machine_id, life, ALARMS[level], ALARMS[peak], *rest)
