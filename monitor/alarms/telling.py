"""Tells one recipient of the alarms that stand and are new to it.

Nothing is queued. The store remembers what each recipient has been told, and the rest of what is open goes in one
message. So a restart repeats nothing, an outage ends in one message, and an alarm that is over is never sent.
"""

import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial

from monitor.alarms import letters
from monitor.alarms.recipients import Letter, Recipient
from monitor.store import alarms
from monitor.store.alarms import StoredAlarm
from monitor.store.database import Database, Transaction
from wearline.errors import InputError
from wearline.statuses import Alarm

_QUIET_S = 2.0  # alarms that follow each other so closely go together
_LONGEST_GATHERING_S = 20.0
_LEASE_S = 120.0  # for so long other monitors leave a recipient to the one that is sending
_LONGEST_RETRY_S = 60.0
_MOST_DOUBLINGS = 6
_FLOOD = 10  # messages with no long pause among them, after which all below `act` are spaced out
_FLOOD_PAUSE_S = 600.0
_FLOOD_SPACING_S = 120.0
_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_UNTOLD = f"{alarms.NEW} AND asked > coalesce((SELECT asked FROM told WHERE recipient = ? AND alarm_id = alarms.id), 0)"
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Weekly:
    """A moment of the week, in the monitor's own time zone."""

    day: int
    hour: int
    minute: int

    @classmethod
    def of(cls, text: str) -> "Weekly | None":
        if text.casefold() == "none":
            return None
        match = re.fullmatch(rf"({'|'.join(_DAYS)})[a-z]*\s+([01]?\d|2[0-3]):([0-5]\d)", text.strip().casefold())
        if not match:
            raise InputError(f"--summary: write '{text}' like 'mon 07:00', or none")
        return cls(_DAYS.index(match[1]), int(match[2]), int(match[3]))

    def last_before(self, now: float) -> float:
        present = datetime.fromtimestamp(now)
        today = present.replace(hour=self.hour, minute=self.minute, second=0, microsecond=0)
        moment = today - timedelta(days=(present.weekday() - self.day) % len(_DAYS))
        return (moment if moment <= present else moment - timedelta(weeks=1)).timestamp()


@dataclass(frozen=True)
class _Standing:
    """A row of `notified`."""

    busy_until: float
    failures: int
    sent_at: float
    in_a_row: int
    summary_at: float


@dataclass(frozen=True)
class Teller:
    database: Database
    recipient: Recipient
    url: str  # of the fleet page, with a slash at its end
    weekly: Weekly | None = None

    def tell(self, now: float) -> None:
        with self.database.transaction() as db:
            standing = self._standing(db)
            if standing and not self._next_letter(db, standing, now):
                return
        key = self.recipient.key
        with self.database.transaction(write=True) as db:
            db.lock([key])
            db.run("INSERT INTO notified VALUES (?, 0, 0, 0, 0, ?) ON CONFLICT DO NOTHING", (key, now))
            standing = self._standing(db)
            assert standing
            if not (found := self._next_letter(db, standing, now)):
                return
            db.run("UPDATE notified SET busy_until = ? WHERE recipient = ?", (now + _LEASE_S, key))
        letter, note_as_sent = found
        is_sent = self.recipient.send(letter)
        with self.database.transaction(write=True) as db:
            failures = 0 if is_sent else standing.failures + 1
            wait_s = 0.0 if is_sent else min(2.0 ** min(failures, _MOST_DOUBLINGS), _LONGEST_RETRY_S)
            db.run(
                "UPDATE notified SET busy_until = ?, failures = ? WHERE recipient = ?", (now + wait_s, failures, key)
            )
            if is_sent:
                note_as_sent(db)
        if failures == 1:
            _log.warning("a message to %s failed, and is tried again; check --notify", self.recipient.label)

    def _standing(self, db: Transaction) -> _Standing | None:
        query = "SELECT busy_until, failures, sent_at, in_a_row, summary_at FROM notified WHERE recipient = ?"
        return next((_Standing(*row) for row in db.run(query, (self.recipient.key,))), None)

    def _next_letter(
        self, db: Transaction, standing: _Standing, now: float
    ) -> tuple[Letter, Callable[[Transaction], None]] | None:
        if now < standing.busy_until <= now + 2 * _LEASE_S:  # any later was set by a wrong clock
            return None
        untold = alarms.alarms_where(db, _UNTOLD, (self.recipient.key,), alarms.MOST_URGENT_FIRST)
        news = list(filter(self.recipient.wants, untold))
        if news and _is_time_for(news, standing, now):
            return letters.of_alarms(db, news, self.url, now), partial(
                self._note_told, news=news, was=standing, now=now
            )
        if self.weekly and self.recipient.gets_summary and standing.summary_at < self.weekly.last_before(now):
            return letters.weekly_summary(db, self.recipient, self.url, now), partial(self._note_summary, now=now)
        return None

    def _note_told(self, db: Transaction, news: list[StoredAlarm], was: _Standing, now: float) -> None:
        key = self.recipient.key
        db.run_many(
            "INSERT INTO told VALUES (?, ?, ?) ON CONFLICT (recipient, alarm_id) DO UPDATE SET asked = excluded.asked",
            [(key, alarm.id, alarm.asked) for alarm in news],
        )
        in_a_row = was.in_a_row + 1 if now - was.sent_at < _FLOOD_PAUSE_S else 1
        db.run("UPDATE notified SET sent_at = ?, in_a_row = ? WHERE recipient = ?", (now, in_a_row, key))

    def _note_summary(self, db: Transaction, now: float) -> None:
        db.run("UPDATE notified SET summary_at = ? WHERE recipient = ?", (now, self.recipient.key))


def failing(db: Transaction, recipients: Sequence[Recipient]) -> list[str]:
    """The labels of those whose last message did not go."""
    keys = {key for (key,) in db.run("SELECT recipient FROM notified WHERE failures > 0")}
    return [recipient.label for recipient in recipients if recipient.key in keys]


def _is_time_for(news: list[StoredAlarm], standing: _Standing, now: float) -> bool:
    waited_s = [abs(now - (alarm.asked_at or now)) for alarm in news]
    is_gathered = min(waited_s) >= _QUIET_S or max(waited_s) >= _LONGEST_GATHERING_S
    is_flooded = standing.in_a_row >= _FLOOD and 0 <= now - standing.sent_at < _FLOOD_SPACING_S
    return is_gathered and (not is_flooded or any(alarm.level is Alarm.ACT for alarm in news))
