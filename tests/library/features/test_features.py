import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from wearline.errors import InputError
from wearline.features.catalogue import feature_readings
from wearline.features.extract import extract, observe
from wearline.features.recipe import default_recipe
from wearline.snapshot import Layout, Snapshot

RATE = 25600.0
TIME = np.arange(2560) / RATE


def features(samples, rate=RATE):
    recipe = default_recipe(Layout(rate, len(samples), ("h",)))
    names = [reading.name.removeprefix("h_") for reading in feature_readings(recipe)]
    return dict(zip(names, extract(recipe, np.array([samples]), rate), strict=True))


def rough(count=2560):
    return np.random.default_rng(1).gamma(2.0, size=count)


def test_moments_agree_with_scipy():
    samples, found = rough(), features(rough())
    assert found["kurtosis"] == pytest.approx(stats.kurtosis(samples, fisher=False))
    assert found["skewness"] == pytest.approx(stats.skew(samples))
    assert found["rms"] == pytest.approx(samples.std())
    assert found["peak_to_peak"] == pytest.approx(np.ptp(samples))
    assert found["crest_factor"] == pytest.approx(np.abs(stats.zscore(samples)).max())


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("count", [2560, 4096, 1001, 200, 10, 513, 2561, 25_601, 170_000])
def test_wavelet_energies_agree_with_wavedec(count):
    samples = rough(count)
    energies = [np.sum(c**2) for c in pywt.wavedec(samples - samples.mean(), "db10", "periodization", level=10)]
    found = features(samples)
    expected = 100 * np.array(energies[:0:-1]) / sum(energies)
    assert [found[f"wavelet_{level}"] for level in range(1, 11)] == pytest.approx(expected, abs=1e-9)


def test_band_energies_agree_with_scipy_periodogram():
    frequencies, density = signal.periodogram(rough(), RATE, "hann")
    inside = (frequencies >= 800) & (frequencies < 1600)
    assert features(rough())["band_800_1600"] ** 2 == pytest.approx(density[inside].sum() * 10)


def test_a_sine_has_its_known_answers():
    found = features(2 * np.sin(2 * np.pi * 160 * TIME))
    assert [found[name] for name in ("rms", "kurtosis", "crest_factor", "peak_to_peak", "skewness")] == pytest.approx(
        [2**0.5, 1.5, 2**0.5, 4, 0], abs=1e-9
    )
    assert found["band_100_200"] == pytest.approx(2**0.5)
    assert found["band_400_800"] < 1e-6
    assert found["wavelet_7"] > 80  # 100-200 Hz
    assert found["velocity_rms"] == pytest.approx(2**0.5 * 9806.65 / (2 * np.pi * 160), rel=0.005)


def test_velocity_leaves_out_what_lies_above_1000_hz():
    assert features(np.sin(2 * np.pi * 3000 * TIME))["velocity_rms"] < 1e-6


@given(st.floats(-16, 16))
def test_gravity_and_offset_are_not_vibration(offset):
    assert features(rough() + offset) == pytest.approx(features(rough()), rel=1e-6, abs=1e-9)


@pytest.mark.parametrize(("value", "fault"), [(1.0, "flat"), (np.nan, "non_finite"), (np.inf, "non_finite")])
def test_a_useless_snapshot_is_named(value, fault):
    snapshot = Snapshot(np.full((1, 256), value), RATE, ("h",), 0.0)
    assert observe(default_recipe(snapshot.layout), snapshot).fault == fault


def test_channels_match_by_name_or_else_by_position():
    recipe = default_recipe(Layout(RATE, 2560, ("h", "v")))
    assert recipe.channel_order(Layout(RATE * 1.05, 2560, ("x", "V", "H")), "it") == [2, 1]
    assert recipe.channel_order(Layout(RATE * 0.95, 2560, ("ch1", "ch2")), "it") == [0, 1]


@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        (Layout(RATE * 1.11, 2560, ("h", "v")), "sample rate of 28416 Hz"),
        (Layout(RATE, 2048, ("h", "v")), "snapshot length of 2048"),
        (Layout(RATE, 2560, ("x", "y")), "channels x, y"),
        (Layout(RATE, 2560, ("ch1",)), "channels ch1"),
    ],
)
def test_a_source_that_does_not_fit_is_refused(layout, cause):
    with pytest.raises(InputError, match=cause):
        default_recipe(Layout(RATE, 2560, ("h", "v"))).channel_order(layout, "it")


def test_a_longer_snapshot_gives_the_features_of_its_start_and_a_tenth_off_the_rate_fits():
    recipe = default_recipe(Layout(RATE, 2560, ("h",)))
    samples_g = np.random.default_rng(0).normal(size=(1, int(RATE)))
    whole, start = (observe(recipe, Snapshot(part, RATE, ("h",))) for part in (samples_g, samples_g[:, :2560]))
    assert whole.fault is None
    assert np.array_equal(whole.values, start.values)
    assert [observe(recipe, Snapshot(samples_g, share * RATE, ("h",))).fault for share in (0.9, 1.1, 1.12)] == [
        None,
        None,
        "misfit",
    ]
