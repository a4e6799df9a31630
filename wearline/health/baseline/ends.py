"""Which levels a remaining life is counted by, and where each of them ends."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from wearline.arrays import Floats
from wearline.frozen import replace
from wearline.health import tuning
from wearline.health.baseline.groups import VIBRATION, SignalGroup
from wearline.health.baseline.levels import pooled
from wearline.health.baseline.state import Baseline
from wearline.health.options import USUAL_END_LEVEL, HealthOptions

OVERALL = "overall"


@dataclass(frozen=True)
class Track:
    """One signal, or the overall level of vibration. Its figures are weighted logarithms over its usual level."""

    key: str
    axes: list[int]  # of the group's signals
    rise: float
    lastingly: float  # the rise that has lasted
    swing: float  # from the bottom of its sound range to its ceiling
    end: float | None = None  # None if the life is not counted by it
    end_value: float = math.nan  # in its reading's unit, at the present speed and load
    stated_end: float | None = None  # the limit or the multiple behind those
    position: int | None = None  # of its reading, if the end is a limit on that


def tracks_of(
    group: SignalGroup, baseline: Baseline, options: HealthOptions, limits: dict[int, float], has_calendar: bool
) -> list[Track]:
    """Those that have a level just now. `limits` are the user's ends by signal, each in place of its usual one."""
    multiple = USUAL_END_LEVEL
    if group.name == VIBRATION and options.end_level:
        multiple = options.end_level
    track = partial(_track, group, baseline, has_calendar)
    has_own_ends = any(axis in limits for axis in group.overall_axes)
    tracks = [track(OVERALL, group.overall_axes, None if has_own_ends else multiple, None)]
    for signal, key in enumerate(group.keys):
        if signal in limits or _may_end_a_life(group, signal, has_own_ends):
            tracks.append(track(key, [signal], multiple, limits.get(signal)))
    return [track for track in tracks if track]


def _may_end_a_life(group: SignalGroup, signal: int, has_own_ends: bool) -> bool:
    """One axis may, or a velocity or a temperature. Another part of the overall level is a band, which rises early."""
    if signal not in group.overall_axes:
        return not group.is_early_sign[signal]
    return has_own_ends or len(group.level_measures[group.signals[signal].measure]) > 1


def _track(
    group: SignalGroup,
    baseline: Baseline,
    has_calendar: bool,
    key: str,
    axes: list[int],
    multiple: float | None,
    limit: float | None,
) -> Track | None:
    assert baseline.range
    window = baseline.window
    heard = [axis for axis in axes if not math.isnan(window.high.item(axis) + baseline.range.usual.item(axis))]
    if not heard:
        return None
    offsets = baseline.offsets

    def level(values: Floats) -> float:
        return pooled([values.item(axis) + offsets.item(axis) for axis in heard])

    # A machine that often runs far above its usual level must not be near its end when its alarm begins.
    weight = group.weights.item(heard[0])
    start = max(level(baseline.range.usual), level(baseline.range.ceiling) - math.log(tuning.WATCH_RATIO) / weight)
    rise, mostly, lowest = (weight * (level(each) - start) for each in (window.high, window.median, window.low))
    # The rows of a recording may be seconds apart, so there it takes nearly all of them, or a clear margin.
    lastingly = mostly if has_calendar else float(np.fmax(lowest, mostly - math.log(tuning.WATCH_RATIO)))
    swing = weight * (level(baseline.range.ceiling) - level(baseline.range.bottom))
    track = Track(key, heard, rise, lastingly, swing)
    if limit is not None:
        end = weight * (group.on_scale(heard[0], limit) - start)
        return replace(track, end=end, end_value=limit, stated_end=limit, position=group.signals[heard[0]].position)
    if multiple is None:
        return track
    end = math.log(multiple)
    return replace(track, end=end, end_value=group.in_own_unit(heard[0], start + end / weight), stated_end=multiple)
