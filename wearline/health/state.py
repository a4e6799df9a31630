"""All that the judgement remembers of one machine, and what a user may do to it. Its size is bounded."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from wearline.codec import decode
from wearline.errors import InputError
from wearline.frozen import replace
from wearline.health.detectors.model import MODEL
from wearline.health.detectors.registry import DETECTORS
from wearline.health.detectors.repair import REPAIR, former_part
from wearline.health.detectors.rise import RISE_DETECTORS
from wearline.health.finding import Detector, State
from wearline.health.gate.admission import GateState
from wearline.health.gate.clock import Clock
from wearline.health.gate.running import RunningState
from wearline.health.gate.transients import Transients, at_stop
from wearline.model import update
from wearline.statuses import Alarm, Stage, highest

_BY_KEY = {detector.key: detector for detector in DETECTORS}


@dataclass(frozen=True)
class DetectorStates:
    """Each under its detector's name and version. A detector that has nothing to remember has no entry."""

    by_key: dict[str, Any] = field(default_factory=dict)
    outdated: tuple[str, ...] = ()  # the names of those that must be rebuilt from the history

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "DetectorStates":
        """For `codec.decode`. A state of another version is dropped."""
        stored = plain.get("by_key", {})
        known = {key: decode(_BY_KEY[key].state_type, state) for key, state in stored.items() if key in _BY_KEY}
        outdated = [key.rpartition("/")[0] for key in stored if key not in _BY_KEY]
        return cls(known, (*plain.get("outdated", ()), *outdated))

    def of(self, detector: Detector[State]) -> State | None:
        return self.by_key.get(detector.key)

    def with_state(self, detector: Detector[State], state: State | None) -> "DetectorStates":
        by_key = {key: each for key, each in self.by_key.items() if key != detector.key}
        if state is not None:
            by_key[detector.key] = state
        return replace(self, by_key=by_key)


@dataclass(frozen=True)
class Health:
    gate: GateState = field(default_factory=GateState)
    detectors: DetectorStates = field(default_factory=DetectorStates)
    before_jolt: DetectorStates | None = None  # gone back to, if the jolt was the machine's coasting down
    # What the last verdict said, without a passing fault of the sensor.
    alarm: Alarm = Alarm.OK
    stage: Stage | None = None
    onset_age: float | None = None
    likely_part: str | None = None

    @property
    def model_state(self) -> update.State:
        return self.detectors.of(MODEL) or update.State()

    def with_model_state(self, state: update.State) -> "Health":
        detectors = self.detectors.with_state(MODEL, state)
        return replace(self, detectors=detectors, before_jolt=None, alarm=highest(self.alarm, state.alarm))


class Rebaseline(StrEnum):
    ACCEPT = "accept"  # the present state is normal too
    RESET = "reset"  # forget the baseline, and learn it anew


def rebaselined(health: Health, how: Rebaseline) -> Health:
    """A fixed limit that is still passed raises its alarm again, and a model's alarm stays."""
    alarm = health.model_state.alarm
    if how is Rebaseline.RESET:
        gate = GateState(clock=health.gate.clock, age_correction=health.gate.age_correction)
        stage = Stage.LEARNING if health.stage else None
        return Health(gate, _changed(health, lambda detector: detector.after_reset), alarm=alarm, stage=stage)

    baselines = [state.baseline for state in map(health.detectors.of, RISE_DETECTORS) if state]
    if health.stage is not Stage.DAMAGED and not any(each.learning.can_judge for each in baselines):
        raise InputError("it is still learning its baseline, so there is nothing to accept yet")
    if any(silence.is_lost for silence in health.gate.missing.by_name.values()):
        alarm = highest(alarm, Alarm.WATCH)
    stage = Stage.SOUND if baselines and baselines[0].learning.is_done else Stage.LEARNING
    return Health(health.gate, _changed(health, lambda detector: detector.after_accept), alarm=alarm, stage=stage)


def with_new_part(health: Health) -> Health:
    """It starts afresh, but is compared with the former part's sound state."""
    own = {detector.name: state.baseline for detector in RISE_DETECTORS if (state := health.detectors.of(detector))}
    yardstick = former_part(own, health.detectors.of(REPAIR))
    detectors = DetectorStates(outdated=health.detectors.outdated).with_state(REPAIR, yardstick)
    former = health.gate
    gate = GateState(former.running.with_new_part())
    if former.clock.has_stopped:
        gate = replace(gate, clock=Clock(has_stopped=True), transients=at_stop(Transients()))
    return Health(gate, detectors, stage=Stage.LEARNING if health.stage else None)


def after_first_start(health: Health, running: RunningState) -> Health:
    """What passed for running so far was the machine at rest, so all that was learnt from it goes."""
    detectors = DetectorStates().with_state(REPAIR, health.detectors.of(REPAIR))
    gate = GateState(
        running, Clock(has_stopped=True), health.gate.missing, at_stop(Transients()), health.gate.age_correction
    )
    return Health(gate, detectors)


def with_ages_moved(health: Health, by: float) -> Health:
    """For a corrected age. No time has passed."""
    gate = replace(health.gate, age_correction=health.gate.age_correction + by)
    onset_age = None if health.onset_age is None else max(health.onset_age + by, 0.0)
    return replace(health, gate=gate, onset_age=onset_age)


def _changed(health: Health, change_of: Callable[[Detector[Any]], Callable[[Any], Any]]) -> DetectorStates:
    changed = {key: change_of(_BY_KEY[key])(state) for key, state in health.detectors.by_key.items()}
    return replace(health.detectors, by_key={key: state for key, state in changed.items() if state is not None})
