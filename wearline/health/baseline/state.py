"""What is kept of a group of signals from one observation to the next, and what an observation brings."""

import math
from dataclasses import dataclass, field

import numpy as np

from wearline.arrays import Floats
from wearline.frozen import replace
from wearline.health import tuning
from wearline.health.baseline.ceiling import Record, UsualRange
from wearline.health.baseline.groups import SignalGroup
from wearline.health.baseline.learning import Learning, Schedule
from wearline.health.baseline.operating_model import Cause, OperatingModel, OperatingPoint
from wearline.health.baseline.smoothing import Moment, Window
from wearline.health.persistence import Spell
from wearline.statuses import Alarm


@dataclass(frozen=True)
class Rise:
    """A standing alarm."""

    alarm: Alarm
    onset: Moment
    onset_slot: int  # in the record
    peak: Floats  # of each signal
    calm: Spell = field(default_factory=Spell)
    slots_since_stop: int | None = None  # None unless it stopped while raised, and has not been raised since
    restart: Moment | None = None  # after that stop, in which it may have been repaired
    lull_hours: float = 0.0  # the last alarm ended in a calm this long, and the trouble came back
    severe: Spell = field(default_factory=Spell)  # all its time at the level of `plan` or over

    @property
    def is_lasting(self) -> bool:
        """Then it is no spell of rough running, and must never get into the ceiling."""
        return self.severe.has_lasted(tuning.CALM_HOURS)


@dataclass(frozen=True)
class Settling:
    """A temperature takes hours to show what it is at a new speed or load."""

    cause: Cause
    coordinate: float
    until_hours: float  # on the running clock


@dataclass(frozen=True)
class Baseline:
    keys: tuple[str, ...]  # of the signals
    window: Window
    record: Record
    rising_since: Floats  # (age, wall time, slot) x signals: when each left its range. NaN while it is within
    learning: Learning = field(default_factory=Learning)
    range: UsualRange | None = None
    operating: OperatingModel | None = None
    rise: Rise | None = None
    calm_from_hours: float | None = None  # on the running clock: when the calm began that ended the last alarm
    settling: Settling | None = None
    is_frozen: bool = False  # a former part's, which judges and learns nothing

    @classmethod
    def unseen(cls, keys: tuple[str, ...]) -> "Baseline":
        return cls(keys, Window.empty(len(keys)), Record.empty(len(keys)), _none_rising(len(keys)))

    @property
    def offsets(self) -> Floats:
        """What the present speed, load and ambient add to each signal."""
        return self.operating.offsets if self.operating else np.zeros(len(self.keys))

    @property
    def is_above_its_range(self) -> bool:
        return not np.isnan(self.rising_since[0]).all()

    def widening(self, group: SignalGroup, schedule: Schedule) -> float:
        """Of the margin, as a logarithm, while it has seen little of the machine or of this operating point."""
        model = self.operating
        if model and self.is_frozen:
            doubt = schedule.gain * float(group.weights.max()) * group.doubt_factor * model.doubt
            return max(self.learning.widening(schedule, math.inf), doubt)
        return self.learning.widening(schedule, model.experience if model else math.inf)

    def frozen(self) -> "Baseline":
        """With all that it has learnt, and nothing of the present."""
        signals = len(self.keys)
        afresh = replace(self, window=Window.empty(signals), rising_since=_none_rising(signals), rise=None)
        return replace(afresh, calm_from_hours=None, is_frozen=True)


@dataclass(frozen=True)
class Visit:
    """One observation of the running machine."""

    values: Floats  # on the group's scale
    lost: list[int]  # the signals whose last values no longer hold
    point: OperatingPoint
    moment: Moment
    clock_hours: float  # of running
    hours: float  # of running, since the observation before
    calendar_hours: float
    has_stopped: bool  # since then


def _none_rising(signals: int) -> Floats:
    return np.full((3, signals), np.nan)
