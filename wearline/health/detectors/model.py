"""A trained model: its remaining life, and the alarm that follows from that."""

from wearline.frozen import replace
from wearline.health.baseline.groups import VIBRATION
from wearline.health.config import HealthConfig
from wearline.health.detectors.condition import CONDITION
from wearline.health.finding import Concern, Detector, Finding, Findings
from wearline.health.gate.admission import Admitted
from wearline.model.model import Model
from wearline.model.stages import Condition
from wearline.model.update import Prognosis, State, update, with_alarm
from wearline.statuses import Alarm, Stage, Status, lowest
from wearline.wording import time_span

_STANDING_REASON = "the model expected it to fail soon"
_DOUBTS = {
    Status.AGE_BEYOND_TRAINING: "It is older than any unit that the model learnt from, so it could fail now.",
    Status.READING_BEYOND_TRAINING: "Its readings are unlike any that the model learnt from, so it could fail now.",
    Status.READINGS_MISSING: "Over half of the model's readings are missing, so check the sensors.",
}
_ADVICE = {Alarm.WATCH: "expect to replace it", Alarm.PLAN: "plan to replace it", Alarm.ACT: "replace it"}
_AS_GOOD_AS_NOW = 0.02  # of the planning time: the wording's rounding


def _step(
    config: HealthConfig, state: State | None, admitted: Admitted, earlier: Findings
) -> tuple[State | None, Finding | None]:
    """The alarm of a model that was taken out stands until the machine is next seen running."""
    if admitted.fault:
        return state, Finding(Concern.MODEL, state.alarm, standing_reason=_STANDING_REASON) if state else None
    model = config.model
    if model is None:
        return None, None

    former = state or State()
    condition = earlier[CONDITION.name].condition if CONDITION.name in earlier else None
    observation = replace(admitted.observation, values=config.model_values(admitted.observation.values))
    state, prognosis = update(model, former, observation, condition)
    if admitted.is_unconfirmed:
        state = replace(state, alarm=lowest(state.alarm, former.alarm))
        prognosis = with_alarm(model, prognosis, lowest(prognosis.alarm, former.alarm))
    reason = _reason(config, model, prognosis, condition, earlier.get(VIBRATION))
    return state, Finding(Concern.MODEL, prognosis.alarm, reason, _STANDING_REASON, prognosis=prognosis)


def _reason(
    config: HealthConfig, model: Model, prognosis: Prognosis, condition: Condition | None, vibration: Finding | None
) -> str:
    waits_for_damage = model.stages and prognosis.risk is None and prognosis.alarm is Alarm.OK
    if waits_for_damage and prognosis.status is Status.AGE_BEYOND_TRAINING:
        return "It shows no damage, though it is older than any unit that the model learnt from."
    if prognosis.status in _DOUBTS:
        return _DOUBTS[prognosis.status]
    left = time_span(prognosis.rul_median or 0.0, config.time_unit)
    stage = vibration.stage if vibration else None
    if waits_for_damage and condition and condition.suspected:
        return f"Vibration is raised, not yet enough to show damage; if it settles, expect about {left} more."
    if waits_for_damage and stage is Stage.LEARNING:
        return f"Units like it ran for about {left} more."
    if waits_for_damage:
        return f"It shows no damage, and units like it ran for about {left} more."

    outlook = f"units like it ran for about {left} more"
    if prognosis.replace_within is not None and prognosis.alarm is not Alarm.OK:
        is_due = prognosis.replace_within < _AS_GOOD_AS_NOW * model.planning_time
        when = "now" if is_due else f"within {time_span(prognosis.replace_within, config.time_unit)}"
        outlook += f", so {_ADVICE[prognosis.alarm]} {when}"
    if model.stages and vibration and stage is Stage.DAMAGED:
        return f"{vibration.reason.removesuffix('.')}; {outlook}."
    if prognosis.alarm is Alarm.OK:
        return f"No alarm is raised: {outlook}."
    if model.stages:
        return f"It shows no damage, but {outlook}."
    if prognosis.cause:
        return f"Its {prognosis.cause}; {outlook}."
    return f"{outlook[0].upper()}{outlook[1:]}."


def _kept(state: State) -> State:
    return state


MODEL = Detector("model", 1, State, _step, after_accept=_kept, after_reset=_kept)
