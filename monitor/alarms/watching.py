"""Brings the stored alarms into line with what is wrong. Several monitors may do so at once."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import islice

from monitor.alarms.conditions import Condition, Graces, Subject, conditions
from monitor.store import alarms
from monitor.store.alarms import Kind, StoredAlarm
from monitor.store.database import Database, Transaction
from monitor.store.glances import Glance, glances
from monitor.store.journal import Deed
from monitor.store.packing import latest_report
from monitor.wording import moment_in_words, reason_in
from wearline.statuses import Alarm, Status

_STEPS_AT_ONCE = 500  # SQLite has one writer, and new reports come first
_MOST_ROUNDS = 20  # the rest waits for the next look
_SILENCES = (Kind.SILENT, Kind.GATEWAY)
_RECONNECTING_S = 60.0  # that gateways get after the monitor's own outage, which may have been the broker's
_LEFT_TO_ITS_MONITOR_S = 86400.0  # which may be gone for good, and otherwise raises it again
_RECOVERIES = {
    Kind.CONDITION: "the gateway reports ok",
    Kind.SENSOR: "the signal is back",
    Kind.SILENT: "it reports again",
    Kind.GATEWAY: "it is back",
    Kind.DISK: "the disk takes writes again",
    Kind.MONITOR: "it receives again",
}
_Step = Callable[[Transaction], None]


@dataclass
class Watch:
    database: Database
    graces: Graces
    name: str = ""  # this monitor's
    link_problem: Callable[[], str | None] = lambda: None
    _hearing_since: float | None = None

    def look(self, now: float) -> None:
        problem = self.link_problem()
        self._hearing_since = None if problem else self._hearing_since or now
        with self.database.transaction() as db:
            view = self._view(db, problem, now)
            is_settled = next(self._steps(db, *view, now), None) is None
        rounds = 0
        while not is_settled:
            with self.database.transaction(write=True) as db:
                db.lock(alarms.LOCK)
                if db.has_other_writers:  # another monitor may have acted on something newer
                    view = self._view(db, problem, now)
                steps = list(islice(self._steps(db, *view, now), _STEPS_AT_ONCE))
                for step in steps:
                    step(db)
            rounds += 1
            is_settled = not steps or rounds == _MOST_ROUNDS

    def _view(
        self, db: Transaction, problem: str | None, now: float
    ) -> tuple[dict[int, Glance], dict[Subject, Condition]]:
        fleet = glances(db)
        found = {each.subject: each for each in conditions(fleet, self.graces, self._hearing_since, now)}
        if problem:
            own = Subject(Kind.MONITOR, None, "", self.name)
            found[own] = Condition(own, Alarm.WATCH, now, self.graces.usual_s)
        return {glance.id: glance for glance in fleet}, found

    def _steps(
        self, db: Transaction, fleet: Mapping[int, Glance], found: Mapping[Subject, Condition], now: float
    ) -> Iterator[_Step]:
        """At most one for each subject."""
        seen = set()
        for alarm in alarms.alarms_where(db, "ended_at IS NULL"):
            subject = _subject_of(alarm)
            glance = fleet.get(alarm.machine_id or 0)
            is_of_an_old_part = alarm.kind is Kind.CONDITION and glance is not None and glance.life != alarm.life
            if alarm.kind is Kind.MONITOR and alarm.gateway != self.name:
                if now - alarm.started_at >= _LEFT_TO_ITS_MONITOR_S:
                    yield partial(_end, alarm=alarm, why="a day has passed, and that monitor may have gone", now=now)
                continue
            if subject in seen or subject not in found or is_of_an_old_part:
                yield partial(_end, alarm=alarm, why=_why_ended(alarm, glance, fleet), now=now)
            elif step := self._step_of_open(alarm, found[subject], now):
                yield step
            seen.add(subject)
        for subject, condition in found.items():
            if subject not in seen and condition.level:
                yield partial(self._begin, condition=condition, now=now)

    def _step_of_open(self, alarm: StoredAlarm, condition: Condition, now: float) -> _Step | None:
        if alarm.shelved_until is not None and alarm.shelved_until <= now:
            return partial(_take_off_the_shelf, alarm=alarm, now=now)
        if condition.level is None:
            return None
        if alarm.raised_at is None:
            since = max(alarm.started_at, condition.since) if alarm.kind in _SILENCES else alarm.started_at
            is_due = now - since >= condition.grace_s and not self._may_be_reconnecting(condition, now)
            return partial(self._raise, alarm=alarm, condition=condition, now=now) if is_due else None
        if condition.level is not alarm.level:
            return partial(self._move, alarm=alarm, condition=condition, now=now)
        return None

    def _may_be_reconnecting(self, condition: Condition, now: float) -> bool:
        heard_for_s = now - (self._hearing_since or now)
        if condition.subject.kind is Kind.SILENT and condition.glance:  # a gateway's status comes before its reports
            heard_for_s = min(heard_for_s, now - (condition.glance.changed_at or 0.0))
        return condition.subject.kind in _SILENCES and heard_for_s < min(_RECONNECTING_S, condition.grace_s)

    def _begin(self, db: Transaction, condition: Condition, now: float) -> None:
        """It waits out its grace unseen. One that has only just ended goes on, so that chatter tells nobody twice."""
        subject = condition.subject
        glance = condition.glance
        assert condition.level
        if former := self._just_ended(db, condition, now):
            alarms.change(db, former.id, ended_at=None, end_reason=None)
            alarms.log(db, former, Deed.RETURNED, condition.level, now)
            return
        names = (glance.site, glance.gateway) if glance else (subject.site, subject.gateway)
        life = glance.life if glance and subject.machine_id else None
        db.run(
            "INSERT INTO alarms (kind, site, gateway, machine_id, life, level, peak, reason, started_at, asked) "
            "VALUES (?, ?, ?, ?, ?, ?, ?, '', ?, 0)",
            (
                subject.kind.value,
                *names,
                subject.machine_id,
                life,
                *[condition.level.rank] * 2,
                min(condition.since, now),
            ),
        )

    def _just_ended(self, db: Transaction, condition: Condition, now: float) -> StoredAlarm | None:
        if condition.grace_s > self.graces.usual_s:
            return None  # a site that connects rarely is expected to go again at once
        subject = condition.subject
        life = condition.glance.life if condition.glance else None
        values: tuple[object, ...] = (subject.kind.value, now - self.graces.usual_s, _RECOVERIES[subject.kind])
        where = "kind = ? AND ended_at > ? AND end_reason = ?"
        if subject.machine_id is None:
            where += " AND alarms.site = ? AND alarms.gateway = ?"
            values += (subject.site, subject.gateway)
        else:
            where += " AND machine_id = ? AND alarms.life = ?"
            values += (subject.machine_id, life)
        return next(iter(alarms.alarms_where(db, where, values, "alarms.id DESC")), None)

    def _raise(self, db: Transaction, alarm: StoredAlarm, condition: Condition, now: float) -> None:
        reason = self._reason(db, alarm, condition)
        if alarm.kind is Kind.CONDITION:
            alarms.change(db, alarm.id, started_at=min(_first_alarmed_at(db, alarm) or now, alarm.started_at))
        alarms.change(db, alarm.id, raised_at=now, reason=reason, level=condition.level, peak=condition.level)
        alarms.ask_anew(db, alarm, now)
        alarms.log(db, alarm, Deed.RAISED, f"{condition.level}: {reason}", now)

    def _move(self, db: Transaction, alarm: StoredAlarm, condition: Condition, now: float) -> None:
        level = condition.level
        assert level
        reason = self._reason(db, alarm, condition)
        alarms.change(db, alarm.id, level=level, reason=reason)
        alarms.log(db, alarm, Deed.ROSE if level.rank > alarm.level.rank else Deed.FELL, f"{level}: {reason}", now)
        if level.rank > alarm.peak.rank:
            alarms.change(db, alarm.id, peak=level)
            alarms.ask_anew(db, alarm, now)

    def _reason(self, db: Transaction, alarm: StoredAlarm, condition: Condition) -> str:
        since = moment_in_words(condition.since)
        if alarm.kind is Kind.MONITOR:
            return f"The monitor receives nothing, so no alarm can reach you ({self.link_problem()})."
        if alarm.kind is Kind.GATEWAY:
            return (
                f"The gateway has been offline since {since}, so its machines are not seen. Check its power and link."
            )
        if alarm.kind is Kind.SILENT:
            return f"No report has come since {since}. Check its sensor, and that it is in the gateway's configuration."
        if alarm.kind is Kind.DISK:
            disk = condition.glance.disk if condition.glance else ""
            return f"The gateway's disk takes no writes ({disk}), so a power cut would lose reports. Free some space."
        rows = db.run("SELECT latest FROM machines WHERE id = ? AND latest IS NOT NULL", (alarm.machine_id,))
        return reason_in(latest_report(rows[0][0])) if rows else ""


def _first_alarmed_at(db: Transaction, alarm: StoredAlarm) -> float | None:
    """After an outage, that is well before the monitor heard of it."""
    query = (
        "SELECT streams.id FROM streams JOIN machines ON machines.id = machine_id AND machines.epoch = streams.epoch"
    )
    for (stream,) in db.run(f"{query} WHERE machine_id = ?", (alarm.machine_id,)):
        before = "SELECT seq FROM reports WHERE stream_id = ? AND (alarm = ? OR life <> ?) ORDER BY seq DESC LIMIT 1"
        since = f"stream_id = ? AND seq > coalesce(({before}), 0)"
        first = f"SELECT observed_at FROM reports WHERE {since} ORDER BY seq LIMIT 1"
        return next((float(at) for (at,) in db.run(first, (stream, stream, Alarm.OK.value, alarm.life))), None)
    return None


def _subject_of(alarm: StoredAlarm) -> Subject:
    if alarm.machine_id is not None:
        return Subject(alarm.kind, alarm.machine_id)
    return Subject(alarm.kind, None, alarm.site, alarm.gateway)


def _why_ended(alarm: StoredAlarm, glance: Glance | None, fleet: Mapping[int, Glance]) -> str:
    if alarm.kind in (Kind.GATEWAY, Kind.DISK):
        own = (each for each in fleet.values() if (each.site, each.gateway) == (alarm.site, alarm.gateway))
        glance = next((each for each in own if not each.is_retired), None)
    if alarm.kind is not Kind.MONITOR and (glance is None or glance.is_retired):
        return "it was retired or renamed"
    if alarm.kind is Kind.CONDITION and glance and glance.life != alarm.life:
        return "the part was replaced"
    if alarm.kind is Kind.CONDITION and glance and glance.status == Status.REBASELINED:
        return "the baseline was changed"
    return _RECOVERIES[alarm.kind]


def _end(db: Transaction, alarm: StoredAlarm, why: str, now: float) -> None:
    if alarm.raised_at is None:
        db.run("DELETE FROM alarms WHERE id = ?", (alarm.id,))
        return
    alarms.change(db, alarm.id, ended_at=now, end_reason=why)
    alarms.log(db, alarm, Deed.ENDED, why, now)


def _take_off_the_shelf(db: Transaction, alarm: StoredAlarm, now: float) -> None:
    alarms.ask_anew(db, alarm, now)
    alarms.log(db, alarm, Deed.UNSHELVED, "its time ran out", now)
