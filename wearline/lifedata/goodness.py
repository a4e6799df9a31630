"""Whether a Weibull describes the lives: the failures in each band of age, against those that it expects there.

This is a chi-squared test of counts (Akritas 1988), which allows for suspensions and late entry. A failure known
only to an interval is spread over it as the fit would have it, which can hide a misfit but cannot make one.
"""

from statistics import NormalDist

import numpy as np

from wearline.arrays import Floats
from wearline.lifedata.sample import LifeSample
from wearline.lifedata.weibull import Weibull

FEWEST_FAILURES_TO_TEST = 10
_FAILURES_IN_A_BAND = 5
_FEWEST_BANDS = 3
_MOST_BANDS = 10
_LEVEL = 0.05
_LEAST_MISFIT = 0.02  # deviance for each failure: rates that are off by a seventh. Less changes no plan
_SHARES_OF_AN_INTERVAL = (np.arange(10) + 0.5) / 10
_TINY = 1e-200


def is_poor_fit(sample: LifeSample, weibull: Weibull) -> bool | None:
    """None if the failures are too few, or at too few ages, to tell."""
    sample = sample.only(~sample.failed_at_once)
    if sample.failures < FEWEST_FAILURES_TO_TEST:
        return None
    edges = weibull.hazard_to(_band_edges(sample))
    bands = len(edges) - 1
    if bands < _FEWEST_BANDS:
        return None
    # Measured in cumulative hazard, the failures to expect in a band are the time that parts spent in it.
    entries = weibull.hazard_to(sample.entries)[:, np.newaxis]
    ends = _possible_ends(sample, weibull)
    observed = np.zeros(bands)
    expected = np.zeros(bands)
    for band in range(bands):
        low, high = edges[band : band + 2]
        observed[band] = ((low < ends) & (ends <= high))[sample.failed].mean(axis=1).sum()
        expected[band] = (np.clip(ends, low, high) - np.clip(entries, low, high)).mean(axis=1).sum()
    ratios = np.maximum(observed, _TINY) / np.maximum(expected, _TINY)
    deviance = 2 * np.sum(observed * np.log(ratios) - (observed - expected))
    # The fitted shape takes less than a whole degree of freedom, so it is not taken off.
    return bool(deviance > max(chi_squared_limit(bands - 1), _LEAST_MISFIT * sample.failures))


def chi_squared_limit(degrees: int) -> float:
    """By Wilson and Hilferty's cube root."""
    variance = 2 / (9 * degrees)
    return float(degrees * (1 - variance + NormalDist().inv_cdf(1 - _LEVEL) * variance**0.5) ** 3)


def _band_edges(sample: LifeSample) -> Floats:
    """Ages from 0 to the oldest, with about equal numbers of failures between them."""
    bands = min(max(sample.failures // _FAILURES_IN_A_BAND, _FEWEST_BANDS), _MOST_BANDS)
    inner = np.quantile(sample.ages[sample.failed], np.arange(1, bands) / bands, method="lower")
    return np.unique([0.0, *inner, sample.ages.max()])


def _possible_ends(sample: LifeSample, weibull: Weibull) -> Floats:
    """Parts x equally likely ends, as cumulative hazards. They are all alike unless the part has an interval."""
    earliest = weibull.hazard_to(sample.last_good)[:, np.newaxis]
    latest = weibull.hazard_to(sample.ages)[:, np.newaxis]
    return np.asarray(earliest - np.log1p(_SHARES_OF_AN_INTERVAL * np.expm1(earliest - latest)))
