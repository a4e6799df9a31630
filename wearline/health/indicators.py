"""Which of a machine's readings the judgement uses, and the indicators that it makes of them.

An indicator joins the channels of one sensor, as the logarithm of their root mean square. On real machines
vibration moves from one axis to another with the load, while damage adds to the whole.
"""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearline.arrays import Bools, Floats, Ints
from wearline.frozen import replace
from wearline.health.options import HealthOptions
from wearline.health.roles import VIBRATION, Meaning, Role, as_level, meaning_of, without_axis
from wearline.readings import Observation, Reading, truth_of
from wearline.titles import name_key

MAX_INDICATORS = 64
_LEAST_VALUE = 1e-6
_MOST_G_OR_MM_S = 999.0  # from there on lie only loggers' marks for no value
_IMPULSES_OF_NOISE = 3.0  # lower values say nothing, and this floor also lets excess kurtosis be read
_LOWEST_BAND_HZ = 800.0  # below it lie the shaft's tones, which follow the load; velocity watches those
_BANDS_OF_A_SLOW_SENSOR = 8  # its top three octaves are watched instead
_BAND_NAME = re.compile(r"(?:^|_)band_(\d+)_(\d+)$")
_LEAST_BY_ROLE = {Role.RMS: math.ulp(0.0), Role.IMPULSES: -_IMPULSES_OF_NOISE}
_ROLE_WORDS = {Role.SPEED: "speed", Role.LOAD: "load", Role.RUNNING: "the running flag"}

# The overall level is the first of these that a machine has.
_LEVEL_ROLES = ((Role.RMS,), (Role.VELOCITY, Role.BAND), (Role.PEAK,))


@dataclass(frozen=True)
class Indicator:
    key: str
    role: Role
    members: tuple[int, ...]  # readings
    band_hz: tuple[float, float] | None = None


@dataclass(frozen=True)
class Gauges:
    """Readings of one kind, each with the factor that brings it to g or mm/s."""

    positions: Ints
    scales: Floats
    has_unit: bool

    def highest(self, values: Floats) -> float:
        """NaN if there is none that can be believed."""
        most = _MOST_G_OR_MM_S if self.has_unit else math.inf
        scaled = (values[self.positions] * self.scales).tolist()
        return max((value for value in scaled if 0 <= value < most), default=math.nan)


@dataclass(frozen=True)
class Band:
    position: int
    width_hz: float


