"""What the user says about DATA."""

from dataclasses import dataclass

from firmware_bridge.bearing import BearingOptions
from firmware_bridge.files.history import HistoryOptions
from firmware_bridge.options import option
from firmware_bridge.recordings.recording import RecordingOptions


@dataclass(frozen=True, kw_only=True)
class DataOptions(BearingOptions, RecordingOptions, HistoryOptions):
    covariates: tuple[str, ...] = option((), "columns of the units table to learn from: A,B")
    idle_below: float | None = option(None, "RMS in g under which a machine is idle (default: 0.005)", minimum=0)
