"""A sensor that the gate does not believe. A machine that cannot be seen must never read as sound."""

from dataclasses import dataclass

from wearline.health import tuning
from wearline.health.config import HealthConfig
from wearline.health.finding import Concern, Detector, Finding, Findings
from wearline.health.gate.admission import Admitted
from wearline.model.alarm import alarm_during
from wearline.statuses import Alarm, Fault, highest


@dataclass(frozen=True)
class BadSignal:
    observations: int  # in a row


def _step(
    config: HealthConfig, state: BadSignal | None, admitted: Admitted, earlier: Findings
) -> tuple[BadSignal | None, Finding | None]:
    fault = admitted.fault
    if admitted.may_be_running:
        standing_reason = "it may be running unwatched"
        return None, Finding(Concern.SENSOR, Alarm.WATCH, standing_reason=standing_reason)
    if fault is None or fault in (Fault.IDLE, Fault.STARTING):
        return None, _of_lost_reading(config, admitted)

    state = BadSignal(min(state.observations + 1, tuning.VOTES) if state else 1)
    is_dead = state.observations >= tuning.VOTES
    if fault is Fault.READINGS_MISSING:
        is_told_by_its_source = admitted.observation.fault is Fault.READINGS_MISSING
        is_dead = is_told_by_its_source or bool(admitted.long_lost) or (is_dead and bool(config.recipe))
    alarm = highest(alarm_during(fault, Alarm.OK), Alarm.WATCH if is_dead else Alarm.OK)
    return state, Finding(Concern.VIBRATION if fault.is_clipping else Concern.SENSOR, alarm)


def _of_lost_reading(config: HealthConfig, admitted: Admitted) -> Finding | None:
    if admitted.long_lost:
        name = admitted.long_lost[0]
        reason = f"The reading '{name}' has stopped coming or changing, or is not believable, so check its sensor."
        if name in map(config.name_of, config.options.limits):
            reason = f"The reading '{name}' has a limit but does not come, so check its sensor and its name."
        return Finding(Concern.SENSOR, Alarm.WATCH, reason, f"the reading '{name}' had stopped coming")
    if not (config.signals.has_signals or config.options.limits or config.model):
        reason = "No reading is recognised as vibration, so name one with vibration_columns or set limits."
        return Finding(Concern.SENSOR, Alarm.WATCH, reason)
    return None


SENSOR = Detector("sensor", 1, BadSignal, _step)