@dataclass(frozen=True, eq=False)
class Panel:
    """All that the judgement needs to know of a machine's readings."""

    readings: tuple[Reading, ...]
    meanings: tuple[Meaning, ...]
    indicators: tuple[Indicator, ...]

    def vibration(self, values: Floats) -> Floats:
        """The readings at `vibration_positions`; NaN for a value that no sensor gives."""
        picked = values[self.vibration_positions]
        least, most = self._believable
        return np.where((picked >= least) & (picked < most), picked, np.nan)

    def logs(self, values: Floats) -> Floats:
        """One for each indicator; NaN where all its readings are missing."""
        return self.joined(self.vibration(values))

    def indicators_of(self, readings: Bools) -> Bools:
        """Those that have any of these readings of vibration."""
        return np.asarray(self._joining[2] @ readings > 0)

    def readings_of(self, indicators: Bools) -> Bools:
        """Among the readings of vibration."""
        return np.asarray(indicators @ self._joining[2] > 0)

    def joined(self, vibration: Floats) -> Floats:
        """As `logs`, from the readings of vibration alone."""
        _, floors, membership = self._joining
        picked = np.maximum(vibration, floors)
        is_known = np.isfinite(picked)
        counts = membership @ is_known
        squares = membership @ np.square(np.where(is_known, picked, 0.0))
        return np.asarray(0.5 * np.log(np.where(counts > 0, squares, np.nan) / np.maximum(counts, 1)))

    def position(self, role: Role) -> int | None:
        return self._first_of.get(role)

    def described(self) -> str:
        """Which readings are taken for what, so that a wrong guess does not go unseen."""
        vibration = [self.readings[position].name for position in sorted(self.vibration_positions.tolist())]
        parts = [f"{', '.join(vibration)} as vibration"] if vibration else []
        for role, words in _ROLE_WORDS.items():
            if (position := self.position(role)) is not None:
                parts.append(f"{self.readings[position].name} as {words}")
        return "; ".join(parts)

    def position_named(self, name: str) -> int | None:
        return self._by_name.get(name_key(name))

    def speed(self, observation: Observation) -> float:
        """A row's reading of it, or a snapshot's own where that can vary. NaN if there is none."""
        if speed := observation.speed:
            return speed.rpm if speed.can_vary else math.nan
        position = self.position(Role.SPEED)
        return math.nan if position is None else observation.values.item(position)

    def runs(self, values: Floats) -> bool | None:
        """What the running flag says, if there is one and it is given."""
        position = self.position(Role.RUNNING)
        if position is None or math.isnan(value := values[position]):
            return None
        categories = self.readings[position].categories
        if not categories:
            return bool(value)
        return truth_of(categories[int(value)]) if value < len(categories) else None

    @cached_property
    def keys(self) -> tuple[str, ...]:
        return tuple(indicator.key for indicator in self.indicators)

    @cached_property
    def is_level(self) -> Bools:
        """The indicators that stand for the overall level. The others are early signs."""
        for roles in _LEVEL_ROLES:
            if (chosen := self.has_role(*roles)).any():
                return chosen
        return self.has_role()

    @cached_property
    def is_spiky(self) -> Bools:
        return self.has_role(Role.PEAK, Role.IMPULSES)

    @cached_property
    def is_impulsive(self) -> Bools:
        return self.has_role(Role.IMPULSES)

    @cached_property
    def shows_shaking(self) -> Bools:
        """The indicators that a rough start or stop drives up."""
        return self.is_level | self.has_role(Role.VELOCITY)

    def has_role(self, *roles: Role) -> Bools:
        return np.array([indicator.role in roles for indicator in self.indicators], bool)

    @cached_property
    def acceleration(self) -> Gauges:
        return self._gauges(Role.RMS)

    @cached_property
    def velocity(self) -> Gauges:
        return self._gauges(Role.VELOCITY)

    @cached_property
    def vibration_positions(self) -> Ints:
        return self._joining[0]

    @cached_property
    def bands(self) -> tuple[tuple[Band, ...], ...]:
        """Each channel's bands of a stated width."""
        by_channel: dict[str, list[Band]] = {}
        for position, reading in enumerate(self.readings):
            if edges := _band_edges(reading):
                band = Band(position, edges[1] - edges[0])
                by_channel.setdefault(_BAND_NAME.sub("", reading.name), []).append(band)
        return tuple(map(tuple, by_channel.values()))

    def _gauges(self, role: Role) -> Gauges:
        """Readings with no unit count only if none has one."""
        found = {position: each.scale for position, each in enumerate(self.meanings) if each.role is role}
        stated = {position: scale for position, scale in found.items() if scale}
        scales = stated or dict.fromkeys(found, 1.0)
        return Gauges(np.array(list(scales), np.int64), np.array(list(scales.values()), np.float64), bool(stated))

    @cached_property
    def _joining(self) -> tuple[Ints, Floats, Floats]:
        """The readings in use, the least value of each, and indicators x those readings."""
        owners = [number for number, indicator in enumerate(self.indicators) for _ in indicator.members]
        positions = [position for indicator in self.indicators for position in indicator.members]
        floors = np.where(self.has_role(Role.IMPULSES)[owners], _IMPULSES_OF_NOISE, _LEAST_VALUE)
        membership = np.arange(len(self.indicators))[:, np.newaxis] == np.array(owners)
        return np.array(positions, np.int64), floors, membership.astype(np.float64)

    @cached_property
    def _believable(self) -> tuple[Floats, Floats]:
        """The bounds of each reading of vibration. Only acceleration's RMS is never 0 on a live sensor."""
        meanings = [self.meanings[position] for position in self.vibration_positions.tolist()]
        least = [_LEAST_BY_ROLE.get(meaning.role, 0.0) for meaning in meanings]
        most = [_MOST_G_OR_MM_S / meaning.scale if meaning.scale else math.inf for meaning in meanings]
        return np.array(least, np.float64), np.array(most, np.float64)

    @cached_property
    def _first_of(self) -> dict[Role, int]:
        return {meaning.role: position for position, meaning in reversed(list(enumerate(self.meanings)))}

    @cached_property
    def _by_name(self) -> dict[str, int]:
        return {name_key(reading.name): position for position, reading in enumerate(self.readings)}


