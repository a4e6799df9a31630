"""What a detector says of one observation, and what a detector is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any, Generic, TypeAlias, TypeVar

from wearline.findings import Sighting
from wearline.health.baseline.levels import SignalLevel
from wearline.health.baseline.tracking import Followed
from wearline.health.config import HealthConfig
from wearline.health.gate.admission import Admitted
from wearline.model.passage import Climb
from wearline.model.stages import Condition
from wearline.model.update import Prognosis
from wearline.statuses import Alarm, Diagnosis, Hint, Stage, Trend

State = TypeVar("State")


class Concern(Enum):
    VIBRATION = auto()
    OTHER_READING = auto()
    SENSOR = auto()
    MODEL = auto()


@dataclass(frozen=True)
class Projection:
    """What a remaining life without a model counts to."""

    trend: Trend
    level: SignalLevel
    end: float  # in the level's unit
    look_again_within: float | None = None  # of running, while it is stalled


@dataclass(frozen=True)
class Finding:
    """Most fields are set by only one or two detectors."""

    concern: Concern
    alarm: Alarm = Alarm.OK
    reason: str = ""  # whole sentences, for when it is the worst finding
    standing_reason: str = ""  # follows "the alarm stands because", while the machine cannot be judged
    remark: str = ""  # said after the reason, whichever finding is the worst
    only_sharpens: bool = False  # it may raise the alarm of a rise by one step, and raises none of its own

    stage: Stage | None = None
    onset_age: float | None = None
    signal: SignalLevel | None = None  # the one behind its alarm, or the nearest to one
    limited_reading: str | None = None  # the one behind its alarm, if that is by a fixed limit
    overall: SignalLevel | None = None  # of vibration
    followed: Followed | None = None  # of a detector with a baseline
    climb: Climb | None = None  # of the overall level of vibration, while that has an alarm
    condition: Condition | None = None
    projection: Projection | None = None
    prognosis: Prognosis | None = None
    zone: str | None = None
    diagnosis: Diagnosis | None = None
    fault_lines: Sighting | None = None  # of a damaged part
    hint: Hint | None = None

    @property
    def reading(self) -> str | None:
        """The one behind its alarm."""
        return self.signal.reading if self.signal else self.limited_reading


Findings: TypeAlias = Mapping[str, Finding]  # by detector, in the order in which they ran


def _forget(state: Any) -> None:
    return None


@dataclass(frozen=True)
class Detector(Generic[State]):
    """`step` takes its state, which is None at first, and the findings of the detectors before it.

    Raise `version` when the state's fields or their meaning change. A gateway then rebuilds it from the history.
    """

    name: str
    version: int
    state_type: type[State]
    step: Callable[[HealthConfig, State | None, Admitted, Findings], tuple[State | None, Finding | None]]
    after_accept: Callable[[State], State | None] = _forget  # the user has called the present state normal
    after_reset: Callable[[State], State | None] = _forget  # the baseline is to be learnt anew

    @cached_property
    def key(self) -> str:
        """Under which its state is stored."""
        return f"{self.name}/{self.version}"
