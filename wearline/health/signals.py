"""Which of a machine's readings the judgement uses, and for what.

A signal is one reading that is followed against its own baseline: one axis of one measure of vibration, a temperature
or a current. Axes are never pooled for an alarm, as a fault often shows on only one.
"""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearline.arrays import Floats, Ints
from wearline.frozen import replace
from wearline.health.options import HealthOptions
from wearline.health.roles import VIBRATION, Meaning, Role, as_level, degrees_scale, meaning_of, without_axis
from wearline.readings import Observation, Reading, truth_of
from wearline.titles import name_key

MAX_SIGNALS = 256  # of vibration; the overall levels come first
NO_VALUE_FROM = 999.0  # g, mm/s or degrees: from there on lie only loggers' marks for no value
KURTOSIS_OF_NOISE = 3.0
_BAND_NAME = re.compile(r"(?:^|_)band_(\d+)_(\d+)$")
_LOWEST_BAND_HZ = 800.0  # below it lie the shaft's tones, which velocity watches
_ROLE_WORDS = {
    Role.TEMPERATURE: "temperature",
    Role.CURRENT: "current",
    Role.AMBIENT: "ambient",
    Role.SPEED: "speed",
    Role.LOAD: "load",
    Role.RUNNING: "the running flag",
}

# The overall level is the first of these that a machine has.
_LEVEL_ROLES = ({Role.RMS}, {Role.VELOCITY, Role.BAND}, {Role.PEAK})


@dataclass(frozen=True)
class Signal:
    position: int  # among the readings
    reading: Reading
    meaning: Meaning
    measure: str  # what the axes of one sensor share, such as "rms RMS g". Models store it
    channel: str = ""  # of a snapshot that has several
    band_hz: tuple[float, float] | None = None
    is_level: bool = False  # a part of the overall level of vibration

    @property
    def role(self) -> Role:
        return self.meaning.role

    @property
    def shows_shaking(self) -> bool:
        return self.is_level or self.role is Role.VELOCITY


@dataclass(frozen=True)
class Gauges:
    """Readings of one kind, each with the factor that brings it to g or mm/s."""

    positions: Ints
    scales: Floats
    has_unit: bool

    def highest(self, values: Floats) -> float:
        """NaN if there is none that can be believed."""
        most = NO_VALUE_FROM if self.has_unit else math.inf
        scaled = (values[self.positions] * self.scales).tolist()
        return max((value for value in scaled if 0 <= value < most), default=math.nan)


@dataclass(frozen=True)
class Band:
    position: int
    width_hz: float


