"""What every source delivers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from wearline.arrays import Floats
from wearline.speed import Speed

STANDARD_GRAVITY = 9.80665  # m/s2 in one g
DEFAULT_SAMPLES = 4096  # in a snapshot, where nothing else sets its length
MIN_SNAPSHOT_SAMPLES = 8
MAX_SNAPSHOT_SAMPLES = 2**22
MAX_CHANNELS = 64


@dataclass(frozen=True)
class Layout:
    """The shape of a source's snapshots."""

    rate_hz: float
    samples: int
    channels: tuple[str, ...]

    @property
    def duration_s(self) -> float:
        return self.samples / self.rate_hz


@dataclass(frozen=True)
class Shortfall:
    """A live sensor delivers well under the rate that it is set to."""

    set_hz: float
    delivered_hz: float  # lost samples do not count


@dataclass(frozen=True)
class Snapshot:
    """A short run of evenly spaced samples: channels x samples, in g."""

    samples_g: Floats
    rate_hz: float
    channels: tuple[str, ...]
    age_s: float | None = None  # a recording knows it; for a live sensor the agent counts it
    bookmark: str = ""  # where the source should resume after this snapshot
    range_g: float | None = None  # where the sensor clips, if that is known
    gaps: int = 0  # places within it where samples were lost or invented
    overruns: int = 0  # times that the sensor's buffer overflowed while it was taken
    retries: int = 0  # attempts before it that were thrown away for such losses
    noise_g: float | None = None  # the RMS that the sensor's noisiest channel gives at rest, if that is known
    speed: Speed | None = None  # of the shaft, if the source measures it
    shortfall: Shortfall | None = None

    @property
    def layout(self) -> Layout:
        return Layout(self.rate_hz, self.samples_g.shape[1], self.channels)


@dataclass(frozen=True)
class Row:
    """Readings by name: a sensor's own figures of vibration, a speed, a temperature."""

    values: dict[str, float | str]
    age: float | None = None  # in the model's time unit; without it the agent counts
    bookmark: str = ""
    units: Mapping[str, str] = field(default_factory=dict)  # of those values that have one, such as "mm/s"
    wall_s: float | None = None  # Unix time, for a recorded row
    problems: Mapping[str, str] = field(default_factory=dict)  # why a value is missing, in words that follow its name
    is_running_time: bool = False  # `age` is from an hour meter, and was not counted from `wall_s`


Sample: TypeAlias = Snapshot | Row


def samples_in(duration_s: float | None, rate_hz: float) -> int:
    """The length of a snapshot that lasts so long, within the limits."""
    if duration_s is None:
        return DEFAULT_SAMPLES
    return round(min(max(duration_s * rate_hz, MIN_SNAPSHOT_SAMPLES), MAX_SNAPSHOT_SAMPLES))


def samples_for_a_model(wanted: Layout, duration_s: float | None) -> int:
    """Its own length, unless a longer time is asked for. It then reads the start of each snapshot."""
    return wanted.samples if duration_s is None else max(wanted.samples, samples_in(duration_s, wanted.rate_hz))


def unnamed_channels(count: int) -> tuple[str, ...]:
    return tuple(f"ch{number}" for number in range(1, count + 1))
