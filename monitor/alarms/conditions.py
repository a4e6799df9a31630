"""What is wrong with the fleet just now. No I/O."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from monitor.store.alarms import Kind
from monitor.store.glances import Glance
from wearline.durations import parse_duration
from wearline.errors import InputError
from wearline.statuses import ALARMS, Alarm, Status

USUAL_GRACE_S = 300.0
BLIND = frozenset(
    {Status.NO_SIGNAL, Status.FLAT, Status.NON_FINITE, Status.SHORT, Status.MISFIT, Status.GAPPED, Status.CLIPPED}
    | {Status.READINGS_MISSING}
)
_EVENTS = frozenset(status for status in Status if status.is_event)
_INTERVALS_MISSED = 3
_LEAST_PATIENCE_S = 60.0
_FIRST_PATIENCE_S = 3600.0  # until a second report shows the interval
_BACKLOG_SETTLES_S = 5.0


@dataclass(frozen=True)
class Graces:
    """How long a sensor, a gateway or a disk may fail before that is an alarm."""

    usual_s: float = USUAL_GRACE_S
    of_site_s: Mapping[str, float] = field(default_factory=dict)  # for a link that is known to come and go

    @classmethod
    def from_flags(cls, texts: Sequence[str]) -> "Graces":
        given = {}
        for text in texts:
            site, _, length = text.rpartition("=")
            try:
                given[site] = parse_duration(length)
            except InputError as error:
                raise InputError(f"--grace: {error}") from None
        return cls(given.pop("", USUAL_GRACE_S), given)

    def for_silence_at(self, site: str) -> float:
        return self.of_site_s.get(site, self.usual_s)


class Subject(NamedTuple):
    """What has at most one open alarm."""

    kind: Kind
    machine_id: int | None
    site: str = ""  # these two only where there is no machine
    gateway: str = ""


@dataclass(frozen=True)
class Condition:
    subject: Subject
    level: Alarm | None  # None leaves its alarm as it is, since nothing can be told just now
    since: float
    grace_s: float = 0.0
    glance: Glance | None = None  # of the machine, or of one of the gateway's


def patience_s(interval_s: float | None) -> float:
    """The silence after which a machine's report is overdue."""
    if interval_s is None:
        return _FIRST_PATIENCE_S
    return max(_INTERVALS_MISSED * interval_s, _LEAST_PATIENCE_S)


def conditions(fleet: Sequence[Glance], graces: Graces, hearing_since: float | None, now: float) -> Iterator[Condition]:
    """`hearing_since` is None while the monitor itself gets nothing, and so cannot tell who is silent."""
    gateways: dict[tuple[str, str], Glance] = {}
    for glance in fleet:
        if not glance.is_retired:
            gateways[glance.site, glance.gateway] = glance
            yield from _of_machine(glance, graces, now)
            if silence := _silence_of(glance, graces, hearing_since, now):
                yield silence
    for names, glance in gateways.items():
        if glance.disk and glance.online:
            yield Condition(Subject(Kind.DISK, None, *names), Alarm.WATCH, now, graces.usual_s, glance)
        if glance.online == 0 or hearing_since is None:
            level = None if hearing_since is None else Alarm.WATCH
            grace_s = graces.for_silence_at(glance.site)
            yield Condition(Subject(Kind.GATEWAY, None, *names), level, glance.changed_at or now, grace_s, glance)
        if glance.online == 0:  # its last will says nothing of its disk
            yield Condition(Subject(Kind.DISK, None, *names), None, now)


def _of_machine(glance: Glance, graces: Graces, now: float) -> Iterator[Condition]:
    is_blind = glance.status in BLIND
    is_catching_up = glance.backlog_at is not None and 0 <= now - glance.backlog_at < _BACKLOG_SETTLES_S
    is_event = glance.status in _EVENTS
    if is_catching_up or is_event:
        yield Condition(Subject(Kind.SENSOR, glance.id), None, now)
    elif is_blind:
        yield Condition(Subject(Kind.SENSOR, glance.id), Alarm.WATCH, glance.observed_at, graces.usual_s, glance)
    # A gateway says `watch` of a dead sensor too, which is the sensor's alarm and not the machine's.
    may_be_the_sensors = (is_blind or is_event) and glance.level == Alarm.WATCH.rank
    is_hidden = glance.status == Status.NO_SIGNAL and not glance.level
    if is_catching_up or may_be_the_sensors or is_hidden:
        yield Condition(Subject(Kind.CONDITION, glance.id), None, now, glance=glance)
    elif glance.level:
        yield Condition(Subject(Kind.CONDITION, glance.id), ALARMS[glance.level], glance.observed_at, glance=glance)


def _silence_of(glance: Glance, graces: Graces, hearing_since: float | None, now: float) -> Condition | None:
    """A gateway reports a dead sensor only now and then, and a site with no link is expected only if given a grace."""
    last_heard = max(glance.contact_at or 0.0, glance.observed_at)
    waited_s = patience_s(glance.interval_s)
    if now - last_heard <= waited_s:
        return None
    is_expected = glance.contact_at is not None or glance.online or glance.site in graces.of_site_s
    if not is_expected or glance.status == Status.NO_SIGNAL:
        return None
    level = None if hearing_since is None or glance.online == 0 else Alarm.WATCH
    return Condition(Subject(Kind.SILENT, glance.id), level, last_heard, graces.for_silence_at(glance.site), glance)
