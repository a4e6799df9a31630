"""What every reader of recordings takes and gives."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from wearline.durations import Seconds
from wearline.errors import InputError, suggest
from wearline.files.delimited import TextOptions
from wearline.options import option
from wearline.snapshot import MAX_SNAPSHOT_SAMPLES, Layout, Snapshot, unnamed_channels
from wearline.speed import SpeedSource


@dataclass(frozen=True, kw_only=True)
class RecordingOptions(TextOptions):
    """What the user says about a recording. It overrides what the file says."""

    rate: float | None = option(None, "sample rate in Hz")
    interval: Seconds | None = option(None, "operating time between snapshots, such as 10s")
    channels: tuple[str, ...] = option((), "channels to read, or names for unnamed ones")
    samples: int | None = option(
        None, "samples in a snapshot (default: the model's, a folder's whole files, or 4096)", 8, MAX_SNAPSHOT_SAMPLES
    )
    snapshot_length: Seconds | None = option(
        None, "cut a continuous signal into snapshots this long, such as 2s", minimum=0.001, maximum=3600
    )
    speed_column: str | None = option(None, "column with the shaft's speed, if its title does not say rpm; or none")
    tachometer: str | None = option(None, "column or channel with a tachometer's pulses")
    pulses_per_turn: int = option(1, "the tachometer's pulses for one turn of the shaft", minimum=1, maximum=100_000)
    accel_unit: Literal["g", "mg", "m/s2", "mm/s2"] | None = option(None, "the unit of a recording's values")
    scale: float | None = option(None, "g for one count or volt of a recording")
    full_scale: float | None = option(None, "g at the full scale of a WAV file")
    time_column: str | None = option(None, "column with the time of each sample, or none")
    clock_unit: Literal["s", "ms", "us", "ns"] | None = option(None, "what a recording's time column counts")
    each_file: Literal["unit", "snapshot"] | None = option(
        None, "whether a file in DATA is a whole life or one snapshot"
    )

    @property
    def declines_speed(self) -> bool:
        return (self.speed_column or "").casefold() == "none"

    @property
    def speed_title(self) -> str | None:
        """The column that the user has named for the speed, of either kind."""
        return self.tachometer or (None if self.declines_speed else self.speed_column)

    def __post_init__(self) -> None:
        super().__post_init__()
        scales = {"scale": self.scale, "full_scale": self.full_scale}
        for name, value in {"rate": self.rate, "interval": self.interval, **scales}.items():
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{name} must be above 0, not {value:g}")
        if sum(given is not None for given in (self.accel_unit, *scales.values())) > 1:
            raise InputError("give only one of accel_unit, scale and full_scale")
        if self.tachometer and self.speed_column:
            raise InputError("give only one of tachometer and speed_column")
        if len({name.casefold() for name in self.channels}) < len(self.channels):
            raise InputError("channels names one channel twice")


@dataclass(frozen=True)
class Recording:
    layout: Layout
    count: int | None  # of snapshots, where that is known without reading them
    snapshots: Callable[[int], Iterator[Snapshot]]  # streams those after the first so many
    speed_source: SpeedSource | None = None


def split_channels(
    found: tuple[str, ...], wanted: tuple[str, ...], other: str | None, where: str
) -> tuple[list[int], tuple[str, ...], int | None]:
    """As `choose_channels`, and then the position of the `other` channel, which is no vibration."""
    if other is None:
        return *choose_channels(found, wanted, where), None
    picked, names = choose_channels(found, wanted, where)
    named = dict(zip(picked, names, strict=True))
    every = tuple(named.get(position, name) for position, name in enumerate(found))
    (position,), _ = choose_channels(every, (other,), where)
    named.pop(position, None)
    if not named:
        raise InputError(f"{where} has no channel of vibration beside '{other}'")
    return list(named), tuple(named.values()), position


def choose_channels(found: tuple[str, ...], wanted: tuple[str, ...], where: str) -> tuple[list[int], tuple[str, ...]]:
    """Positions and names of the wanted channels. New names for all unnamed channels name them."""
    if not wanted:
        return list(range(len(found))), found
    positions = {name.casefold(): position for position, name in enumerate(found)}
    unknown = [name for name in wanted if name.casefold() not in positions]
    if not unknown:
        chosen = [positions[name.casefold()] for name in wanted]
        return chosen, tuple(found[position] for position in chosen)
    if found == unnamed_channels(len(wanted)):
        return list(range(len(found))), wanted
    raise InputError(f"{where} has no channel '{unknown[0]}'; {suggest(unknown[0], found)}")
