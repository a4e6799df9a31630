"""Which snapshots are worth keeping. No I/O.

An id follows from the machine's stored state alone. So a snapshot that a power cut kept from the disk is still
wanted after the restart, and the next fit one takes its place.
"""

import hashlib
from typing import NamedTuple

from agent.storage.machine_state import EvidenceState, Moment
from wearline.frozen import replace
from wearline.health.baseline.groups import VIBRATION
from wearline.health.baseline.levels import SignalLevel
from wearline.health.finding import Concern
from wearline.health.state import Health
from wearline.health.verdict import Verdict
from wearline.model.model import Model
from wearline.mqtt.evidence import Occasion
from wearline.statuses import Alarm, Stage, Status, highest, lowest

_CALM_TO_FALL = 10  # observations: an alarm that flaps is one rise
_BASELINE_DIGITS = 10
_METHOD_OF_AGE_ALONE = "age"


class EvidenceId(NamedTuple):
    baseline: str
    rise: int  # counts from 1 within the baseline; 0 for the sound snapshot
    alarm: Alarm = Alarm.OK  # that it rose to

    @classmethod
    def parse(cls, text: str) -> "EvidenceId":
        """Raises ValueError."""
        baseline, rise, level = text.split("-")
        return cls(baseline, int(rise), Alarm.OK if level == Occasion.SOUND else Alarm(level))

    @property
    def occasion(self) -> Occasion:
        return Occasion.ALARM if self.rise else Occasion.SOUND

    @property
    def level(self) -> str:
        return self.alarm if self.rise else Occasion.SOUND

    def __str__(self) -> str:
        return f"{self.baseline}-{self.rise}-{self.level}"


def occasions(
    former: EvidenceState | None, health: Health, verdict: Verdict, model: Model | None, moment: Moment
) -> tuple[EvidenceState | None, list[EvidenceId]]:
    """After a snapshot was judged: the next state, and the ids that this snapshot may be kept under."""
    fault = verdict.prognosis.status.fault
    if fault and not fault.is_clipping:
        return former, []
    has_learnt = health.stage in (Stage.SOUND, Stage.DAMAGED) or _judged_vibration(verdict) is not None
    if former is None or (former.has_learnt and not has_learnt):
        former = EvidenceState(hashlib.sha256(repr(moment).encode()).hexdigest()[:_BASELINE_DIGITS])
    alarm = _alarm_by_vibration(health, verdict, model)
    state = _at_alarm(replace(former, has_learnt=has_learnt), alarm)

    ids = []
    if _is_typical_of_sound(health, verdict):
        ids.append(EvidenceId(state.baseline, 0))
    if alarm is state.risen_to and alarm is not Alarm.OK:
        ids.append(EvidenceId(state.baseline, state.rises, alarm))
    return state, ids


def _alarm_by_vibration(health: Health, verdict: Verdict, model: Model | None) -> Alarm:
    """Leaves out what a dead sensor, a missing reading or age alone has raised."""
    shown = verdict.prognosis.alarm
    status = verdict.prognosis.status
    if status in (Status.CLIPPED, Status.CLIPPED_SHAKING):
        return shown
    causes = [verdict.alarm_of(Concern.VIBRATION, Concern.OTHER_READING)]
    if model and model.method != _METHOD_OF_AGE_ALONE:
        causes += [health.model_state.alarm, Alarm.WATCH if status is Status.READING_BEYOND_TRAINING else Alarm.OK]
    return lowest(highest(*causes), shown)


def _at_alarm(state: EvidenceState, alarm: Alarm) -> EvidenceState:
    if alarm.rank > state.alarm.rank:
        return replace(state, rises=state.rises + 1, risen_to=alarm, alarm=alarm, calm=0)
    if alarm is state.alarm or state.calm + 1 >= _CALM_TO_FALL:
        return replace(state, alarm=alarm, calm=0)
    return replace(state, calm=state.calm + 1)


def _is_typical_of_sound(health: Health, verdict: Verdict) -> bool:
    """Neither just after a jolt, nor while a rise is waiting to be confirmed."""
    signal = _judged_vibration(verdict)
    if verdict.prognosis.status.fault or health.stage is Stage.DAMAGED or signal is None:
        return False
    return health.before_jolt is None and not signal.is_raised


def _judged_vibration(verdict: Verdict) -> SignalLevel | None:
    """None until the baseline has learnt enough to judge by."""
    return verdict.findings[VIBRATION].signal if VIBRATION in verdict.findings else None
