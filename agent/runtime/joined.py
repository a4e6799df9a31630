"""What a machine's other sources said when one of its samples was taken, and what that does to the sample. No I/O."""

import math
from dataclasses import dataclass, field

from wearline.arrays import Floats
from wearline.frozen import replace
from wearline.health.criteria import Criteria
from wearline.health.indicators import Panel
from wearline.health.motion import Motion
from wearline.health.roles import Role, title_words
from wearline.health.step import screen
from wearline.readings import Observation, Reading
from wearline.snapshot import Row, Snapshot
from wearline.speed import SpeedSource, measured_speed
from wearline.statuses import Fault

_RPM_UNITS = ("", "rpm", "1/min", "r/min")
_OTHER_SPEED_UNITS = frozenset({"hz", "percent", "pct"})  # as words of a name


@dataclass(frozen=True)
class Joined:
    row: Row = field(default_factory=lambda: Row({}))  # a stale value is NaN, and has a problem
    troubles: tuple[str, ...] = ()  # of sources that have named no reading yet
    taken_s: float = 0.0  # this and the next are on one steady clock
    told_s: float = math.inf  # when the older of its speed and its running flag came


NOTHING_JOINED = Joined()


def is_in_rpm(reading: Reading) -> bool:
    return reading.unit.casefold() in _RPM_UNITS and _OTHER_SPEED_UNITS.isdisjoint(title_words(reading.name))


def with_joined_speed(snapshot: Snapshot, panel: Panel, values: Floats) -> Snapshot:
    """A measured speed of the snapshot's own is nearer to the shaft, and stays."""
    position = panel.position(Role.SPEED)
    has_its_own = snapshot.speed and snapshot.speed.source.is_measured
    if position is None or has_its_own or not is_in_rpm(panel.readings[position]):
        return snapshot
    return replace(snapshot, speed=measured_speed(values.item(position), SpeedSource.EXTERNAL) or snapshot.speed)


class JoinedScreen:
    """Screens observations whose word that the machine runs may be some seconds old.

    A quiet sensor on a running machine is a dead one. But the machine may have stopped since that word came, so the
    sensor is blamed only once the word is repeated after the quiet began.
    """

    def __init__(self) -> None:
        self._quiet_since_s: float | None = None

    def screen(
        self, criteria: Criteria, motion: Motion, observation: Observation, joined: Joined
    ) -> tuple[Motion, Observation]:
        after, screened = screen(criteria, motion, observation)
        if screened.fault is not Fault.FLAT or joined.told_s == math.inf:
            self._quiet_since_s = None
            return after, screened
        if self._quiet_since_s is None:
            self._quiet_since_s = joined.taken_s
        if joined.told_s > self._quiet_since_s:
            return after, screened
        _, untold = screen(criteria, motion, _without_word_of_running(criteria.panel, observation))
        return (motion, replace(screened, fault=Fault.IDLE)) if untold.fault is Fault.IDLE else (after, screened)


def _without_word_of_running(panel: Panel, observation: Observation) -> Observation:
    values = observation.values.copy()
    for role in (Role.SPEED, Role.RUNNING):
        if (position := panel.position(role)) is not None:
            values[position] = math.nan
    is_joined = observation.speed and observation.speed.source is SpeedSource.EXTERNAL
    return replace(observation, values=values, speed=None if is_joined else observation.speed)
