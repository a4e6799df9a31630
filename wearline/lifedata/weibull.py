"""The Weibull distribution, and its fit to lives by maximum likelihood.

The doubt in a fit is kept as a grid of other Weibulls, each weighted by its likelihood. Every bound, and the range
of spares, is read from that grid. For complete lives this is Lawless's conditional method, whose bounds are exact
however few the failures; bounds from the Fisher matrix are too narrow there.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from wearline.arrays import Floats, Ints
from wearline.lifedata.likelihood import LevelLikelihood
from wearline.lifedata.sample import LifeSample

DEFAULT_CONFIDENCE = 0.9
FEWEST_FAILURES = 3
_SHAPES_SEARCHED = (0.1, 100.0)
_LEAST_FALL = 1.35  # of the log-likelihood at both ends of those shapes: a likelihood ratio test at 90%
_NEGLIGIBLE_FALL = 12.0  # of the log-likelihood
_GRID_SHAPES = 61
_GRID_LEVELS = np.linspace(-7, 7, 57)  # in standard errors, about each shape's likeliest level
_LARGEST_LEVEL_ERROR = 3.0
_LEVEL_STEP = 0.01  # for the curvature
_MOST_ZOOMS = 10
_PEAK_ZOOMS = 4  # each makes the shape ten times as precise
_LARGEST_EXPONENT = 300.0
_LEAST_AGE = 1e-300  # stands for 0 under a logarithm


@dataclass(frozen=True)
class Weibull:
    """One distribution, or an array of them that broadcasts against the ages."""

    shape: Floats
    log_scale: Floats

    @property
    def scale(self) -> Floats:
        """The age by which 63% have failed."""
        return bounded_exp(self.log_scale)

    def log_hazard_to(self, ages: Floats | float) -> Floats:
        """The logarithm of the cumulative hazard."""
        return np.asarray(self.shape * (np.log(np.maximum(ages, _LEAST_AGE)) - self.log_scale))

    def hazard_to(self, ages: Floats | float) -> Floats:
        return bounded_exp(self.log_hazard_to(ages))

    def survival(self, ages: Floats | float) -> Floats:
        return np.asarray(np.exp(-self.hazard_to(ages)))

    def age_at_log_hazard(self, log_hazard: Floats | float) -> Floats:
        return bounded_exp(self.log_scale + log_hazard / self.shape)

    def age_at_share(self, share_failed: Floats | float) -> Floats:
        """B10 is the age at 0.1."""
        return self.age_at_log_hazard(np.log(-np.log1p(-share_failed)))

    def mean(self) -> Floats:
        return bounded_exp(self.log_scale + np.vectorize(math.lgamma)(1 + 1 / self.shape))

    def take(self, positions: Ints) -> "Weibull":
        return Weibull(self.shape[positions], self.log_scale[positions])


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float


class NoFit(Enum):
    """Why lives cannot be fitted."""

    TOO_FEW_FAILURES = auto()
    SHAPE_IS_OPEN = auto()  # very different shapes explain them about equally well


@dataclass(frozen=True)
class WeibullFit:
    best: Weibull
    plausible: Weibull  # the grid, flat
    weights: Floats  # of the grid; they sum to 1

    def estimate(self, figure: Callable[[Weibull], Floats], confidence: float) -> Estimate:
        """Any figure of the distribution, with two-sided bounds."""
        values, position = np.unique(figure(self.plausible), return_inverse=True)
        weights = np.bincount(position, self.weights)
        shares_below = np.cumsum(weights) - weights / 2
        low, high = np.interp(tails(confidence), shares_below, values).tolist()
        value = float(figure(self.best))
        return Estimate(value, min(low, value), max(high, value))

    def draw(self, count: int, random: np.random.Generator) -> Weibull:
        """Equally plausible distributions, spread evenly over the weights, in random order."""
        shares = (random.permutation(count) + 0.5) / count
        return self.plausible.take(np.searchsorted(np.cumsum(self.weights), shares))


def tails(confidence: float) -> tuple[float, float]:
    """The shares below the two bounds."""
    return (1 - confidence) / 2, (1 + confidence) / 2


def bounded_exp(exponent: Floats) -> Floats:
    """The least plausible members of a grid would overflow."""
    return np.asarray(np.exp(np.minimum(exponent, _LARGEST_EXPONENT)))


def fit_weibull(sample: LifeSample) -> WeibullFit | NoFit:
    """Failures at age 0 are left out, as no Weibull allows them."""
    sample = sample.only(~sample.failed_at_once)
    if sample.failures < FEWEST_FAILURES:
        return NoFit.TOO_FEW_FAILURES
    log_shapes = _plausible_log_shapes(sample)
    log_shape, peak = _peak(sample, log_shapes)
    if _profile(sample, np.log(_SHAPES_SEARCHED)).max() > peak - _LEAST_FALL:
        return NoFit.SHAPE_IS_OPEN
    shape = np.exp([log_shape])
    level = LevelLikelihood.of(sample, shape).likeliest_levels()
    best = _weibull(sample, shape[0], level[0])
    return WeibullFit(best, *_weighted_grid(sample, np.exp(log_shapes)))


def _weibull(sample: LifeSample, shape: Floats, level: Floats) -> Weibull:
    return Weibull(shape, np.log(sample.ages.max()) - level / shape)


def _profile(sample: LifeSample, log_shapes: Floats) -> Floats:
    """The greatest log-likelihood that each shape allows."""
    likelihood = LevelLikelihood.of(sample, np.exp(log_shapes))
    return likelihood.at(likelihood.likeliest_levels())


def _plausible_log_shapes(sample: LifeSample) -> Floats:
    """Evenly spaced, and narrowed until the likelihood fills at least half of them."""
    least, greatest = _SHAPES_SEARCHED
    log_shapes = np.log(np.geomspace(least, greatest, _GRID_SHAPES))
    for _ in range(_MOST_ZOOMS):
        profile = _profile(sample, log_shapes)
        plausible = np.flatnonzero(profile > profile.max() - _NEGLIGIBLE_FALL)
        log_shapes = _around(log_shapes, plausible[0], plausible[-1], _GRID_SHAPES)
        if len(plausible) > _GRID_SHAPES / 2:
            break
    return np.asarray(log_shapes)


def _peak(sample: LifeSample, log_shapes: Floats) -> tuple[float, float]:
    """The likeliest shape's logarithm, and its log-likelihood."""
    profile = _profile(sample, log_shapes)
    for _ in range(_PEAK_ZOOMS):
        best = int(profile.argmax())
        log_shapes = _around(log_shapes, best, best, 21)
        profile = _profile(sample, log_shapes)
    return log_shapes.item(profile.argmax()), float(profile.max())


