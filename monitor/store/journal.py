"""The record of who did what, and of what happened to each alarm. Entries are only ever added."""

from dataclasses import astuple, dataclass, fields
from enum import StrEnum

from monitor.store.database import Transaction


class Deed(StrEnum):
    """Each value is stored, and read as it is on the page."""

    RAISED = "alarm raised"
    ROSE = "alarm rose"
    FELL = "alarm fell"
    ENDED = "alarm ended"
    RETURNED = "alarm returned"
    ACKNOWLEDGED = "acknowledged"
    SHELVED = "shelved"
    UNSHELVED = "unshelved"
    NOTE = "note"
    LABELLED = "names changed"
    REQUESTED = "requested"
    CANCELLED = "request cancelled"
    RETIRED = "retired"
    BROUGHT_BACK = "brought back"
    EVENT = "gateway reported"
    SIGNED_IN = "signed in"
    LOCKED_OUT = "sign-in locked"
    USER_CHANGED = "user changed"


@dataclass(frozen=True)
class Entry:
    """The API gives these fields under these names."""

    at: float
    deed: Deed | str  # text when read, as a later release may know more
    text: str = ""
    who: str | None = None  # None for the monitor itself, or a gateway
    machine_id: int | None = None
    alarm_id: int | None = None
    life: int | None = None  # these two place it on the machine's charts
    age: float | None = None


_COLUMNS = ", ".join(field.name for field in fields(Entry))


def record(db: Transaction, entry: Entry) -> None:
    at, deed, *rest = astuple(entry)
    db.run(f"INSERT INTO journal ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)", (at, str(deed), *rest))


def entries(db: Transaction, where: str, values: tuple[object, ...], limit: int, skip: int = 0) -> list[Entry]:
    """Newest first."""
    query = f"SELECT {_COLUMNS} FROM journal WHERE {where} ORDER BY id DESC LIMIT ? OFFSET ?"
    return [Entry(*row) for row in db.run(query, (*values, limit, skip))]


def of_machine(db: Transaction, machine_id: int, limit: int, only_notes: bool = False) -> list[Entry]:
    return entries(db, f"machine_id = ? AND deed {'=' if only_notes else '<>'} ?", (machine_id, Deed.NOTE.value), limit)


def by_people(db: Transaction, limit: int, skip: int) -> list[Entry]:
    return entries(db, "who IS NOT NULL", (), limit, skip)
