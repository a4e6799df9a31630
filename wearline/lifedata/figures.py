"""The figures of all failures, or of one mode, read from its two fits."""

import math
from dataclasses import dataclass

import numpy as np

from wearline.lifedata.findings import CurvePoint, KaplanMeierFigures, ModeFigures, WeibullFigures
from wearline.lifedata.goodness import is_poor_fit
from wearline.lifedata.kaplan_meier import fit_kaplan_meier
from wearline.lifedata.sample import LifeSample
from wearline.lifedata.weibull import FEWEST_FAILURES, Estimate, NoFit, Weibull, WeibullFit, fit_weibull

B10 = 0.1
MEDIAN = 0.5
_CURVE_POINTS = 60
_CURVE_FROM = 0.7  # of the youngest failure's age
_CURVE_TO = 1.3  # of the oldest age
_UNKNOWN = Estimate(math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class FittedMode:
    figures: ModeFigures
    fit: WeibullFit | None


def fit_mode(mode: str | None, sample: LifeSample, confidence: float) -> FittedMode:
    fit = fit_weibull(sample)
    if isinstance(fit, NoFit):
        kaplan_meier = _kaplan_meier_figures(sample, None, confidence)
        return FittedMode(ModeFigures(mode, sample.failures, kaplan_meier, None, _in_words(fit)), None)
    kaplan_meier = _kaplan_meier_figures(sample, fit, confidence)
    weibull = _weibull_figures(sample, fit, kaplan_meier, confidence)
    return FittedMode(ModeFigures(mode, sample.failures, kaplan_meier, weibull, None), fit)


def survival_at(fit: WeibullFit, age: float, confidence: float) -> Estimate:
    return fit.estimate(lambda weibull: weibull.survival(age), confidence)


def _in_words(reason: NoFit) -> str:
    if reason is NoFit.TOO_FEW_FAILURES:
        return f"a fit needs at least {FEWEST_FAILURES} failures"
    return "the failures fall at too few different ages, or in too narrow a span of age, to tell the shape"


def _weibull_figures(
    sample: LifeSample, fit: WeibullFit, kaplan_meier: KaplanMeierFigures, confidence: float
) -> WeibullFigures:
    youngest = sample.ages[sample.failed].min()
    ages = np.geomspace(_CURVE_FROM * youngest, _CURVE_TO * sample.ages.max(), _CURVE_POINTS)
    curve = []
    for age in np.union1d(ages, [point.age for point in kaplan_meier.landmarks]).tolist():
        survival = survival_at(fit, age, confidence)
        curve.append(CurvePoint(age, survival.value, survival.low, survival.high))
    return WeibullFigures(
        shape=fit.estimate(lambda weibull: weibull.shape, confidence),
        scale=fit.estimate(lambda weibull: weibull.scale, confidence),
        b10=fit.estimate(lambda weibull: weibull.age_at_share(B10), confidence),
        median=fit.estimate(lambda weibull: weibull.age_at_share(MEDIAN), confidence),
        mean=fit.estimate(Weibull.mean, confidence),
        is_poor=is_poor_fit(sample, fit.best),
        curve=tuple(curve),
    )


def _kaplan_meier_figures(sample: LifeSample, fit: WeibullFit | None, confidence: float) -> KaplanMeierFigures:
    curve = fit_kaplan_meier(sample, confidence)
    reaching_start = Estimate(1.0, 1.0, 1.0)
    if fit and curve.start > 0:
        reaching_start = survival_at(fit, curve.start, confidence)
        curve = curve.from_new(reaching_start)

    def age_at_share(share: float) -> Estimate:
        if sample.in_interval.any() or (curve.start > 0 and fit is None) or 1 - reaching_start.value >= share:
            return _UNKNOWN
        return curve.age_at_share(share)

    points = np.column_stack([curve.ages, curve.survival, curve.low, curve.high]).tolist()
    return KaplanMeierFigures(
        b10=age_at_share(B10),
        median=age_at_share(MEDIAN),
        curve=tuple(CurvePoint(*point) for point in points),
        start=curve.start,
        end=curve.end,
        reaching_start=reaching_start.value,
    )
