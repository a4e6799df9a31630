"""Features and the update step."""

import pickle
from functools import partial

import numpy as np
import pywt
from scipy import stats

from model_export.histories.loading import load_fleet
from model_export.training import train_model
from tests.bench.speed.measuring import side_by_side, two_transforms
from tests.rigs.data import public_data
from tests.rigs.signals import signal_matrix
from wearline.features.extract import extract
from wearline.features.moments import moments
from wearline.features.recipe import default_recipe
from wearline.features.wavelets import relative_energies
from wearline.model.file import model_bytes
from wearline.model.update import State, update
from wearline.snapshot import Layout

FOREST_ROWS = 5000


def our_fifteen(samples):
    centred = samples - samples.mean(axis=1, keepdims=True)
    return np.hstack([moments(centred), relative_energies(centred)])


def plain_fifteen(samples):
    rows = []
    for channel in samples:
        channel = channel - channel.mean()
        rms = np.sqrt(np.mean(channel**2))
        energies = np.array([np.sum(level**2) for level in pywt.wavedec(channel, "db10", "periodization", level=10)])
        shape = [stats.kurtosis(channel, fisher=False), np.abs(channel).max() / rms, stats.skew(channel)]
        rows.append([rms, *shape, np.ptp(channel), *(100 * energies[:0:-1] / energies.sum())])
    return np.array(rows)


def tsfel_nearest(samples):
    """It has no crest factor, and its wavelet energies are of a continuous transform at ten scales."""
    import tsfel

    simple = (tsfel.rms, tsfel.kurtosis, tsfel.skewness, tsfel.pk_pk_distance)
    return [[*(each(x) for each in simple), tsfel.wavelet_energy(x, 25600, max_width=11)] for x in samples]


def features(folder):
    samples = np.random.default_rng(0).normal(size=(2, 2560))
    np.testing.assert_allclose(our_fifteen(samples), plain_fifteen(samples), rtol=1e-9)
    works = [partial(work, samples) for work in (our_fifteen, plain_fifteen, tsfel_nearest)]
    ours, plain, other = 1e6 * side_by_side(*works)
    yield [
        "Fifteen features, 2 x 2,560 samples",
        f"{ours:.0f} µs",
        f"scipy and `wavedec`, {plain:,.0f} µs",
        f"{plain / ours:.1f} times faster",
        "5",
    ]
    yield ["The same", f"{ours:.0f} µs", f"TSFEL's nearest, {other:,.0f} µs", f"{other / ours:.0f} times faster", ""]


def all_features(folder):
    samples = np.random.default_rng(0).normal(size=(2, 2560))
    recipe = default_recipe(Layout(25600, 2560, ("h", "v")))
    ours, floor = 1e6 * side_by_side(partial(extract, recipe, samples, 25600), partial(two_transforms, samples))
    yield [
        "All default features",
        f"{ours:.0f} µs",
        f"`wavedec` and `rfft`, {floor:.0f} µs",
        f"{ours / floor:.2f} times",
        "1.6",
    ]


def one_update(folder):
    """On FD001. The forest has scikit-survival's defaults, and reads signals that are already made."""
    from sksurv.ensemble import RandomSurvivalForest
    from sksurv.util import Surv

    fleet = load_fleet(public_data("cmapss/train_FD001.txt.gz"))
    model = train_model(fleet, "index")
    signals = signal_matrix(model.estimator.signals, fleet)
    left = fleet.lives[fleet.unit_of_row] - fleet.ages
    rows = np.random.default_rng(0).choice(len(left), FOREST_ROWS, replace=False)
    forest = RandomSurvivalForest(n_estimators=50, random_state=0, n_jobs=-1)
    forest.fit(signals[rows], Surv.from_arrays(np.ones(len(rows), bool), left[rows] + 1)).set_params(n_jobs=1)
    state = State()
    observations = list(fleet.histories[0].observations())
    for observation in observations[:150]:
        state, _ = update(model, state, observation)
    ours, theirs = 1e6 * side_by_side(
        partial(update, model, state, observations[150]),
        partial(forest.predict_survival_function, signals[150:151], return_array=True),
    )
    yield [
        "One update",
        f"{ours:.0f} µs",
        f"survival forest, {theirs:,.0f} µs",
        f"{theirs / ours:.0f} times faster",
        "15",
    ]
    size = len(model_bytes(model))
    other = len(pickle.dumps(forest))
    yield [
        "Its model",
        f"{size / 1e3:.0f} KB",
        f"that forest, {other / 1e6:.0f} MB",
        f"{other / size:,.0f} times smaller",
        "500",
    ]
