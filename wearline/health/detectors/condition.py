"""What a two-stage model reads of a machine: whether it is damaged, and how far and how fast. It raises no alarm."""

import math

import numpy as np

from wearline.arrays import Floats
from wearline.health import tuning
from wearline.health.baseline.groups import VIBRATION, SignalGroup
from wearline.health.baseline.learning import Schedule
from wearline.health.baseline.levels import pooled
from wearline.health.baseline.state import Baseline
from wearline.health.baseline.tracking import evidence, excess, is_raised
from wearline.health.config import HealthConfig
from wearline.health.detectors.forecast import FORECAST
from wearline.health.detectors.rise import schedule_of
from wearline.health.finding import Concern, Detector, Finding, Findings
from wearline.health.gate.admission import Admitted
from wearline.model.law import Course
from wearline.model.stages import Condition
from wearline.model.trail import Damage, Trail, course_of, suspected_course, trail_after


def _step(
    config: HealthConfig, trail: Trail | None, admitted: Admitted, earlier: Findings
) -> tuple[Trail | None, Finding | None]:
    followed = earlier[VIBRATION].followed if VIBRATION in earlier else None
    if followed is None or admitted.fault:
        return trail, None
    group = config.groups[VIBRATION]
    baseline = followed.baseline
    keys = tuple(group.level_measures)
    level = _overall(group, baseline.window.high)
    if baseline.range is None or not baseline.learning.can_judge:
        return None, Finding(Concern.VIBRATION, condition=Condition(None, level, keys))

    usual_level = _overall(group, baseline.range.usual)
    rise = _rise_of(group, baseline, baseline.window.high)
    damage = _damage(group, baseline, rise)
    interval = baseline.window.interval
    trail = trail_after(trail or Trail(), damage, rise, admitted.age, interval)
    if damage is None:
        suspected = None
        if config.model and followed.latest is not None:
            suspected = _suspected(
                group, schedule_of(config, admitted.observation), baseline, followed.latest, admitted.age
            )
        return trail, Finding(Concern.VIBRATION, condition=Condition(None, level, keys, usual_level, suspected))

    course = course_of(trail, damage, admitted.age, interval)
    if course and course.has_risen:  # a quiet spell lowers it no further than it lowers the rise
        level = max(usual_level + course.rise, level)
    climb = earlier[FORECAST.name].climb if course else None
    return trail, Finding(Concern.VIBRATION, condition=Condition(course, level, keys, usual_level, climb=climb))


def _damage(group: SignalGroup, baseline: Baseline, rise: float) -> Damage | None:
    if baseline.rise is None or baseline.range is None:
        return None
    step = math.log(tuning.WATCH_RATIO)
    return Damage(
        baseline.rise.onset.age,
        rise,
        highest_rise=_rise_of(group, baseline, baseline.rise.peak),
        early_rise=_early_rise(group, baseline, baseline.window.high),
        clear_rise=_rise_of(group, baseline, baseline.range.ceiling) + step / 2,
        also_runs_unloaded=_rise_of(group, baseline, baseline.range.bottom) < -step,
    )


def _suspected(group: SignalGroup, schedule: Schedule, baseline: Baseline, latest: Floats, age: float) -> Course | None:
    """Damage is only believed after several observations, and a bearing may not last many more."""
    window = baseline.window
    values = np.where(group.is_early_sign, window.high, np.fmax(latest, evidence(group, window)))
    if window.interval <= 0 or not is_raised(excess(group, schedule, baseline, values)):
        return None
    began = float(np.fmin.reduce(baseline.rising_since[0], initial=age))
    return suspected_course(_early_rise(group, baseline, values), age - began + window.interval)


def _early_rise(group: SignalGroup, baseline: Baseline, values: Floats) -> float:
    assert baseline.range
    rises = group.weights * (values - baseline.range.usual)
    return float(np.fmax.reduce(rises[group.tells_severity], initial=0.0))


def _rise_of(group: SignalGroup, baseline: Baseline, values: Floats) -> float:
    """Of the overall level over its usual one, on the axes that have both. 0 if none has."""
    assert baseline.range
    present = values.tolist()
    usual = baseline.range.usual.tolist()
    rises = []
    for axes in group.level_measures.values():
        if heard := [axis for axis in axes if not math.isnan(present[axis] + usual[axis])]:
            rises.append(pooled([present[axis] for axis in heard]) - pooled([usual[axis] for axis in heard]))
    return sum(rises) / len(rises) if rises else 0.0


def _overall(group: SignalGroup, values: Floats) -> float:
    """The logarithm of the overall level. NaN unless every part of it is known."""
    logs = values.tolist()
    parts = [pooled([logs[axis] for axis in axes]) for axes in group.level_measures.values()]
    return sum(parts) / len(parts) if parts else math.nan


CONDITION = Detector("condition", 1, Trail, _step)
