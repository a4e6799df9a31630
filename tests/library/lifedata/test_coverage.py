"""Whether bounds, ranges and verdicts come true as often as they claim, on simulated lives."""

import numpy as np
import pytest

from tests.rigs.lives import SCALE, Plant, bounds_held, spares_held
from wearline.lifedata.goodness import is_poor_fit
from wearline.lifedata.kaplan_meier import fit_kaplan_meier
from wearline.lifedata.replacement import Advice, cheapest_replacement
from wearline.lifedata.sample import LifeSample
from wearline.lifedata.weibull import fit_weibull


@pytest.mark.parametrize(
    "plant",
    [
        Plant(4),
        Plant(100, watched_for=0.5),
        Plant(30, oldest_entry=1.2, watched_for=1.5),
        Plant(15, inspected_every=0.4),
    ],
    ids=["four failures", "mostly running", "late entry", "intervals"],
)
def test_the_bounds_hold_the_truth_nine_times_in_ten(plant):
    assert bounds_held(plant, 200) == pytest.approx({"shape": 0.9, "b10": 0.9, "mean": 0.9}, abs=0.055)


def test_the_range_of_spares_holds_what_then_happens(monkeypatch):
    monkeypatch.setattr("wearline.lifedata.spares._MOST_TRIALS", 200)
    held = spares_held(Plant(50, watched_for=0.7), period=SCALE, fleets=150)
    assert 0.85 <= held["range"] <= 0.96
    assert held["stock"] >= 0.92


def test_kaplan_meier_finds_the_truth_through_late_entry_and_overlapping_intervals():
    plant = Plant(1500, oldest_entry=1, share_new=0.3, watched_for=2, inspected_every=0.2, own_schedules=True)
    ages = np.array([400.0, 800, 1200])
    curve = fit_kaplan_meier(plant.sample(np.random.default_rng(0)))
    assert curve.at(ages) == pytest.approx(np.exp(-((ages / SCALE) ** 2)), abs=0.06)


def share_called_poor(samples):
    return np.mean([is_poor_fit(sample, fit_weibull(sample).best) for sample in samples])


def test_a_weibull_is_seldom_called_poor_and_a_bathtub_nearly_always():
    random = np.random.default_rng(0)
    plant = Plant(60, oldest_entry=1, share_new=0.5, watched_for=3)
    assert share_called_poor(plant.sample(random) for _ in range(100)) <= 0.07
    bathtubs = (np.minimum(8 * random.weibull(0.5, 60), random.weibull(5, 60)) for _ in range(30))
    assert share_called_poor(LifeSample.of(lives, np.ones(60, bool)) for lives in bathtubs) >= 0.9


def test_random_failures_are_seldom_told_to_replace():
    random = np.random.default_rng(0)
    fits = [fit_weibull(Plant(8, shape=1).sample(random)) for _ in range(25)]
    advice = [cheapest_replacement([fit], 10, 0.9).advice for fit in fits]
    assert advice.count(Advice.REPLACE) <= 2
    assert advice.count(Advice.UNSURE) >= 5  # the best fit alone would have advised these
