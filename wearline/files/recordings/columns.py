"""What a file holds, before anything is known of its meaning."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.snapshot import MAX_CHANNELS

BLOCK_ROWS = 2**15
MAX_COLUMNS = 2 * MAX_CHANNELS


@dataclass(frozen=True)
class SampleColumns:
    path: Path
    titles: tuple[str, ...]  # all empty if the file has no header
    usable: tuple[int, ...]  # the columns that hold numbers or timestamps
    blocks: Callable[[Sequence[int]], Iterator[Floats]]  # streams rows x the columns asked for
    rate_hz: float | None = None  # where the file states it
    stamped: tuple[int, ...] = ()  # columns of timestamps, which are delivered in seconds
    full_scale: float | None = None  # of a sound file
    rpm: float | None = None  # where the file states one speed
    unit: str = ""  # of the samples, where the file states it above them
    labels: Callable[[int], Iterator[str]] | None = None  # streams one column as text, row for row with the blocks

    def __post_init__(self) -> None:
        check_width(self.path, len(self.titles))


def check_width(path: Path, width: int) -> None:
    if width > MAX_COLUMNS:
        raise InputError(f"{path} has {width:,} columns, and the limit is {MAX_COLUMNS}; save a row for each sample")
