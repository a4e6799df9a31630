"""The covering rules' weights add up to two indices, and bands of each index have a curve of remaining life.

The wear index follows the whole life. The onset index watches only for the end, which on a bearing
can come after a life that looked flat; it can shorten the wear index's curve but never lengthen it.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from wearline.arrays import Bools, Floats, Ints
from wearline.codec import added_later
from wearline.estimators.index.landmarks import Landmarks
from wearline.estimators.index.modes import ModeScores
from wearline.estimators.index.signals import VIEWS, Signals, views_of
from wearline.estimators.index.stand_ins import PlainWording, StandIns
from wearline.features.orders import medians
from wearline.model.curves import Curve, CurveTable
from wearline.model.estimator import Effect, Explanation, Forecast, Gist, Memory, RuleText
from wearline.model.leanings import LIVES, Leanings
from wearline.model.rule_text import condition, joined
from wearline.model.rules import Rules
from wearline.readings import Observation, Reading
from wearline.wording import time_span

_SIGNALS_NAMED = 3  # for each score


@dataclass(frozen=True)
class Bands:
    """A higher index means more life."""

    intercept: float
    weights: Floats  # one for each pattern
    centres: Floats  # rising
    table: CurveTable  # a curve for each centre

    def __post_init__(self) -> None:
        if len(self.centres) != len(self.table) or len(self.centres) < 2 or (np.diff(self.centres) <= 0).any():
            raise ValueError("the bands do not match their curves")

    def survival(self, index: float) -> Floats:
        """Between the two nearest bands."""
        centres = self._centres
        survival = self.table.survival
        band = min(max(bisect_right(centres, index) - 1, 0), len(centres) - 2)
        part = min(max((index - centres[band]) / (centres[band + 1] - centres[band]), 0.0), 1.0)
        below = survival[band]
        return np.asarray(below + part * (survival[band + 1] - below))

    @cached_property
    def _centres(self) -> list[float]:
        return list(self.centres.tolist())


def shortened(wear: Floats, onset: Floats, knots: int) -> Floats:
    """The lower of two survival curves over the first `knots` times, and the shape of `wear` from there on."""
    last = knots - 1
    survival = wear * (min(wear.item(last), onset.item(last)) / max(wear.item(last), 1e-12))
    survival[:knots] = np.minimum(wear, onset)[:knots]
    return survival


@dataclass(frozen=True)
class Index:
    METHOD: ClassVar[str] = "index"

    signals: Signals
    rules: Rules
    wear: Bands
    onset: Bands
    onset_knots: int  # how many of the table's times the onset index has a say in
    tail: float  # on each side of the interval; under 5% when few units have failed
    failures: int
    units: Ints  # for each pattern, the training units that it covered
    median_life: Floats  # and the remaining life that they had then
    modes: ModeScores | None = None
    landmarks: Landmarks | None = added_later(None)
    stand_ins: StandIns | None = added_later(None)
    shares: Floats | None = added_later(None)  # for each pattern, of the training rows that it covered

    def step(self, memory: Memory, observation: Observation, elapsed: float) -> tuple[Memory, Forecast]:
        smoother = self.signals.smoother
        age = np.asarray(observation.age)
        latest, strange_condition = smoother.levelled(observation.values)
        first_seen = memory.get("first_seen", age.reshape(1))
        memory = smoother.remember(memory, latest, age, np.asarray(elapsed))
        views = views_of(memory)
        modes = self.modes.chances(views) if self.modes else {}
        covered = self.rules.covering(self.signals.of(views, observation.values, age))
        curve = Curve(self.wear.table.times, self._survival(covered))
        start = first_seen.item()
        middle, reach = smoother.familiar
        # A unit first seen late in life gets a wider interval until its long average has filled.
        half_known = start > smoother.early_life and observation.age - start < smoother.time_constants[-1]
        forecast = Forecast(
            curve,
            self._by_weight(covered),
            doubt=1 / (self.failures + 1),
            doubt_mean=curve.mean(),
            tail=self.tail / 4 if half_known else self.tail,
            unfamiliar=bool(strange_condition or np.count_nonzero(np.abs(latest - middle) > reach)),
            mode=max(modes, key=modes.__getitem__, default=None),
            modes=modes,
            changes=self._landmarks.changes(smoother, memory, latest, start <= smoother.early_life),
        )
        return memory | {"first_seen": first_seen}, forecast

    def _by_weight(self, covered: Bools) -> tuple[int, ...]:
        """Those come first that pull the way the unit differs from a typical one, as they are the reason for it."""
        weights, typical, orders = self._ranking
        order = orders[bool(weights.dot(covered) < typical)]
        return tuple(order[covered[order]].tolist())

    @cached_property
    def _ranking(self) -> tuple[Floats, float, list[Ints]]:
        """Each pattern's weight, their sum for a typical unit, and their order for a better and for a worse one."""
        weights = self.wear.weights + self.onset.weights
        typical = sum(bands.centres[len(bands.centres) // 2] - bands.intercept for bands in (self.wear, self.onset))
        orders = [np.lexsort((-np.abs(weights), (weights < 0) != worse)) for worse in (False, True)]
        return weights, typical, orders

    def _survival(self, covered: Bools) -> Floats:
        wear = self.wear.survival(self.wear.intercept + float(self.wear.weights.dot(covered)))
        onset = self.onset.survival(self.onset.intercept + float(self.onset.weights.dot(covered)))
        return shortened(wear, onset, self.onset_knots)

    @cached_property
    def _landmarks(self) -> Landmarks:
        return self.landmarks or Landmarks.from_ranges(self.signals, self.leanings.weights)

    @cached_property
    def leanings(self) -> Leanings:
        weights = self.wear.weights + self.onset.weights
        return Leanings.of(self.rules, np.abs(weights), (weights > 0).astype(np.int64), len(LIVES), self.signals.count)

    def explain(self, readings: Sequence[Reading], time_unit: str) -> Explanation:
        signals = self.signals.described(readings, time_unit)
        smoother = self.signals.smoother
        quick, fast, slow = (time_span(constant, time_unit) for constant in smoother.time_constants)
        summary = [
            "The rules that hold add their weights to a wear index and an onset index, which pick the survival curve.",
            f"A reading is averaged over about {fast}, its latest value over {quick} and its long average over "
            f"{slow}. Early life is the first {time_span(smoother.early_life, time_unit)}.",
        ]
        if len(smoother.conditions.columns):
            names = ", ".join(readings[column].label for column in smoother.conditions.columns)
            summary.append(
                f"Readings are corrected for {len(smoother.conditions.centres)} conditions, told by {names}."
            )
        summary += self._score_sentences(signals)
        if self.modes:
            summary.append(self.modes.describe())
        wording = PlainWording(self.rules, self.signals, self.stand_ins, readings, time_unit)
        rules = tuple(self._rule_text(pattern, signals, wording) for pattern in range(len(self.units)))
        overview = "The rules that hold are added up, and the forecast is what became of units with the same sum."
        return Explanation(tuple(summary), rules, (overview,), self._reading_sentences(readings, signals))

    def _reading_sentences(self, readings: Sequence[Reading], signals: Sequence[Reading]) -> tuple[str, ...]:
        """Those that wear moves, and then the categories and constants."""
        first_plain = len(signals) - 1 - len(self.signals.plain)
        plain = [signal for signal in self.leanings.weightiest() if first_plain <= signal < len(signals) - 1]
        return (
            *self._landmarks.sentences(self.signals.smoother, readings),
            *(self.leanings.sentence(signal, signals[signal], LIVES) for signal in plain),
        )

    def _score_sentences(self, signals: Sequence[Reading]) -> list[str]:
        smoother = self.signals.smoother
        labels = self.signals.score_labels
        spans = np.tile(smoother.highest - smoother.lowest, len(VIEWS))
        sentences = []
        for label, weights in zip(labels, self.signals.score_weights.T, strict=True):
            leading = [index for index in np.argsort(-np.abs(weights) * spans)[:_SIGNALS_NAMED] if weights[index]]
            if leading:
                parts = (f"{'high' if weights[i] > 0 else 'low'} {signals[len(labels) + i].label}" for i in leading)
                sentences.append(
                    f"The {label} (0 is average, 1 one deviation worse) rises most with {'; '.join(parts)}."
                )
        return sentences

    @cached_property
    def _middling_life(self) -> float:
        return float(medians(self.median_life))  # numpy's own would load a megabyte of masked arrays

    def _spread(self, pattern: int) -> float:
        """A rule that nearly always holds, or nearly never, tells little whatever its weight."""
        if self.shares is None:
            return 1.0
        share = min(max(self.shares.item(pattern), 0.0), 1.0)
        return math.sqrt(share * (1 - share))

    def _rule_text(self, pattern: int, signals: Sequence[Reading], wording: PlainWording) -> RuleText:
        onset = self.onset.weights.item(pattern)
        weight = onset or self.wear.weights.item(pattern)
        if onset:
            outcome = f"failure soon is {'less' if onset > 0 else 'more'} likely"
        else:
            outcome = f"life is {'longer' if weight > 0 else 'shorter'}"
        effect = Effect.LONGER if weight > 0 else Effect.FAILS_SOON if onset else Effect.SHORTER
        left = time_span(self.median_life[pattern], wording.time_unit)
        # A rule may only correct others, and its units' life would then seem to contradict it.
        is_borne_out = (self.median_life[pattern] > self._middling_life) == (weight > 0)
        gist = Gist(
            condition=joined(wording.clauses(pattern)),
            outcome=outcome,
            figure=f"typically {left} left" if is_borne_out else "than the other rules would have it",
            effect=effect,
            weight=abs(weight) * self._spread(pattern),
            is_exact=not wording.asks_scores(pattern),
        )
        meaning = f"{outcome} ({'onset' if onset else 'wear'} index {weight:+.2g}); such units had about {left} left"
        return RuleText(condition(self.rules, pattern, signals), meaning, int(self.units[pattern]), gist)
