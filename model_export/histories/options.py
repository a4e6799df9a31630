"""What the user says about DATA."""

from dataclasses import dataclass

from wearline.bearing import BearingOptions
from wearline.files.recordings.recording import RecordingOptions
from wearline.files.records.options import HistoryOptions
from wearline.options import option


@dataclass(frozen=True, kw_only=True)
class DataOptions(BearingOptions, RecordingOptions, HistoryOptions):
    covariates: tuple[str, ...] = option((), "columns of units.csv to learn from too, such as rpm,load")
    idle_below: float | None = option(None, "RMS in g under which a machine is idle (default: learnt)", minimum=0)
