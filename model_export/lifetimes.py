"""The curve of a fleet's lifetimes, with late entry and intervals.

It is Kaplan-Meier's, which assumes least. But a list of lives has nothing else to go by, so where Kaplan-Meier
leaves much of the curve open, a Weibull that fits well takes its place.
"""

import numpy as np

from model_export.histories.fleet import Fleet
from model_export.survival import MAX_KNOTS, baseline_of, fit_baseline, with_tail
from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.lifedata.goodness import is_poor_fit
from wearline.lifedata.kaplan_meier import KaplanMeier, fit_kaplan_meier
from wearline.lifedata.sample import LifeSample
from wearline.lifedata.weibull import NoFit, Weibull, WeibullFit, fit_weibull
from wearline.model.baseline import Baseline

_MOST_LEFT_OPEN = 0.2  # the share of parts that may reach the end of Kaplan-Meier, or fail before its start
_SHARES = np.concatenate([np.linspace(0.005, 0.995, 199), 1 - np.geomspace(3e-3, 3e-5, 9)])
_EVEN_KNOTS = 100  # over the ages seen, which may hold few of those shares


def fit_lifetimes(fleet: Fleet) -> Baseline:
    sample = fleet.sample
    if sample.is_plain and not fleet.is_list:
        return fit_baseline(sample.ages, sample.failed)
    curve = fit_kaplan_meier(sample)
    weibull = _likeliest_weibull(sample)
    failure_ages = sample.ages[sample.failed]
    if weibull and _is_better(weibull, curve, sample):
        return baseline_of(*_weibull_table(weibull, float(sample.ages.max())), failure_ages)
    if sample.is_plain:
        return fit_baseline(sample.ages, sample.failed)
    if not len(curve.ages) or (weibull is None and (curve.start > 0 or curve.end < sample.ages.max())):
        raise InputError(
            "at some ages no part was on record, and the failures are too few to tell what happens there; "
            "add parts that were on record from new, or more failures"
        )
    return baseline_of(*_kaplan_meier_table(curve, weibull, sample), failure_ages)


def weibull_in_use(fleet: Fleet) -> WeibullFit | None:
    """The fit that `fit_lifetimes` takes for a list of lives, if it takes one."""
    sample = fleet.sample
    fit = fit_weibull(sample)
    if isinstance(fit, NoFit) or not _is_better(fit.best, fit_kaplan_meier(sample), sample):
        return None
    return fit


def misses_early_life(fleet: Fleet) -> bool:
    """Whether many parts fail at ages at which too few were on record."""
    sample = fleet.sample
    if not sample.entered_late.any():
        return False
    weibull = _likeliest_weibull(sample)
    return weibull is not None and bool(1 - weibull.survival(fit_kaplan_meier(sample).start) > _MOST_LEFT_OPEN)


def _likeliest_weibull(sample: LifeSample) -> Weibull | None:
    fit = fit_weibull(sample)
    return None if isinstance(fit, NoFit) else fit.best


def _is_better(weibull: Weibull, curve: KaplanMeier, sample: LifeSample) -> bool:
    # Just before the end, as the failure of the one oldest part takes the curve to 0 from any height.
    is_cut_short = bool(curve.at(np.nextafter(curve.end, 0.0)) > _MOST_LEFT_OPEN)
    if is_cut_short and curve.end < sample.ages.max():
        return True  # even a poor fit knows of the older parts
    return (is_cut_short or bool(sample.in_interval.any())) and not is_poor_fit(sample, weibull)


def _weibull_table(weibull: Weibull, oldest: float) -> tuple[Floats, Floats]:
    """A table falls in steps, so each step takes the level from the middle of its length."""
    times = np.union1d(weibull.age_at_share(_SHARES), np.linspace(0, oldest, _EVEN_KNOTS))
    survival = np.append(weibull.survival((times[:-1] + times[1:]) / 2), 0.0)
    survival[0] = 1.0
    return times, survival[np.newaxis]


def _kaplan_meier_table(curve: KaplanMeier, weibull: Weibull | None, sample: LifeSample) -> tuple[Floats, Floats]:
    if sample.in_interval.any():
        times = np.linspace(0, curve.ages[-1], MAX_KNOTS)
        survival = np.interp(times, [curve.start, *curve.ages], [1.0, *curve.survival])
    else:
        kept = np.unique(np.linspace(0, len(curve.ages) - 1, MAX_KNOTS).round().astype(int))
        times = np.union1d(np.linspace(0, curve.start, _EVEN_KNOTS), curve.ages[kept])
        survival = curve.at(times)
    if weibull and curve.start > 0:
        survival = survival * weibull.survival(np.minimum(times, curve.start))
    times, survival = with_tail(times, survival, curve.end)
    return times, survival[np.newaxis]
