"""Fits the scale of the remaining life. Each life counts once."""

import numpy as np

from model_export.evaluation.countdown import countdown
from wearline.model.passage import FITTED_LAW, PassageLaw

_SCALES = np.arange(0.2, 1.5, 0.01)


def fit(lives):
    """The lives were judged by the shipped constants. A median is in proportion to the scale."""
    seen = [(life, figures) for life in lives if len(figures := life.figures(life.end)) >= 5]
    return PassageLaw(round(float(min(_SCALES, key=lambda each: _error(seen, each / FITTED_LAW.scale))), 2))


def _error(seen, times):
    """The last fifth of a life counts as much as the whole."""
    scores = [countdown(times * figures[:, 2], figures[:, 0], life.interval) for life, figures in seen]
    return sum(score.late + score.whole for score in scores)
