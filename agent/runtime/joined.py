"""What a machine's other sources said when one of its samples was taken, and what that does to the sample. No I/O."""

from dataclasses import dataclass, field

from wearline.arrays import Floats
from wearline.frozen import replace
from wearline.health.roles import Role, title_words
from wearline.health.signals import SignalMap
from wearline.readings import Reading
from wearline.snapshot import Row, Snapshot
from wearline.speed import SpeedSource, measured_speed

_RPM_UNITS = ("", "rpm", "1/min", "r/min")
_OTHER_SPEED_UNITS = frozenset({"hz", "percent", "pct"})  # as words of a name


@dataclass(frozen=True)
class Joined:
    row: Row = field(default_factory=lambda: Row({}))  # a stale value is NaN, and has a problem
    troubles: tuple[str, ...] = ()  # of sources that have named no reading yet


NOTHING_JOINED = Joined()


def is_in_rpm(reading: Reading) -> bool:
    return reading.unit.casefold() in _RPM_UNITS and _OTHER_SPEED_UNITS.isdisjoint(title_words(reading.name))


def with_joined_speed(snapshot: Snapshot, signals: SignalMap, values: Floats) -> Snapshot:
    """A measured speed of the snapshot's own is nearer to the shaft, and stays."""
    position = signals.position(Role.SPEED)
    has_its_own = snapshot.speed and snapshot.speed.source.is_measured
    if position is None or has_its_own or not is_in_rpm(signals.readings[position]):
        return snapshot
    return replace(snapshot, speed=measured_speed(values.item(position), SpeedSource.EXTERNAL) or snapshot.speed)
