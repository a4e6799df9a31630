"""The fleet as it stands: how urgent each machine is, and how far its figures can be trusted."""

import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum

from werkzeug.exceptions import NotFound

from monitor.alarms.conditions import BLIND, patience_s
from monitor.alarms.recipients import Recipient
from monitor.alarms.telling import failing
from monitor.store import alarms, journal, views
from monitor.store.alarms import Kind, StoredAlarm
from monitor.store.database import Database
from monitor.store.evidence import StoredEvidence, list_evidence
from monitor.store.glances import Glance, glances, renew_glances
from monitor.store.requests import StoredRequest, list_requests
from monitor.wording import ago, report_words
from wearline.statuses import ALARMS, Alarm, Status, highest

_RESET_SHOWN_FOR_S = 7 * 86400.0
_ENTRIES_SHOWN = 50


class Figures(StrEnum):
    """How far the figures of remaining life can be trusted."""

    SOUND = "sound"
    GUESS = "guess"
    NONE = "none"


@dataclass(frozen=True)
class ShownMachine(views.MachineSummary):
    stale: str | None  # why its report may be out of date
    is_silent: bool  # for so long that it is an alarm

    @property
    def is_blind(self) -> bool:
        return self.report.status in BLIND

    @property
    def alarm(self) -> Alarm:
        """A machine that is not seen is never `ok`, whatever its last report said."""
        return highest(self.report.alarm, Alarm.WATCH if self.is_blind or self.is_silent else Alarm.OK)

    @property
    def figures(self) -> Figures:
        report = self.report
        if None in (report.rul_low, report.rul_median, report.rul_high):
            return Figures.NONE
        return Figures.SOUND if report.status is Status.OK else Figures.GUESS

    @property
    def was_lately_reset(self) -> bool:
        return self.reset_at is not None and time.time() - self.reset_at < _RESET_SHOWN_FOR_S

    @property
    def explanation(self) -> str:
        return report_words(self.report).explanation

    @property
    def why(self) -> str | None:
        """A report with no observation behind it has none, and an earlier one's would mislead."""
        report = self.report
        return None if report.event or report.status is Status.NO_SIGNAL else report.why


@dataclass(frozen=True)
class DetailedMachine(ShownMachine):
    """Its report includes the latest details."""

    lives: list[views.EarlierLife]
    requests: list[StoredRequest]
    evidence: list[StoredEvidence]
    alarms: list[StoredAlarm]  # the open ones, with its gateway's
    notes: list[journal.Entry]
    entries: list[journal.Entry]


@dataclass(frozen=True)
class Overview:
    """Every machine, in few enough words to sort and count a large fleet for each page."""

    everything: list[Glance]  # the most urgent first, retired ones too
    unseen: set[int]  # whose sensor is dead, or whose silence is an alarm

    def found(self, site: str, search: str) -> list[Glance]:
        """Those at the site, if one is given, whose names hold every word of the search."""
        at_site = [each for each in self.everything if site in ("", each.site)]
        words = search.casefold().split()
        return [each for each in at_site if _has_words(each, words)] if words else at_site

    def counts(self, machines: Sequence[Glance]) -> Counter[str]:
        """By alarm, and under `unseen`, where a dead sensor's `watch` also goes."""
        own = (each for each in machines if each.level > Alarm.WATCH.rank or each.status not in BLIND)
        counts: Counter[str] = Counter(ALARMS[each.level] for each in own)
        counts["unseen"] = sum(each.id in self.unseen for each in machines)
        return counts


@dataclass(frozen=True)
class FleetView:
    database: Database
    link_problem: Callable[[], str | None]
    can_sign: bool
    recipients: Sequence[Recipient] = ()

    def __post_init__(self) -> None:
        with self.database.transaction(write=True) as db:
            renew_glances(db)

    def overview(self) -> Overview:
        with self.database.transaction() as db:
            everything = glances(db)
            silences = alarms.silences(db)
        unseen = {each.id for each in everything if each.status in BLIND or (silences and _is_among(silences, each))}
        return Overview(sorted(everything, key=lambda each: _urgency(each, each.id in unseen)), unseen)

    def sites(self) -> list[str]:
        with self.database.transaction() as db:
            return sorted(site for (site,) in db.run("SELECT DISTINCT site FROM machines"))

    def machines(self, chosen: Sequence[Glance]) -> list[ShownMachine]:
        with self.database.transaction() as db:
            summaries = views.machines(db, [each.id for each in chosen])
            silences = alarms.silences(db)
        return [
            ShownMachine(**vars(each), stale=self._why_stale(each), is_silent=_is_among(silences, each))
            for each in summaries
        ]

    def machine(self, machine_id: int) -> DetailedMachine:
        with self.database.transaction() as db:
            if not (found := views.machines(db, [machine_id], with_details=True)):
                raise NotFound("there is no such machine")
            summary = found[0]
            standing = alarms.of_machine(db, machine_id, summary.site, summary.gateway)
            return DetailedMachine(
                **vars(summary),
                stale=self._why_stale(summary),
                is_silent=any(alarm.kind in (Kind.SILENT, Kind.GATEWAY) for alarm in standing),
                lives=views.earlier_lives(db, machine_id, summary.epoch),
                requests=list_requests(db, machine_id),
                evidence=list_evidence(db, machine_id),
                alarms=standing,
                notes=journal.of_machine(db, machine_id, _ENTRIES_SHOWN, only_notes=True),
                entries=journal.of_machine(db, machine_id, _ENTRIES_SHOWN),
            )

    def new_alarms(self) -> int:
        with self.database.transaction() as db:
            return alarms.count_alarms(db, alarms.NEW)

    def unreachable(self) -> list[str]:
        """The recipients whose last message did not go."""
        with self.database.transaction() as db:
            return failing(db, self.recipients)

    def _why_stale(self, machine: views.MachineSummary) -> str | None:
        if machine.retired:
            return "it is retired"
        if self.link_problem():
            return "the monitor is not receiving"
        if machine.online is False and not machine.name_shared:  # twins put each other offline all the time
            return "the gateway is offline"
        silent_s = time.time() - machine.observed_at
        is_known_dead = machine.online and machine.report.status is Status.NO_SIGNAL  # which is said only hourly
        if silent_s > patience_s(machine.interval_s) and not is_known_dead:
            return f"last measured {ago(silent_s)}"
        return None


def _is_among(silences: set[int | tuple[str, str]], machine: Glance | views.MachineSummary) -> bool:
    return machine.id in silences or (machine.site, machine.gateway) in silences


def _has_words(machine: Glance, words: list[str]) -> bool:
    names = (
        f"{machine.site}/{machine.gateway}/{machine.machine} {machine.display_name or ''} {machine.asset_number or ''}"
    )
    return all(word in names.casefold() for word in words)


def _urgency(machine: Glance, is_unseen: bool) -> tuple[object, ...]:
    """Cycles cannot be compared with hours, so those machines follow, by their chance of failing."""
    level = max(machine.level, Alarm.WATCH.rank if is_unseen else 0)
    left_s = math.inf if machine.left_s is None else machine.left_s
    has_no_figure = machine.tie <= 0 and machine.left_s is None
    return -level, left_s, -machine.chance, has_no_figure, machine.tie, machine.site, machine.gateway, machine.machine
