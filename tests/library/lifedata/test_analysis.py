"""Spares, the replacement age and the reasons for doubt, on simulated lives."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

from tests.rigs.lives import Plant
from wearline.lifedata.analysis import Parts, analyse_lives
from wearline.lifedata.kaplan_meier import fit_kaplan_meier
from wearline.lifedata.replacement import Advice, cheapest_replacement
from wearline.lifedata.sample import LifeSample
from wearline.lifedata.sentences import as_text
from wearline.lifedata.spares import forecast_spares
from wearline.lifedata.weibull import NoFit, Weibull, WeibullFit, fit_weibull

# Entry, then the time to when it was last seen good, then to its end; whether it failed, and how.
PART = st.tuples(*[st.sampled_from([0, 0, 1, 2, 5, 40, 3000])] * 3, st.booleans(), st.sampled_from(["a", "b", None]))
PARTS = st.lists(PART, max_size=14).map(lambda parts: [(0, 3, 0, False, None), *parts])


def sample_of(parts, unit=1.0):
    entries, good_for, unseen_for, failed = np.array([part[:4] for part in parts], float).T
    ages = entries + good_for + unseen_for
    failed = (failed > 0) & ((ages > entries) | (ages == 0))
    return LifeSample.of(unit * ages, failed, unit * entries, unit * (entries + good_for))


def analysed(sample, modes=None, period=500.0):
    return analyse_lives(Parts(sample, modes or [None] * len(sample.ages), ~sample.failed), "hours", period, 5.0)


def known(shape, scale):
    """A fit with no doubt in it."""
    weibull = Weibull(np.array([shape]), np.log([scale]))
    return WeibullFit(weibull.take(0), weibull, np.ones(1))


@settings(max_examples=30)
@given(PARTS)
def test_any_lives_give_ordered_figures_and_a_text(parts):
    found = analysed(sample_of(parts), [part[-1] for part in parts], period=20.0)
    assert found.failed + found.removed + found.running == len(parts)
    for mode in (found.overall, *found.modes):
        survival = [1, *(point.survival for point in mode.kaplan_meier.curve), 0]
        assert survival == sorted(survival, reverse=True)
        assert (mode.weibull is None) == (mode.why_no_fit is not None)
        if weibull := mode.weibull:
            for figure in (weibull.shape, weibull.scale, weibull.b10, weibull.median, weibull.mean):
                assert 0 <= figure.low <= figure.value <= figure.high < np.inf
    assert (found.spares is None) == (found.why_no_spares is not None)
    assert not {"nan", "inf"} & set(as_text(found).replace("(", " ").replace(")", " ").split())


@settings(max_examples=30)
@given(PARTS, st.sampled_from([1 / 1024, 4096]))
def test_neither_the_unit_of_time_nor_the_order_of_parts_matters(parts, unit):
    sample, other = sample_of(parts), sample_of(parts[::-1], unit)
    assert fit_kaplan_meier(other).survival == pytest.approx(fit_kaplan_meier(sample).survival, abs=1e-6)
    fit, other_fit = fit_weibull(sample), fit_weibull(other)
    if isinstance(fit, NoFit):
        assert other_fit is fit
    else:
        assert other_fit.best.age_at_share(0.5) == pytest.approx(unit * fit.best.age_at_share(0.5), rel=1e-3)


def test_a_life_cut_in_two_at_a_late_entry_fits_as_the_whole_does():
    whole = Plant(30).sample(np.random.default_rng(0))
    cuts = 0.6 * whole.ages
    halves = LifeSample.of(np.r_[cuts, whole.ages], np.arange(60) >= 30, np.r_[np.zeros(30), cuts])
    assert fit_weibull(halves).best.shape == pytest.approx(fit_weibull(whole).best.shape, rel=1e-4)
    assert fit_kaplan_meier(halves).survival == pytest.approx(fit_kaplan_meier(whole).survival)


def test_one_young_failure_does_not_sink_the_curve():
    older = Plant(40, oldest_entry=0.3).sample(np.random.default_rng(0))
    sample = LifeSample.of(np.r_[0.5, older.ages], np.ones(41, bool), np.r_[0, older.entries])
    found = analysed(sample)
    assert found.overall.kaplan_meier.median.value == pytest.approx(np.median(older.ages), rel=0.15)
    assert "Too few parts were on record before the age of" in as_text(found)


@pytest.mark.parametrize(
    ("sample", "why"),
    [
        (LifeSample.of([5, 9, 20], [False] * 3), "at least 3 failures"),
        (LifeSample.of([5, 9, 20], [True, True, False]), "at least 3 failures"),
        (LifeSample.of([7] * 6, [True] * 6), "to tell the shape"),
        (LifeSample.of([9] * 40, np.arange(40) < 15, last_good=np.zeros(40)), "to tell the shape"),
    ],
    ids=["no failure", "two failures", "one age", "one inspection"],
)
def test_lives_that_cannot_be_fitted_get_a_reason_and_no_figures(sample, why):
    found = analysed(sample)
    assert why in found.overall.why_no_fit
    assert (found.overall.weibull, found.spares, found.replacement) == (None, None, None)
    assert "B10" not in as_text(found)


def test_kaplan_meier_gives_no_lower_bound_before_its_first_failure():
    b10 = fit_kaplan_meier(Plant(12).sample(np.random.default_rng(0))).age_at_share(0.1)
    assert np.isnan(b10.low)
    assert b10.value < b10.high


def test_random_failures_with_replacement_are_poisson():
    spares = forecast_spares([known(1, 100)], np.array([0.0, 50, 900, 10]), 500, 0.9)
    assert spares.expected == pytest.approx(20, rel=0.02)
    assert spares.repeats == pytest.approx(20 - 4 * (1 - np.exp(-5)), rel=0.02)
    assert (spares.low, spares.high) == (13, 28)


def test_old_parts_need_more_spares_and_doubt_widens_the_range():
    fit = fit_weibull(LifeSample.of([480, 700, 830, 1010, 1300], [True] * 5))
    sure = known(float(fit.best.shape), float(fit.best.scale))
    young, old = (forecast_spares([sure], np.full(200, age), 100, 0.9) for age in (100.0, 600.0))
    by_hand = 200 * (1 - fit.best.survival(700) / fit.best.survival(600))
    assert old.expected - old.repeats == pytest.approx(by_hand)
    assert old.low > young.high
    doubtful = forecast_spares([fit], np.full(200, 600.0), 100, 0.9)
    assert doubtful.high - doubtful.low > 2 * (old.high - old.low)


@pytest.mark.parametrize(("shape", "failure_cost"), [(1.5, 5), (3, 2), (3, 100), (12, 5)])
def test_the_replacement_age_is_that_of_direct_integration(shape, failure_cost):
    def survival(age):
        return np.exp(-((age / 1000) ** shape))

    def cost(age):
        return (survival(age) + failure_cost * (1 - survival(age))) / quad(survival, 0, age)[0]

    least = minimize_scalar(cost, bounds=(1, 1500))
    found = cheapest_replacement([known(shape, 1000)], failure_cost, 0.9)
    assert found.advice is Advice.REPLACE
    assert found.age.value == pytest.approx(least.x, rel=0.01)
    assert found.saving.value == pytest.approx(1 - least.fun / cost(10_000), abs=0.002)


@pytest.mark.parametrize(("shape", "failure_cost"), [(0.5, 100), (1, 100), (1.3, 1.5)])
def test_no_age_pays_without_wear_or_where_failures_are_cheap(shape, failure_cost):
    found = cheapest_replacement([known(shape, 1000)], failure_cost, 0.9)
    assert (found.advice, found.age) == (Advice.RUN_TO_FAILURE, None)


def test_modes_of_different_shapes_find_the_wear_that_one_poor_fit_hides():
    random = np.random.default_rng(0)
    lives = np.array([20_000 * random.weibull(0.5, 300), 1000 * random.weibull(6, 300)])
    sample = LifeSample.of(lives.min(axis=0), np.ones(300, bool))
    mixed = analysed(sample)
    assert "The Weibull fit is poor" in mixed.cautions[0]
    assert mixed.replacement.advice is not Advice.REPLACE
    by_mode = analysed(sample, [("fitting", "wear")[each] for each in lives.argmin(axis=0)])
    truth = cheapest_replacement([known(0.5, 20_000), known(6, 1000)], 5, 0.9)
    assert by_mode.replacement.advice is Advice.REPLACE
    assert by_mode.replacement.age.value == pytest.approx(truth.age.value, rel=0.05)


@pytest.mark.parametrize(
    ("ages", "modes", "words"),
    [
        ([3, 5, 8, 9], None, "rests on 4 failures"),
        ([0, 3, 5, 8, 9], None, "1 failure at age 0"),
        ([3, 5, 8, 9], ["a", "a", "a", None], "No mode is stated for 1 failure"),
        ([10] * 4 + [20] * 7 + [30] * 4, None, "If they were found at inspections"),
    ],
)
def test_each_reason_for_doubt_is_told(ages, modes, words):
    assert words in " ".join(analysed(LifeSample.of(ages, [True] * len(ages)), modes).cautions)


def test_figures_past_the_oldest_part_are_marked():
    sample = Plant(200, watched_for=0.5).sample(np.random.default_rng(0))
    found = analysed(sample)
    lines = {line.split("  ")[0]: line for line in as_text(found).splitlines()}
    assert ("*" in lines["Mean life"], "*" in lines["Shape (beta)"]) == (True, False)
    assert "would pass the oldest age seen" in found.cautions[-1]
    assert "over 50 mean lives" in analysed(sample, period=1e7).why_no_spares
