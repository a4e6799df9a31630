"""What the user says about DATA."""

from dataclasses import dataclass
from pathlib import Path

from firmware_bridge.bearing import BearingOptions
from firmware_bridge.options import option
from firmware_bridge.recordings.recording import RecordingOptions


@dataclass(frozen=True, kw_only=True)
class DataOptions(BearingOptions, RecordingOptions):
    units: Path | None = option(None, "table of each unit's outcome; by default units.csv beside DATA")
    covariates: tuple[str, ...] = option((), "columns of the units table to learn from: A,B")
    ignore: tuple[str, ...] = option((), "columns of a table to leave out: A,B")
    time_unit: str | None = option(None, "what a table's ages count, such as hours or cycles")
    idle_below: float | None = option(None, "RMS in g under which a machine is idle (default: 0.005)", minimum=0)
