"""What the `index` method's rules ask about: each indicator's memory, fused scores, age and covariates.

Memory only looks back and decays by operating time, so the sampling interval hardly matters.
Every function takes one unit's row, or a row for each of many units.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agent.model.conditions import Conditions
from agent.model.estimator import Memory
from agent.model.readings import Reading
from firmware_bridge.arrays import Bools, Floats, Ints

VIEWS = ("level", "trend", "rise", "jump")
_FAST, _SLOW, _EARLY = 1, 2, 3  # rows of the memory's means; row 0 is the quick one
_VIEWS_OF_MEANS = np.array([[0, 1, 0, 0], [0, 1, -1, 0], [0, 1, 0, -1], [1, 0, -1, 0]], np.float64)
_VIEW_LABELS = ("{}", "{} against its long average", "{} against its early life", "latest {} against its long average")
_PRIOR_WEIGHT = 1e-9


@dataclass(frozen=True)
class Smoother:
    indicators: Ints  # the readings that get a memory
    is_ratio: Bools  # those that are smoothed as logarithms
    floor: Floats  # the least value whose logarithm is taken
    conditions: Conditions
    time_constants: Floats  # of the quick, fast and slow means
    early_life: float  # the age up to which a unit learns its own baseline
    first_interval: float  # the operating time that a unit's first observation stands for
    early_mean: Floats  # the fleet's, for a unit first seen later
    noise: Floats
    lowest: Floats  # of the levelled indicators in training
    highest: Floats

    @cached_property
    def ratios(self) -> Ints:
        return np.flatnonzero(self.is_ratio)

    @cached_property
    def familiar(self) -> tuple[Floats, Floats]:
        """The middle of each levelled indicator's range in training, and how far from it is still familiar."""
        return (self.lowest + self.highest) / 2, self.highest - self.lowest

    def levelled(self, values: Floats) -> tuple[Floats, Bools]:
        raw = values.take(self.indicators, axis=-1)
        if len(self.ratios):
            raw = np.where(self.is_ratio, np.log(np.maximum(raw, self.floor)), raw)
        return self.conditions.level_out(values, raw)

    def remember(self, memory: Memory, latest: Floats, age: Floats, elapsed: Floats) -> Memory:
        """`age` and `elapsed` have the shape of `latest` without its last axis."""
        if not memory:
            return self._first(latest, age)
        means, previous = memory["means"], memory["previous"]
        # A value may stray from the mean only as far as the one before it did: one wild snapshot is
        # held back, while a true onset comes through at its second.
        fast, leeway = means[..., _FAST, :], 3 * self.noise
        upper = np.maximum(previous + self.noise, fast + leeway)
        tamed = np.minimum(np.maximum(latest, np.minimum(previous - self.noise, fast - leeway)), upper)
        means, weights = self._blend(means, memory["weights"], tamed, age, elapsed)
        seen = np.where(np.isnan(latest), previous, latest) if _has_gaps(latest) else latest
        return {"means": means, "weights": weights, "previous": seen}

    def _first(self, latest: Floats, age: Floats) -> Memory:
        prior = np.broadcast_to(self.early_mean, (*age.shape, 4, len(self.indicators)))
        tamed = np.clip(latest, self.lowest, self.highest)
        interval = np.full(age.shape, self.first_interval)
        means, weights = self._blend(prior, np.full(prior.shape, _PRIOR_WEIGHT), tamed, age, interval)
        # A unit first seen late has a past, unseen: somewhere between the fleet's early life and now.
        unseen = np.where(age > self.early_life, -np.expm1(-age / self.time_constants[_SLOW]), 0.0)[..., np.newaxis]
        means[..., _SLOW, :] += unseen / 2 * (self.early_mean - means[..., _SLOW, :])
        weights[..., _SLOW, :] += unseen / 2
        return {"means": means, "weights": weights, "previous": means[..., _FAST, :].copy()}

    def _blend(
        self, means: Floats, weights: Floats, latest: Floats, age: Floats, elapsed: Floats
    ) -> tuple[Floats, Floats]:
        forgetting, gathering = self._rates
        kept = np.exp(elapsed[..., np.newaxis, np.newaxis] * forgetting)
        fresh = 1 - kept + (elapsed * (age <= self.early_life))[..., np.newaxis, np.newaxis] * gathering
        change = latest[..., np.newaxis, :] - means
        if _has_gaps(latest):
            known = ~np.isnan(latest)[..., np.newaxis, :]
            fresh, change = fresh * known, np.where(known, change, 0.0)
        weights = np.maximum(weights * kept + fresh, _PRIOR_WEIGHT)
        return means + fresh / weights * change, weights

    @cached_property
    def _rates(self) -> tuple[Floats, Floats]:
        """For each mean, how fast it forgets, and how fast the early one gathers weight."""
        return np.append(-1 / self.time_constants, 0.0)[:, np.newaxis], np.eye(4)[:, _EARLY:] / self.early_life


def _has_gaps(latest: Floats) -> bool:
    return math.isnan(np.vdot(latest, latest))


def views_of(memory: Memory) -> Floats:
    """VIEWS x indicators."""
    return _VIEWS_OF_MEANS @ memory["means"]


@dataclass(frozen=True)
class Signals:
    """In order: the scores, each view of each indicator, the plain readings, age."""

    smoother: Smoother
    score_labels: tuple[str, ...]
    score_weights: Floats  # (views x indicators) x scores
    score_offsets: Floats
    plain: Ints  # categories and constants, which need no memory

    def of(self, views: Floats, values: Floats, age: Floats) -> Floats:
        flat_shape = (*age.shape, len(VIEWS) * len(self.smoother.indicators))
        flat = views.reshape(flat_shape)
        scores = flat @ self.score_weights + self.score_offsets
        if len(self.smoother.ratios):
            flat = np.where(self.smoother.is_ratio, np.exp(np.minimum(views, 700.0)), views).reshape(flat_shape)
        return np.concatenate([scores, flat, values.take(self.plain, axis=-1), age[..., np.newaxis]], axis=-1)

    def described(self, readings: Sequence[Reading], time_unit: str) -> list[Reading]:
        described = [Reading(label, label) for label in self.score_labels]
        for view, label in zip(VIEWS, _VIEW_LABELS, strict=True):
            for index, is_ratio in zip(self.smoother.indicators, self.smoother.is_ratio, strict=True):
                reading = readings[index]
                unit = "times" if is_ratio and view != "level" else reading.unit
                described.append(Reading(f"{reading.name}_{view}", label.format(reading.label), unit))
        return [*described, *(readings[index] for index in self.plain), Reading("age", "age", time_unit)]
