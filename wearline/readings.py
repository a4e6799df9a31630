"""What a model reads."""

import math
from dataclasses import dataclass

from wearline.arrays import Floats
from wearline.findings import Findings
from wearline.numbers import is_missing
from wearline.speed import Speed
from wearline.statuses import Fault

_TRUTHS = {
    **dict.fromkeys(("1", "true", "yes", "y", "on", "run", "running"), True),
    **dict.fromkeys(("0", "false", "no", "n", "off", "stop", "stopped", "idle", "standby"), False),
}


@dataclass(frozen=True)
class Reading:
    """One named value. A categorical one holds the position of its category."""

    name: str
    label: str
    unit: str = ""
    categories: tuple[str, ...] = ()


@dataclass(frozen=True)
class WholeSnapshot:
    """What is kept of a snapshot that is longer than the part that the features were taken from."""

    samples: int
    velocity_mm_s: float  # of the highest channel


@dataclass(frozen=True)
class Observation:
    age: float  # operating time, in the model's unit
    values: Floats  # one for each of the model's readings; NaN where missing
    fault: Fault | None = None  # why the values cannot be trusted
    wall_s: float | None = None  # Unix time, if it is known; only a label
    noise_g: float | None = None  # the RMS that the sensor gives at rest, if that is known
    is_first_start: bool = False  # what passed for running before this was the machine at rest
    speed: Speed | None = None  # of a snapshot; a row has its speed among its values
    findings: Findings | None = None  # of a snapshot that was surveyed
    whole: WholeSnapshot | None = None
    is_running_time: bool = False  # its age is from an hour meter, though it has a date too
    failed: tuple[str, ...] = ()  # the readings that their source says it cannot give
    told_running: bool | None = None  # what a running flag or a speed says
    is_screened: bool = False  # whether the gate has settled `fault`, `is_first_start` and `told_running`


def truth_of(text: str) -> bool | None:
    """What a running flag says in words. None if it is no such word."""
    return _TRUTHS.get(text.strip().casefold())


def category_code(reading: Reading, text: str) -> float:
    """NaN if missing. A category that training never saw gets a code beyond all others."""
    if is_missing(text):
        return math.nan
    folded = text.strip().casefold()
    return float(reading.categories.index(folded) if folded in reading.categories else len(reading.categories))


def written_value(reading: Reading, value: float) -> float | str | None:
    """A value as a person would write it: a category by its name, and None if it is missing or unknown."""
    if reading.categories:
        return reading.categories[int(value)] if 0 <= value < len(reading.categories) else None
    return float(f"{value:.6g}") if math.isfinite(value) else None
