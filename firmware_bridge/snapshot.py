"""What every source delivers."""

from dataclasses import dataclass

from firmware_bridge.arrays import Floats

STANDARD_GRAVITY = 9.80665  # m/s2 in one g
MAX_SNAPSHOT_SAMPLES = 2**22
MAX_CHANNELS = 64


@dataclass(frozen=True)
class Layout:
    """The shape of a source's snapshots."""

    rate_hz: float
    samples: int
    channels: tuple[str, ...]


@dataclass(frozen=True)
class Snapshot:
    """A short run of evenly spaced samples: channels x samples, in g."""

    samples_g: Floats
    rate_hz: float
    channels: tuple[str, ...]
    age_s: float

    @property
    def layout(self) -> Layout:
        return Layout(self.rate_hz, self.samples_g.shape[1], self.channels)


def unnamed_channels(count: int) -> tuple[str, ...]:
    return tuple(f"ch{number}" for number in range(1, count + 1))
