"""The fits of simulated lives, beside those of lifelines."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lifelines import KaplanMeierFitter, WeibullFitter
from lifelines.fitters.npmle import npmle
from lifelines.utils import qth_survival_times
from scipy.special import gamma

from tests.rigs.lives import Plant
from wearline.lifedata.analysis import Parts, analyse_lives
from wearline.lifedata.kaplan_meier import fit_kaplan_meier
from wearline.lifedata.sample import LifeSample
from wearline.lifedata.weibull import Weibull, fit_weibull

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:autograd", "ignore::RuntimeWarning:lifelines")
LIVES = st.lists(st.tuples(st.integers(0, 6), st.integers(1, 8), st.booleans()), max_size=20)


def weibull_of_lifelines(sample):
    fitter = WeibullFitter(alpha=0.1)
    entry = sample.entries if sample.entered_late.any() else None
    start = np.array([sample.ages.mean(), 1.0])
    if not sample.in_interval.any():
        return fitter.fit(sample.ages, sample.failed, entry=entry, initial_point=start)
    upper = np.where(sample.failed, sample.ages, np.inf)
    return fitter.fit_interval_censoring(np.maximum(sample.last_good, 1e-9), upper, entry=entry, initial_point=start)


@pytest.mark.parametrize(
    "plant",
    [
        Plant(8),
        Plant(70, shape=0.8, watched_for=0.8),
        Plant(80, shape=6, watched_for=2),
        Plant(80, oldest_entry=1.5, share_new=0.2, watched_for=1),
        Plant(60, inspected_every=0.5),
        Plant(80, inspected_every=0.3, own_schedules=True, watched_for=2, oldest_entry=0.6),
    ],
    ids=["complete", "mostly running", "steep", "late entry", "intervals", "all at once"],
)
def test_the_weibull_fit_agrees_with_lifelines(plant):
    sample = plant.sample(np.random.default_rng(1))
    oracle = weibull_of_lifelines(sample)
    best = fit_weibull(sample).best
    assert (best.shape, best.scale) == pytest.approx((oracle.rho_, oracle.lambda_), rel=1e-3)
    assert best.age_at_share(0.1) == pytest.approx(oracle.percentile(0.9), rel=1e-3)
    assert best.mean() == pytest.approx(oracle.lambda_ * gamma(1 + 1 / oracle.rho_), rel=1e-3)


@pytest.mark.parametrize("plant", [Plant(1500, watched_for=2, oldest_entry=1), Plant(1500, inspected_every=0.5)])
def test_with_many_failures_the_weibull_bounds_agree_with_lifelines(plant):
    sample = plant.sample(np.random.default_rng(2))
    summary = weibull_of_lifelines(sample).summary
    fit = fit_weibull(sample)
    for name, figure in (("rho_", lambda weibull: weibull.shape), ("lambda_", Weibull.scale.fget)):
        ours = fit.estimate(figure, 0.9)
        theirs = summary.loc[name, ["coef lower 90%", "coef upper 90%"]].tolist()
        assert [ours.low, ours.high] == pytest.approx(theirs, abs=0.15 * summary.loc[name, "se(coef)"])


def test_each_mode_agrees_with_lifelines_with_the_others_suspended():
    random = np.random.default_rng(3)
    lives = np.array([1000 * random.weibull(4, 80), 2000 * random.weibull(0.9, 80), random.uniform(1, 2000, 80)])
    first = lives.argmin(axis=0)
    sample = LifeSample.of(lives.min(axis=0), first < 2)
    found = analyse_lives(Parts(sample, [("wear", "seal", None)[each] for each in first], first == 2), "h", None, 5)
    assert {mode.mode for mode in found.modes} == {"wear", "seal"}
    for mode in found.modes:
        of_mode = first == ("wear", "seal").index(mode.mode)
        oracle = weibull_of_lifelines(LifeSample.of(sample.ages, of_mode))
        figures = (mode.weibull.shape.value, mode.weibull.scale.value)
        assert figures == pytest.approx((oracle.rho_, oracle.lambda_), rel=1e-3)
        median = KaplanMeierFitter().fit(sample.ages, of_mode).median_survival_time_
        assert np.nan_to_num(mode.kaplan_meier.median.value, nan=np.inf) == median


@given(LIVES)
def test_kaplan_meier_and_its_bounds_agree_with_lifelines_on_ties_and_late_entry(lives):
    from_new = [(0, 7, True), *[(0, 20, False)] * 5]
    entries, watched, failed = np.array([*from_new, *lives], float).T
    curve = fit_kaplan_meier(LifeSample.of(entries + watched, failed > 0, entries), 0.9)
    oracle = KaplanMeierFitter(alpha=0.1).fit(entries + watched, failed, entry=entries)
    assert curve.survival == pytest.approx(oracle.survival_function_at_times(curve.ages).to_numpy())
    assert np.column_stack([curve.low, curve.high]) == pytest.approx(oracle.confidence_interval_.loc[curve.ages].values)


def test_the_median_and_its_bounds_agree_with_lifelines():
    sample = Plant(90, watched_for=3).sample(np.random.default_rng(4))
    oracle = KaplanMeierFitter(alpha=0.1).fit(sample.ages, sample.failed)
    median = fit_kaplan_meier(sample, 0.9).age_at_share(0.5)
    assert median.value == oracle.median_survival_time_
    assert [median.low, median.high] == qth_survival_times(0.5, oracle.confidence_interval_).iloc[0].tolist()


def test_overlapping_intervals_agree_with_turnbull_in_lifelines():
    sample = Plant(25, inspected_every=0.4, own_schedules=True, watched_for=3).sample(np.random.default_rng(5))
    masses, spans = npmle(sample.last_good, np.where(sample.failed, sample.ages, np.inf), tol=1e-9)
    ends = np.array([span.right for span in spans])
    curve = fit_kaplan_meier(sample)
    assert curve.at(ends[ends < np.inf]) == pytest.approx(1 - np.cumsum(masses)[ends < np.inf], abs=1e-3)
    assert np.isnan(curve.low).all()