def _around(points: Floats, first: int, last: int, count: int) -> Floats:
    """New points, from the neighbour before `first` to the one after `last`."""
    return np.linspace(points.item(max(first - 1, 0)), points.item(min(last + 1, len(points) - 1)), count)


def _weighted_grid(sample: LifeSample, shapes: Floats) -> tuple[Weibull, Floats]:
    likelihood = LevelLikelihood.of(sample, shapes)
    centres = likelihood.likeliest_levels()
    beside = likelihood.at(centres - _LEVEL_STEP) + likelihood.at(centres + _LEVEL_STEP)
    curvature = (2 * likelihood.at(centres) - beside) / _LEVEL_STEP**2
    errors = 1 / np.sqrt(np.maximum(curvature, _LARGEST_LEVEL_ERROR**-2))
    levels = centres + errors * _GRID_LEVELS[:, np.newaxis]
    log_likelihoods = np.array([likelihood.at(row) for row in levels])
    # A cell of the grid is as wide as its shape's error.
    log_weights = log_likelihoods + np.log(errors) + _log_prior(sample, shapes)
    weights = np.exp(log_weights - log_weights.max()).ravel()
    grid = _weibull(sample, np.tile(shapes, len(levels)), levels.ravel())
    return grid, weights / weights.sum()


def _log_prior(sample: LifeSample, shapes: Floats) -> Floats:
    """Over the level and the shape's logarithm, such that bounds hold the truth as often as they claim.

    That is exactly so with 1 / shape when all lives are complete, and with a flat prior when few are.
    """
    share_complete = np.mean(sample.failed & ~sample.entered_late)
    return np.asarray(-share_complete * np.log(shapes))
