"""A few columns of each machine's row, by which a whole fleet is sorted and watched without reading a report."""

from typing import NamedTuple

from monitor.store.database import Transaction
from monitor.store.due_dates import DueDate, next_due_date
from monitor.store.outlook import Duty, Outlook, settles_the_outlook
from monitor.store.packing import latest_report
from wearline.durations import seconds_in
from wearline.mqtt.report import Report
from wearline.statuses import Status

_COLUMNS = ("level", "status", "life", "left_s", "chance", "tie", "due_at", "outlook", "due_date")
GLANCE_UPDATE = ", ".join(f"{column} = ?" for column in _COLUMNS)
NO_GLANCE: tuple[object, ...] = (None,) * len(_COLUMNS)


class Glance(NamedTuple):
    id: int
    site: str
    gateway: str
    machine: str
    display_name: str | None
    asset_number: str | None
    level: int  # the rank of its alarm
    status: str
    life: int
    left_s: float | None  # the median, in running time
    chance: float
    tie: float  # orders those that the above leave equal
    due_at: float | None
    observed_at: float
    contact_at: float | None
    interval_s: float | None
    retired_at: float | None
    backlog_at: float | None  # when its reports last came faster than they were made

    # Of its gateway; None if unknown.
    online: int | None
    changed_at: float | None
    disk: str | None

    @property
    def is_retired(self) -> bool:
        return self.status == Status.RETIRED or (self.retired_at is not None and self.observed_at <= self.retired_at)


def glances(db: Transaction) -> list[Glance]:
    query = f"SELECT {', '.join(Glance._fields)} FROM machines LEFT JOIN gateways USING (site, gateway)"
    return list(map(Glance._make, db.run(f"{query} WHERE latest IS NOT NULL AND level IS NOT NULL")))


def glance_values(latest: Report, outlook: Outlook | None, due: DueDate) -> tuple[object, ...]:
    """For `GLANCE_UPDATE`."""
    unit_s = seconds_in(latest.time_unit)
    median = latest.rul_median
    return (
        latest.alarm.rank,
        str(latest.status),
        latest.life,
        median * unit_s if unit_s and median is not None else None,
        latest.failure_chance or 0.0,
        -(latest.drift or 0.0) if median is None else median,
        due.at,
        outlook.text() if outlook and outlook.life == latest.life else None,
        due.text(),
    )


def renew_glances(db: Transaction, machine_id: int | None = None) -> None:
    """Of one machine whose latest report was set directly, or of all those that an earlier release stored."""
    which = ("level IS NULL", ()) if machine_id is None else ("id = ?", (machine_id,))
    query = "SELECT id, latest, observed_at, outlook, due_date, ran, watched_s FROM machines WHERE latest IS NOT NULL"
    rows = []
    for number, text, observed_at, former, former_due, *duty in db.run(f"{query} AND {which[0]}", which[1]):
        latest = latest_report(text)
        outlook = Outlook.of(latest) if settles_the_outlook(latest) else Outlook.read(former)
        due = next_due_date(DueDate.read(former_due), latest, observed_at, outlook, Duty(*duty))
        rows.append((*glance_values(latest, outlook, due), number))
    db.run_many(f"UPDATE machines SET {GLANCE_UPDATE} WHERE id = ?", rows)