@dataclass(frozen=True, eq=False)
class SignalMap:
    """All that the judgement needs to know of a machine's readings."""

    readings: tuple[Reading, ...]
    meanings: tuple[Meaning, ...]
    vibration: tuple[Signal, ...]

    @cached_property
    def temperatures(self) -> tuple[Signal, ...]:
        return self._with_role(Role.TEMPERATURE)

    @cached_property
    def currents(self) -> tuple[Signal, ...]:
        return self._with_role(Role.CURRENT)

    @property
    def has_signals(self) -> bool:
        return bool(self.vibration or self.temperatures or self.currents)

    @cached_property
    def vibration_positions(self) -> Ints:
        return np.array([signal.position for signal in self.vibration], np.int64)

    @cached_property
    def acceleration(self) -> Gauges:
        return self._gauges(self._with_role(Role.RMS))

    @cached_property
    def velocity(self) -> Gauges:
        return self._gauges(self._with_role(Role.VELOCITY))

    @cached_property
    def current(self) -> Gauges:
        return replace(self._gauges(self.currents), has_unit=False)

    @cached_property
    def running_gauges(self) -> Gauges:
        """The readings that best tell running from rest."""
        if len(self.acceleration.positions):
            return self.acceleration
        if len(self.velocity.positions):
            return self.velocity
        others = [signal for signal in self.vibration if signal.is_level] or self.currents
        return replace(self._gauges(others), has_unit=False)

    def believed(self, values: Floats) -> Floats:
        """With NaN for each value of vibration that no live sensor gives."""
        least, most = self._believable
        return np.where((values >= least) & (values < most), values, np.nan)

    def position(self, role: Role) -> int | None:
        return self._first_of.get(role)

    def position_named(self, name: str) -> int | None:
        return self._by_name.get(name_key(name))

    def value(self, role: Role, values: Floats) -> float:
        """NaN if the machine has no such reading."""
        position = self.position(role)
        return math.nan if position is None else values.item(position)

    def speed(self, observation: Observation) -> float:
        """A row's reading of it, or a snapshot's own where that can vary. NaN if there is none."""
        if speed := observation.speed:
            return speed.rpm if speed.can_vary else math.nan
        return abs(self.value(Role.SPEED, observation.values))

    def running_flag(self, values: Floats) -> bool | None:
        """None if there is none, or it is not given."""
        position = self.position(Role.RUNNING)
        if position is None or math.isnan(value := values[position]):
            return None
        categories = self.readings[position].categories
        if not categories:
            return bool(value)
        return truth_of(categories[int(value)]) if value < len(categories) else None

    def described(self) -> str:
        """Which readings are taken for what, so that a wrong guess does not go unseen."""
        taken = {"vibration": sorted(self.vibration_positions.tolist())}
        for role, words in _ROLE_WORDS.items():
            if role in (Role.TEMPERATURE, Role.CURRENT):
                taken[words] = [signal.position for signal in self._with_role(role)]
            elif (position := self.position(role)) is not None:
                taken[words] = [position]
        parts = []
        for words, positions in taken.items():
            if positions:
                parts.append(f"{', '.join(self.readings[position].name for position in positions)} as {words}")
        return "; ".join(parts)

    @cached_property
    def bands(self) -> tuple[tuple[Band, ...], ...]:
        """Each channel's bands of a stated width."""
        by_channel: dict[str, list[Band]] = {}
        for position, reading in enumerate(self.readings):
            if edges := _band_edges(reading):
                band = Band(position, edges[1] - edges[0])
                by_channel.setdefault(_BAND_NAME.sub("", reading.name), []).append(band)
        return tuple(map(tuple, by_channel.values()))

    def _with_role(self, role: Role) -> tuple[Signal, ...]:
        return tuple(
            Signal(position, reading, meaning, reading.name)
            for position, (reading, meaning) in enumerate(zip(self.readings, self.meanings, strict=True))
            if meaning.role is role
        )

    def _gauges(self, signals: Sequence[Signal]) -> Gauges:
        """Readings with no unit count only if none has one."""
        stated = [signal for signal in signals if signal.meaning.scale]
        positions = [signal.position for signal in stated or signals]
        scales = [signal.meaning.scale or 1.0 for signal in stated or signals]
        return Gauges(np.array(positions, np.int64), np.array(scales, np.float64), has_unit=bool(stated))

    @cached_property
    def _believable(self) -> tuple[Floats, Floats]:
        least = np.full(len(self.readings), -math.inf)
        most = np.full(len(self.readings), math.inf)
        for signal in self.vibration:
            least[signal.position] = 0.0
            if signal.role is Role.RMS:
                least[signal.position] = math.ulp(0.0)  # only a dead accelerometer reads 0
            if signal.role is Role.IMPULSES:
                least[signal.position] = -KURTOSIS_OF_NOISE  # excess kurtosis is read too
            if signal.meaning.scale:
                most[signal.position] = NO_VALUE_FROM / signal.meaning.scale
        return least, most

    @cached_property
    def _first_of(self) -> dict[Role, int]:
        return {meaning.role: position for position, meaning in reversed(list(enumerate(self.meanings)))}

    @cached_property
    def _by_name(self) -> dict[str, int]:
        return {name_key(reading.name): position for position, reading in enumerate(self.readings)}