def make_panel(
    readings: Sequence[Reading], options: HealthOptions, channels: Sequence[str] = (), signed: Collection[str] = ()
) -> Panel:
    """`channels` are those of the snapshots that the readings are features of, if they are.

    `signed` names readings that are known to go below 0, and so are no levels whatever their titles say.
    """
    named = [replace(reading, name=_without_channel(reading.name, channels)) for reading in readings]
    meanings = [_as_told(own, meaning_of(plain), options) for own, plain in zip(readings, named, strict=True)]
    for position, reading in enumerate(readings):
        if reading.name in signed and meanings[position].role in VIBRATION:
            meanings[position] = Meaning(Role.OTHER)

    highest_hz = max((edges[1] for edges in map(_band_edges, readings) if edges), default=0.0)
    lowest_hz = min(_LOWEST_BAND_HZ, highest_hz / _BANDS_OF_A_SLOW_SENSOR)
    indicators: dict[str, Indicator] = {}
    for position, (reading, meaning) in enumerate(zip(named, meanings, strict=True)):
        edges = _band_edges(reading)
        if meaning.role not in VIBRATION or (meaning.role is Role.BAND and edges and edges[0] < lowest_hz):
            continue
        key = f"{without_axis(reading.name)} {meaning.role.name} {reading.unit}".strip()
        former = indicators.get(key, Indicator(key, meaning.role, (), edges))
        indicators[key] = replace(former, members=(*former.members, position))
    return Panel(tuple(readings), tuple(meanings), tuple(indicators.values())[:MAX_INDICATORS])


def _as_told(reading: Reading, recognised: Meaning, options: HealthOptions) -> Meaning:
    """An option that names a reading gives it that role, and takes the role from all others."""
    key = name_key(reading.name)
    if key in map(name_key, options.velocity_columns):
        stated = as_level(reading)
        return stated if stated.is_velocity else Meaning(Role.VELOCITY, 1.0, is_velocity=True)
    if key in map(name_key, options.vibration_columns):
        return as_level(reading)
    told = {Role.SPEED: options.speed_column, Role.LOAD: options.load_column, Role.RUNNING: options.running_column}
    for role, name in told.items():
        if name and name_key(name) == key:
            return Meaning(role)
    is_overruled = (
        told.get(recognised.role)
        or (recognised.role is Role.RMS and options.vibration_columns)
        or (recognised.role is Role.VELOCITY and options.velocity_columns)
    )
    return Meaning(Role.OTHER) if is_overruled else recognised


def _without_channel(name: str, channels: Sequence[str]) -> str:
    owners = [channel for channel in channels if name.startswith(f"{channel}_")]
    return name.removeprefix(f"{max(owners, key=len)}_") if owners else name


def _band_edges(reading: Reading) -> tuple[float, float] | None:
    match = _BAND_NAME.search(reading.name)
    return (float(match[1]), float(match[2])) if match and int(match[1]) < int(match[2]) else None
