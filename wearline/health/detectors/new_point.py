"""A new speed or load that comes with far more vibration, heat or current than the others suggest.

The operating model learns such a point like any other, so that further growth shows. But it may be a resonance, or
damage that began just then, and someone should look.
"""

import math
from dataclasses import dataclass

import numpy as np

from wearline.arrays import Floats
from wearline.frozen import replace
from wearline.health import tuning
from wearline.health.baseline.groups import TEMPERATURE, VIBRATION, SignalGroup
from wearline.health.baseline.operating_model import Cause, OperatingModel
from wearline.health.baseline.tracking import Followed
from wearline.health.config import HealthConfig
from wearline.health.detectors.rise import schedule_of
from wearline.health.finding import Concern, Detector, Finding, Findings
from wearline.health.gate.admission import Admitted
from wearline.health.persistence import Spell
from wearline.health.roles import Role
from wearline.statuses import Alarm
from wearline.wording import number, quantity


@dataclass(frozen=True)
class RoughPoint:
    group: str
    cause: Cause
    coordinate: float  # in that cause
    signal: str  # its key
    calm_offset: float  # halfway back to what the others suggest
    seen: str  # in words
    away: Spell  # since it last ran there


def _step(
    config: HealthConfig, state: RoughPoint | None, admitted: Admitted, earlier: Findings
) -> tuple[RoughPoint | None, Finding | None]:
    followed = {name: own for name in config.groups if name in earlier and (own := earlier[name].followed)}
    if state:
        state = _carried_on(state, followed.get(state.group), admitted)
    for name, own in reversed(followed.items()):  # vibration has the last word
        if own.has_learnt_a_point and own.baseline.learning.can_judge:
            state = _if_rough(config, config.groups[name], own, admitted) or state
    return state, _finding(state) if state else None


def _carried_on(state: RoughPoint, followed: Followed | None, admitted: Admitted) -> RoughPoint | None:
    model = followed.baseline.operating if followed else None
    if followed is None or model is None:
        return None
    if not admitted.is_running:
        return state
    is_there = model.fit.is_near(model.known_place, state.cause, state.coordinate)
    offsets = dict(zip(followed.baseline.keys, _offsets_here(state.group, model).tolist(), strict=True))
    if is_there and offsets.get(state.signal, -math.inf) < state.calm_offset:  # further visits have not borne it out
        return None
    away = Spell() if is_there else state.away.after(admitted.elapsed.hours)
    return None if away.has_lasted(tuning.CALM_HOURS) else replace(state, away=away)


def _if_rough(config: HealthConfig, group: SignalGroup, followed: Followed, admitted: Admitted) -> RoughPoint | None:
    baseline = followed.baseline
    model = baseline.operating
    assert model
    place = model.known_place
    others = model.fit.without_new_points_near(place)
    cause = others.newest_cause(place) if others else None
    if cause is None or others is None:
        return None
    schedule = schedule_of(config, admitted.observation)
    offsets = _offsets_here(group.name, model)
    surplus = np.where(group.is_early_sign, 0.0, offsets - others.offsets_at(place))
    worst = int(surplus.argmax())
    beyond_doubt = surplus[worst] / group.doubt_factor - others.doubt_at(place)
    if schedule.gain * beyond_doubt - baseline.learning.widening(schedule, math.inf) <= math.log(tuning.WATCH_RATIO):
        return None
    coordinate = place.item(model.fit.causes.index(cause))
    seen = _in_words(config, group, worst, surplus.item(worst), cause, coordinate)
    calm_offset = offsets.item(worst) - surplus.item(worst) / 2
    return RoughPoint(group.name, cause, coordinate, group.keys[worst], calm_offset, seen, Spell())


def _offsets_here(group_name: str, model: OperatingModel) -> Floats:
    """A temperature is fitted by a straight line, which a few visits hardly move."""
    return model.fit.seen_at(model.known_place) if group_name == TEMPERATURE else model.offsets


def _in_words(
    config: HealthConfig, group: SignalGroup, signal: int, surplus: float, cause: Cause, coordinate: float
) -> str:
    role, word, value = Role.LOAD, "load", coordinate
    if cause is Cause.SPEED:
        role, word, value = Role.SPEED, "speed", math.exp(coordinate)
    position = config.signals.position(role)
    unit = "rpm" if position is None else config.readings[position].unit
    reading = group.signals[signal].reading
    more = group.in_own_unit(signal, surplus)
    compared = f"{number(more, 2)} times"
    if group.name == TEMPERATURE:
        compared = f"{quantity(more, reading.unit or 'degrees', 2)} above"
    return (
        f"at the new {word} of {quantity(value, unit)}, '{reading.name}' is {compared} what the other {word}s suggest"
    )


def _finding(state: RoughPoint) -> Finding:
    harmless = "a resonance" if state.cause is Cause.SPEED and state.group == VIBRATION else "its normal way there"
    reason = f"A{state.seen[1:]}. That may be {harmless}, or damage that began just then."
    concern = Concern.VIBRATION if state.group == VIBRATION else Concern.OTHER_READING
    return Finding(concern, Alarm.WATCH, reason, standing_reason=state.seen)


NEW_POINT = Detector("new point", 1, RoughPoint, _step)
