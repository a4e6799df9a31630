"""The one update step that training, `predict`, `evaluate` and the gateway all run. No I/O, no clock."""

import math
from dataclasses import dataclass, field

import numpy as np

from wearline.codec import added_later
from wearline.frozen import replace
from wearline.model.alarm import FIXED_RISK, alarm_during, next_alarm, next_alarm_at_risk, replace_within
from wearline.model.changes import Change
from wearline.model.curves import Curve
from wearline.model.estimator import Forecast, Memory
from wearline.model.model import Model
from wearline.model.passage import Countdown
from wearline.model.reasons import cause_of, reasons_for
from wearline.model.stages import Condition, Stages
from wearline.readings import Observation
from wearline.statuses import Alarm, Status, highest

_TAIL = 0.05  # on each side of the 90% interval


@dataclass(frozen=True)
class State:
    """All that is remembered of one unit."""

    age: float | None = None  # at the last observation that counted
    memory: Memory = field(default_factory=dict)
    alarm: Alarm = Alarm.OK
    countdown: Countdown | None = added_later(None)  # of a two-stage model, while the unit is damaged


@dataclass(frozen=True)
class Prognosis:
    """Remaining life in the model's time unit. Without a curve there are no figures, and `status` says why."""

    status: Status
    alarm: Alarm
    curve: Curve | None = None
    rul_mean: float | None = None
    rul_median: float | None = None
    rul_low: float | None = None
    rul_high: float | None = None
    failure_chance: float | None = None  # within the model's planning time
    patterns: tuple[int, ...] = ()
    mode: str | None = None
    modes: dict[str, float] = field(default_factory=dict)
    risk: float | None = None  # the failure chance that raises `act`; None while the model waits for damage
    replace_within: float | None = None
    cause: str = ""  # what most shortens the life, as a clause
    changes: tuple[Change, ...] = ()


def update(
    model: Model, state: State, observation: Observation, condition: Condition | None = None
) -> tuple[State, Prognosis]:
    """A two-stage model needs the judgement's `condition`. Without one, its method's estimate stands alone."""
    if observation.fault:
        return state, Prognosis(observation.fault.status, alarm_during(observation.fault, state.alarm))
    elapsed = 0.0 if state.age is None else max(observation.age - state.age, 0.0)
    memory, forecast = model.estimator.step(state.memory, observation, elapsed)
    countdown = None
    if model.stages and condition:
        curve, countdown = model.stages.curve(condition, observation.age, forecast.curve, state.countdown, elapsed)
        forecast = replace(forecast, curve=curve, doubt=0.0, tail=_TAIL)
        status = _status_in_stage(model, model.stages, observation, condition)
        risk, alarm = _alarm_in_stage(model, state.alarm, curve, condition)
        is_doubtful = status not in (Status.OK, Status.AGE_BEYOND_TRAINING)
    else:
        curve = forecast.curve
        status = _status(model, observation, forecast)
        risk, alarm = _alarm(model, state.alarm, curve)
        is_doubtful = status is not Status.OK
    low, median, high = _interval(forecast)
    if model.stages and condition:
        low = min(low, model.stages.soonest_if_damaged(condition))
    if status is not Status.OK:
        low = 0.0  # nothing that training saw rules out a failure now
    shown = highest(Alarm.WATCH, alarm) if is_doubtful else alarm
    prognosis = Prognosis(
        status=status,
        alarm=shown,
        curve=curve,
        rul_mean=curve.mean(),
        rul_median=median,
        rul_low=low,
        rul_high=high,
        failure_chance=1 - curve.at(model.planning_time),
        patterns=forecast.patterns,
        mode=forecast.mode,
        modes=forecast.modes,
        risk=risk,
        replace_within=replace_within(curve, risk, shown, model.planning_time),
        cause=cause_of(model, forecast.changes, forecast.patterns),
        changes=forecast.changes,
    )
    return State(observation.age, memory, alarm, countdown), prognosis


def with_alarm(model: Model, prognosis: Prognosis, alarm: Alarm) -> Prognosis:
    """Keeps the time to replace in step with an alarm that the judgement has raised or holds back."""
    if alarm is prognosis.alarm or prognosis.curve is None:
        return replace(prognosis, alarm=alarm)
    due = replace_within(prognosis.curve, prognosis.risk, alarm, model.planning_time)
    return replace(prognosis, alarm=alarm, replace_within=due)


def _alarm(model: Model, former: Alarm, curve: Curve) -> tuple[float, Alarm]:
    """The risk in force, and the level."""
    if model.policy is None:
        return FIXED_RISK, next_alarm(former, 1 - curve.at(model.planning_time))
    return model.policy.risk, next_alarm_at_risk(former, curve, model.policy.risk, model.planning_time)


def _alarm_in_stage(model: Model, former: Alarm, curve: Curve, condition: Condition) -> tuple[float | None, Alarm]:
    if condition.course:
        risk, alarm = _alarm(model, former, curve)
        return risk, highest(former, alarm)  # damage does not heal
    if model.policy is None or model.policy.sound_risk is None:
        return None, Alarm.OK
    # A sound unit gives nothing to watch: it is either due by its age, or it is not.
    alarm = next_alarm_at_risk(former, curve, model.policy.sound_risk, model.planning_time)
    return model.policy.sound_risk, alarm if alarm is Alarm.ACT else Alarm.OK


def _status_in_stage(model: Model, stages: Stages, observation: Observation, condition: Condition) -> Status:
    """The stages rest on the unit's own baseline, so readings that are new to the method are no cause for doubt."""
    if _lacks_readings(model, observation):
        return Status.READINGS_MISSING
    if condition.course:
        return Status.OK
    if stages.is_foreign(condition):
        return Status.READING_BEYOND_TRAINING
    return Status.AGE_BEYOND_TRAINING if observation.age > model.experience.oldest_age else Status.OK


def _status(model: Model, observation: Observation, forecast: Forecast) -> Status:
    seen = model.experience
    values = observation.values
    if observation.age > seen.oldest_age:
        return Status.AGE_BEYOND_TRAINING
    if forecast.unfamiliar or np.count_nonzero((values < seen.lowest) | (values > seen.highest)):
        return Status.READING_BEYOND_TRAINING
    return Status.READINGS_MISSING if _lacks_readings(model, observation) else Status.OK


def _lacks_readings(model: Model, observation: Observation) -> bool:
    return bool(np.count_nonzero(np.isnan(observation.values[model.gauges])) > len(model.gauges) / 2)


def _interval(forecast: Forecast) -> tuple[float, float, float]:
    low, median, high = forecast.curve.failed_by((forecast.tail, 0.5, 1 - forecast.tail))
    if forecast.doubt > _TAIL:
        share = min(_TAIL / forecast.doubt, 1 - _TAIL)
        low = min(low, -forecast.doubt_mean * math.log(1 - share))
        high = max(high, median - forecast.doubt_mean * math.log(share))
    return low, median, high


def reasons(prognosis: Prognosis, model: Model) -> list[str]:
    return reasons_for(model, prognosis.changes, prognosis.patterns, prognosis.alarm)
