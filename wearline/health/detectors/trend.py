"""How far a rise of vibration has gone, and how fast: what a remaining life is worked out from. It raises no alarm."""

import math

import numpy as np

from wearline.arrays import Floats
from wearline.health import tuning
from wearline.health.baseline.groups import VIBRATION, SignalGroup
from wearline.health.baseline.learning import Schedule
from wearline.health.baseline.levels import pooled
from wearline.health.baseline.tracking import Baseline, evidence, excess, is_raised
from wearline.health.config import HealthConfig
from wearline.health.detectors.rise import schedule_of
from wearline.health.finding import Concern, Detector, Finding, Findings
from wearline.health.gate.admission import Admitted
from wearline.model.law import Course
from wearline.model.stages import Condition
from wearline.model.trail import Damage, Trail, course_of, suspected_course, trail_after
from wearline.model.update import Prognosis
from wearline.statuses import Alarm, Status
from wearline.wording import time_span

_INTERVAL = (0.05, 0.5, 0.95)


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
    condition = Condition(course, level, keys, usual_level)
    if course is None or config.model:
        return trail, Finding(Concern.VIBRATION, condition=condition)
    curve = config.law.curve(course)
    low, median, high = curve.failed_by(_INTERVAL)
    prognosis = Prognosis(Status.NO_MODEL, Alarm.OK, curve, curve.mean(), median, low, high)
    pace = _pace(trail, admitted.age, interval, config.time_unit)
    return trail, Finding(Concern.VIBRATION, remark=pace, condition=condition, prognosis=prognosis)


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


def _pace(trail: Trail, age: float, interval: float, time_unit: str) -> str:
    """Over the latest rise by WATCH_RATIO. Nothing for a rise that is still small, or that came as one step."""
    growth = math.log(tuning.WATCH_RATIO)
    began = trail.last_at(trail.rise - growth)
    midway = trail.last_at(trail.rise - growth / 2)
    if began is None or midway is None:
        return ""
    has_stalled = age - midway > tuning.VOTES * (midway - began)
    took = age - (midway if has_stalled else began)
    if took <= 0 or took < (tuning.VOTERS - 1) * interval:
        return ""
    if has_stalled:
        return f"The overall level has risen little in the last {time_span(took, time_unit)}."
    return (
        f"The overall level doubles about every {time_span(took * math.log(2) / growth, time_unit).removeprefix('1 ')}."
    )


TREND = Detector("trend", 1, Trail, _step)
