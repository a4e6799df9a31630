"""Follows a running machine's indicators against its baseline: learning, sound, or damaged and how far gone."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.frozen import replace
from wearline.health.baseline import Baseline
from wearline.health.course import course_of, trail_after
from wearline.health.damage import Damage, Evidence, Present, has_healed, weigh
from wearline.health.indicators import Panel
from wearline.health.operating_points import OperatingPoints
from wearline.health.roles import Role
from wearline.health.silences import Silences
from wearline.health.thresholds import Thresholds, thresholds_for
from wearline.health.trail import Trail
from wearline.model.law import Course
from wearline.readings import Observation
from wearline.statuses import Stage

_SMOOTHED_OVER = 5  # observations, by their median: two wild ones change nothing
_SPIKE = 0.15  # the most that an overall level enters the baseline above its smoothed value
_ABRUPT = math.log(1.3)
_YOUNG_BASELINE = 100  # observations
_RETURNS_OF_A_LOAD = 2
_FORGIVEN_MARGIN = 0.05
_MOST_FORGIVEN = math.log(2)  # above the top of the range
_MOST_FOR_A_LOAD = math.log(8)


@dataclass(frozen=True)
class Window:
    """The latest observations."""

    logs: Floats  # observations x indicators, levelled
    times: Floats  # observations x (age, wall time)

    def __len__(self) -> int:
        return len(self.logs)

    @cached_property
    def smoothed(self) -> Floats:
        """The lower median, where most are known. Sorting puts the missing ones last."""
        ordered = np.sort(self.logs, axis=0)
        if not np.isnan(ordered[-1]).any():
            return np.asarray(ordered[(len(self) - 1) // 2])
        known = np.count_nonzero(~np.isnan(ordered), axis=0)
        medians = ordered[np.maximum(known - 1, 0) // 2, np.arange(len(known))]
        return np.where(2 * known > len(self), medians, np.nan)

    @property
    def interval(self) -> float:
        return (self.times.item(-1, 0) - self.times.item(0, 0)) / max(len(self) - 1, 1)

    def with_row(self, logs: Floats, observation: Observation, awaited: Bools | None = None) -> "Window":
        """An indicator that is awaited keeps its latest values."""
        moment = [observation.age, math.nan if observation.wall_s is None else observation.wall_s]
        kept = slice(1 - _SMOOTHED_OVER, None)
        rows = np.concatenate([self.logs[kept], [logs]])
        if awaited is not None and len(self):
            rows[:, awaited] = np.nan
            rows[-len(self) :, awaited] = self.logs[:, awaited]
        return Window(rows, np.concatenate([self.times[kept], [moment]]))


@dataclass(frozen=True)
class Wear:
    keys: tuple[str, ...]  # of the indicators
    window: Window
    evidence: Evidence
    baseline: Baseline = field(default_factory=Baseline)
    points: OperatingPoints = field(default_factory=OperatingPoints)
    trail: Trail = field(default_factory=Trail)
    has_learnt: bool = False
    restarts: bool = False  # it has been seen to stand still and start

    @classmethod
    def unseen(cls, keys: tuple[str, ...]) -> "Wear":
        return cls(keys, Window(np.zeros((0, len(keys))), np.zeros((0, 2))), Evidence.none(len(keys)))

    @property
    def stage(self) -> Stage:
        if self.evidence.damage:
            return Stage.DAMAGED
        return Stage.SOUND if self.has_learnt else Stage.LEARNING

    def thresholds(self, panel: Panel) -> Thresholds | None:
        if not self.has_learnt:
            return None
        experience = min(self.baseline.experience, self.points.speeds.experience, self.points.loads.experience)
        return thresholds_for(panel, self.baseline.sample.range, experience, self.restarts)


def follow(
    panel: Panel,
    wear: Wear,
    observation: Observation,
    silences: Silences | None,
    to_learn: int,
    hours_per_age: float | None,
) -> Wear:
    """`to_learn` is the count of observations that the baseline needs."""
    points = _points_at(panel, wear, observation)
    logs, awaited = _heard(panel, observation, silences)
    levelled = points.levelled(logs)
    if len(wear.window) and (points.speeds.is_learning or points.loads.is_learning):
        was_new = points.is_new
        points = points.with_lesson(levelled - wear.window.smoothed)
        if was_new:
            return replace(wear, points=points)

    has_learnt = wear.has_learnt or wear.baseline.count >= to_learn
    window = wear.window.with_row(levelled, observation, awaited)
    wear = replace(wear, points=points, window=window, has_learnt=has_learnt)
    if thresholds := wear.thresholds(panel):
        present = Present(
            window.smoothed, observation.age, window.times[len(window) // 2], window.interval, hours_per_age
        )
        wear = _weighed(panel, wear, thresholds, present)
    if wear.evidence.damage:
        return wear
    latest = window.logs[-1]
    tamed = np.where(panel.is_level & (latest > window.smoothed + _SPIKE), window.smoothed + _SPIKE, latest)
    return replace(wear, baseline=wear.baseline.with_row(tamed))


def _heard(panel: Panel, observation: Observation, silences: Silences | None) -> tuple[Floats, Bools | None]:
    """The indicators' logarithms, and those of them that this row merely skips.

    A silent channel counts with its last value, since the others alone would make another level.
    """
    if silences is None or not silences.rows.any():
        return panel.logs(observation.values), None
    has_come = panel.indicators_of(silences.rows == 0)
    logs = np.where(has_come, panel.joined(silences.last), np.nan)
    return logs, ~has_come & panel.indicators_of(silences.is_awaited)


def _weighed(panel: Panel, wear: Wear, thresholds: Thresholds, present: Present) -> Wear:
    evidence = weigh(wear.evidence, thresholds, present)
    damage = evidence.damage
    if damage and _is_another_load(wear, thresholds, damage):
        return _withdrawn(wear, np.minimum(damage.highest, thresholds.range.top + _MOST_FOR_A_LOAD))
    if damage and has_healed(damage, present):
        return _withdrawn(wear, np.minimum(damage.highest, thresholds.range.top + _MOST_FORGIVEN))
    trail = trail_after(panel, thresholds, wear.trail, damage, present)
    return replace(wear, evidence=evidence, trail=trail)


def _withdrawn(wear: Wear, forgiven: Floats) -> Wear:
    """The same rise must not cry wolf again. But a knock or a failed bearing must not blind the judgement."""
    baseline = wear.baseline.forgiving(forgiven + _FORGIVEN_MARGIN)
    return replace(wear, evidence=Evidence.none(len(wear.keys)), baseline=baseline, trail=Trail())


def _is_another_load(wear: Wear, thresholds: Thresholds, damage: Damage) -> bool:
    """A level that keeps coming and going is a way of running that a young baseline had not yet met."""
    is_young = wear.baseline.count < _YOUNG_BASELINE
    return is_young and damage.returns >= _RETURNS_OF_A_LOAD and not thresholds.has_lower_mode


def course_at(panel: Panel, wear: Wear, thresholds: Thresholds, age: float) -> Course | None:
    """None unless it is damaged."""
    damage = wear.evidence.damage
    if damage is None:
        return None
    window = wear.window
    return course_of(panel, thresholds, wear.trail, damage, window.smoothed, age, window.interval)


def is_abrupt(panel: Panel, wear: Wear, observation: Observation, silences: Silences | None) -> bool:
    """Whether the level is far from what it has just been, and outside the machine's range."""
    if not len(wear.window):
        return False
    levelled = _points_at(panel, wear, observation).levelled(_heard(panel, observation, silences)[0])
    is_far = (np.abs(levelled - wear.window.smoothed) > _ABRUPT) & panel.shows_shaking
    if wear.has_learnt and is_far.any():
        usual = wear.baseline.sample.range
        is_far &= ~((levelled >= usual.bottom) & (levelled <= usual.top + _ABRUPT / 2))
    return bool(is_far.any())


def _points_at(panel: Panel, wear: Wear, observation: Observation) -> OperatingPoints:
    load = panel.position(Role.LOAD)
    speed = panel.speed(observation)
    if math.isnan(speed) and load is None and not len(wear.points.speeds.centres):
        return wear.points
    return wear.points.at(
        speed,
        math.nan if load is None else observation.values.item(load),
        len(wear.keys),
    )
