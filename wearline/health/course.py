"""Where a damaged machine stands on its way to failure: what the law of remaining life reads."""

import math

import numpy as np

from wearline.arrays import Floats
from wearline.frozen import replace
from wearline.health.damage import Damage, Present
from wearline.health.indicators import Panel
from wearline.health.thresholds import Thresholds
from wearline.health.trail import Trail
from wearline.model.law import Course

_RISE_KEPT = 0.75  # of the highest so far: a damaged bearing that goes quiet has not healed
_HIGHEST_RISE = math.log(10)  # beyond it, the lives that the law was fitted on tell no more
_SHORTEST_TIME = 1e-9


def trail_after(panel: Panel, thresholds: Thresholds, former: Trail, damage: Damage | None, present: Present) -> Trail:
    if damage and thresholds.has_lower_mode:  # running unloaded is no return to health
        trail = former.at(_held_rise(panel, thresholds, present.smoothed, damage), present.age)
    else:
        trail = former.at(_level_rise(panel, thresholds, present.smoothed), present.age)
    if damage is None:
        return trail

    lately = _since(damage, present.age, present.interval)
    if _has_risen(panel, thresholds, trail) and (at_half := trail.last_at(trail.rise / 2)) is not None:
        lately = min(lately, present.age - at_half)
    if former.lately is not None:  # it grows no faster than time passes, so a quiet spell buys no sudden reprieve
        lately = min(lately, former.lately + present.age - former.ages[-1])
    return replace(trail, lately=lately)


def course_of(
    panel: Panel, thresholds: Thresholds, trail: Trail, damage: Damage, smoothed: Floats, age: float, interval: float
) -> Course | None:
    """None until the machine has been seen to age."""
    if interval < _SHORTEST_TIME or trail.lately is None:
        return None
    rise = _held_rise(panel, thresholds, smoothed, damage)
    has_risen = _has_risen(panel, thresholds, trail)
    if not has_risen:
        rise = max(rise, _early_rise(thresholds, smoothed))
    since = _since(damage, age, interval)
    return Course(min(max(rise, 0.0), _HIGHEST_RISE), since, min(max(trail.lately, interval), since), has_risen)


def suspected_course(thresholds: Thresholds, logs: Floats, since: float) -> Course:
    return Course(min(_early_rise(thresholds, logs), _HIGHEST_RISE), since, since, has_risen=False)


def _early_rise(thresholds: Thresholds, logs: Floats) -> float:
    """Of the indicator that has risen most, by its weight."""
    return float(np.fmax.reduce(thresholds.weights * (logs - thresholds.range.usual), initial=0.0))


def _since(damage: Damage, age: float, interval: float) -> float:
    return max(age - damage.onset_age, 0.0) + interval


def _has_risen(panel: Panel, thresholds: Thresholds, trail: Trail) -> bool:
    return trail.rise > _level_rise(panel, thresholds, thresholds.halfway)


def _held_rise(panel: Panel, thresholds: Thresholds, smoothed: Floats, damage: Damage) -> float:
    return max(_level_rise(panel, thresholds, smoothed), _RISE_KEPT * _level_rise(panel, thresholds, damage.highest))


def _level_rise(panel: Panel, thresholds: Thresholds, logs: Floats) -> float:
    risen = [rise for rise in (logs - thresholds.range.usual)[panel.is_level].tolist() if not math.isnan(rise)]
    return sum(risen) / len(risen) if risen else 0.0