def map_signals(
    readings: Sequence[Reading], options: HealthOptions, channels: Sequence[str] = (), signed: Collection[str] = ()
) -> SignalMap:
    """`channels` are those of the snapshots that the readings are features of, if they are.

    `signed` names readings that are known to go below 0, and so are no levels whatever their titles say.
    """
    meanings = []
    for reading in readings:
        _, plain_name = _split_channel(reading.name, channels)
        meaning = _as_told(reading, meaning_of(replace(reading, name=plain_name)), options)
        if reading.name in signed and meaning.role in (*VIBRATION, Role.CURRENT):
            meaning = Meaning(Role.OTHER)
        meanings.append(meaning)
    roles = [meaning.role for meaning in meanings]
    if Role.POWER in roles and Role.LOAD not in roles and not options.load_column:
        meanings[roles.index(Role.POWER)] = Meaning(Role.LOAD)
    return SignalMap(tuple(readings), tuple(meanings), _vibration_signals(readings, meanings, channels))


def _vibration_signals(
    readings: Sequence[Reading], meanings: Sequence[Meaning], channels: Sequence[str]
) -> tuple[Signal, ...]:
    highest_hz = max((edges[1] for edges in map(_band_edges, readings) if edges), default=0.0)
    lowest_hz = min(_LOWEST_BAND_HZ, highest_hz / 2**3)  # a slow sensor's top three octaves are watched
    signals = []
    for position, (reading, meaning) in enumerate(zip(readings, meanings, strict=True)):
        edges = _band_edges(reading)
        is_low_band = meaning.role is Role.BAND and edges is not None and edges[0] < lowest_hz
        if meaning.role in VIBRATION and not is_low_band:
            channel, plain_name = _split_channel(reading.name, channels)
            measure = f"{without_axis(plain_name)} {meaning.role.name} {reading.unit}".strip()
            signals.append(Signal(position, reading, meaning, measure, channel if len(channels) > 1 else "", edges))

    present = {signal.role for signal in signals}
    level_roles = next((roles for roles in _LEVEL_ROLES if roles & present), set())
    signals = [replace(signal, is_level=signal.role in level_roles) for signal in signals]
    signals.sort(key=lambda signal: not signal.is_level)
    return tuple(signals[:MAX_SIGNALS])


def _as_told(reading: Reading, recognised: Meaning, options: HealthOptions) -> Meaning:
    """An option that names a reading gives it that role, and takes the role from all others."""
    told = {
        Role.VELOCITY: options.velocity_columns,
        Role.RMS: options.vibration_columns,
        Role.TEMPERATURE: options.temperature_columns,
        Role.CURRENT: options.current_columns,
        Role.AMBIENT: (options.ambient_column,),
        Role.SPEED: (options.speed_column,),
        Role.LOAD: (options.load_column,),
        Role.RUNNING: (options.running_column,),
    }
    for role, names in told.items():
        if any(name and name_key(name) == name_key(reading.name) for name in names):
            return _in_role(reading, role)
    if any(told.get(recognised.role, ())):
        return Meaning(Role.OTHER)
    return recognised


def _in_role(reading: Reading, role: Role) -> Meaning:
    if role in (Role.TEMPERATURE, Role.AMBIENT):
        return Meaning(role, degrees_scale(reading))
    if role not in VIBRATION:
        return Meaning(role)
    stated = as_level(reading)
    if role is Role.VELOCITY and not stated.is_velocity:
        return Meaning(Role.VELOCITY, 1.0, is_velocity=True)
    return stated


def _split_channel(name: str, channels: Sequence[str]) -> tuple[str, str]:
    """'h_rms' gives the channel h and the feature rms."""
    channel = max((each for each in channels if name.startswith(f"{each}_")), key=len, default="")
    return channel, name.removeprefix(f"{channel}_") if channel else name


def _band_edges(reading: Reading) -> tuple[float, float] | None:
    match = _BAND_NAME.search(reading.name)
    return (float(match[1]), float(match[2])) if match and int(match[1]) < int(match[2]) else None
