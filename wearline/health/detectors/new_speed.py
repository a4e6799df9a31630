"""A new speed that comes with far more vibration than the other speeds suggest.

The operating model learns such a speed like any other, so that further growth shows. But it may be a resonance, or
damage that began just then, and someone should look.
"""

import math
from dataclasses import dataclass

import numpy as np

from wearline.frozen import replace
from wearline.health import tuning
from wearline.health.baseline.groups import VIBRATION
from wearline.health.baseline.operating_model import Cause
from wearline.health.baseline.tracking import Baseline
from wearline.health.config import HealthConfig
from wearline.health.detectors.rise import schedule_of
from wearline.health.finding import Concern, Detector, Finding, Findings
from wearline.health.gate.admission import Admitted
from wearline.health.persistence import Spell
from wearline.health.roles import Role
from wearline.statuses import Alarm
from wearline.wording import number, quantity


@dataclass(frozen=True)
class RoughSpeed:
    speed: float
    reading: str
    times: float  # what the other speeds suggest
    away: Spell  # since it last ran at that speed


def _step(
    config: HealthConfig, state: RoughSpeed | None, admitted: Admitted, earlier: Findings
) -> tuple[RoughSpeed | None, Finding | None]:
    followed = earlier[VIBRATION].followed if VIBRATION in earlier else None
    if followed is None or followed.baseline.operating is None:
        return None, None
    model = followed.baseline.operating
    speed = math.exp(model.known_place[model.fit.causes.index(Cause.SPEED)])
    if state and admitted.is_running:
        is_there = abs(math.log(speed / state.speed)) < tuning.NEAR_POINTS
        state = replace(state, away=Spell() if is_there else state.away.after(admitted.elapsed.hours))
        if state.away.has_lasted(tuning.CALM_HOURS):
            state = None
    has_just_learnt = Cause.SPEED in followed.unmet and Cause.SPEED not in model.fit.unmet_causes(model.known_place)
    if has_just_learnt and followed.baseline.learning.can_judge:
        state = _if_rough(config, followed.baseline, admitted, speed) or state
    return state, _finding(config, state) if state else None


def _if_rough(config: HealthConfig, baseline: Baseline, admitted: Admitted, speed: float) -> RoughSpeed | None:
    assert baseline.operating
    group = config.groups[VIBRATION]
    place = baseline.operating.known_place
    others = baseline.operating.fit.without_speeds_near(place)
    if others is None:
        return None
    schedule = schedule_of(config, admitted.observation)
    surplus = np.where(group.is_early_sign, 0.0, baseline.offsets - others.offsets_at(place))
    worst = int(surplus.argmax())
    beyond_doubt = schedule.gain * (surplus[worst] - others.doubt_at(place)) - baseline.learning.widening(
        schedule, math.inf
    )
    if beyond_doubt <= math.log(tuning.WATCH_RATIO):
        return None
    return RoughSpeed(speed, group.signals[worst].reading.name, math.exp(surplus[worst]), Spell())


def _finding(config: HealthConfig, state: RoughSpeed) -> Finding:
    position = config.signals.position(Role.SPEED)
    unit = "rpm" if position is None else config.readings[position].unit
    seen = (
        f"at the new speed of {quantity(state.speed, unit)}, '{state.reading}' is {number(state.times, 2)} times "
        "what the other speeds suggest"
    )
    reason = f"A{seen[1:]}. That may be a resonance, or damage that began just then."
    return Finding(Concern.VIBRATION, Alarm.WATCH, reason, standing_reason=seen)


NEW_SPEED = Detector("new speed", 1, RoughSpeed, _step)
