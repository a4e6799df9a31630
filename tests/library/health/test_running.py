"""Running or not, starts and stops, and dead sensors, on simulated readings."""

from dataclasses import replace

import numpy as np
import pytest

from model_export.judging import judged, screened
from tests.rigs.health import AT_REST, RMS, Watched, joined, level, spells
from wearline.features.catalogue import feature_readings
from wearline.features.extract import observe
from wearline.features.recipe import default_recipe
from wearline.health.config import HealthConfig
from wearline.snapshot import Snapshot

RATE_HZ = 3200.0
ADXL345_NOISE_G = np.array([[0.012], [0.012], [0.017]])


def adxl345(seed, tone_g=0.0, hertz=49.0, **keys):
    noise = ADXL345_NOISE_G * np.random.default_rng(seed).normal(size=(3, 2048))
    tone = tone_g * 2**0.5 * np.sin(2 * np.pi * hertz * np.arange(2048) / RATE_HZ)
    return Snapshot(noise + tone + [[0], [0], [1]], RATE_HZ, ("x", "y", "z"), age_s=600.0 * seed, **keys)


def verdicts_of(snapshots):
    recipe = default_recipe(snapshots[0].layout)
    health_config = HealthConfig(feature_readings(recipe), "hours", recipe)
    return [
        verdict
        for _, verdict in judged(health_config, screened(health_config, (observe(recipe, s) for s in snapshots)))
    ]


@pytest.mark.parametrize("keys", [{}, {"noise_g": 0.017}], ids=["noise unknown", "noise stated"])
def test_a_stopped_adxl345_is_idle_and_is_not_the_baseline(keys):
    verdicts = verdicts_of([adxl345(n, 0.0 if n < 30 else 0.06, **keys) for n in range(70)])
    assert spells(each.prognosis.status for each in verdicts) == ["idle", "starting", "no_model"]
    assert {each.prognosis.alarm for each in verdicts} == {"ok"}
    assert verdicts[-1].stage == "sound"


def test_a_smooth_machine_within_the_sensor_s_noise_shows_in_its_velocity():
    verdicts = verdicts_of([adxl345(n, 0.0 if n < 5 else 0.014, 24.0, noise_g=0.017) for n in range(12)])
    assert spells(each.prognosis.status for each in verdicts) == ["idle", "starting", "no_model"]


def test_a_noisy_sensor_that_was_fitted_at_rest_learns_so_at_the_first_start():
    watched = Watched(joined(level(60, 0.016), level(60), level(20, 0.016), level(20, seed=1)))
    assert set(watched.alarms) == {"ok"}
    assert set(watched.statuses[120:140]) == {"idle"}
    assert watched.verdicts[-1].level.usual == pytest.approx(0.2, rel=0.05)


def test_a_gradual_rise_from_a_very_low_level_is_damage_and_not_a_start():
    watched = Watched(joined(level(100, 0.015), level(60, 0.015 * np.geomspace(1, 8, 60))))
    assert watched.alarms[-1] == "act"


@pytest.mark.parametrize(
    ("title", "running", "rest"), [("rms (mg)", 200, 15), ("velocity (mm/s)", 1.2, 0.2), ("rms", 40, 2)]
)
def test_a_stop_is_learnt_from_the_fall_and_its_time_does_not_count(title, running, rest):
    watched = Watched({title: joined(level(30, running), level(40, rest), level(30, running, seed=1))}, dated=True)
    assert spells(watched.statuses) == ["no_model", "idle", "no_model"]
    assert watched.observations[-1].age == 58


@pytest.mark.parametrize(
    ("columns", "options"),
    [({"running": [1] * 20 + [0] * 20}, {}), ({"rpm": [1500] * 20 + [3] * 20}, {}), ({}, {"idle_below": 0.15})],
)
def test_a_flag_a_speed_or_a_configured_level_wins(columns, options):
    values = joined(level(20), level(20, 0.1))
    assert spells(Watched({RMS: values, **columns}, **options).statuses) == ["no_model", "idle"]
    assert set(Watched(values).statuses) == {"no_model"}


@pytest.mark.parametrize(("columns", "options"), [({"running": [1] * 20}, {}), ({}, {"idle_below": 0.001})])
def test_they_also_win_for_a_machine_smoother_than_the_default(columns, options):
    assert set(Watched({RMS: level(20, AT_REST), **columns}, **options).statuses) == {"no_model"}


@pytest.mark.parametrize(("rough", "hours"), [(2, 1.0), (8, 2 / 3600)])
def test_rough_starts_and_stops_leave_no_alarm_standing(rough, hours):
    cycle = joined(level(rough, 1.5), level(60), level(rough, 1.5), level(20, AT_REST))
    values = joined(level(60), level(rough, 1.5), level(20, AT_REST), *[cycle] * 4)
    watched = Watched({RMS: values, "velocity (mm/s)": 5 * values}, hours=hours)
    raised = [row for row, alarm in enumerate(watched.alarms) if alarm != "ok"]
    assert all(watched.statuses[row] == "no_model" and values[row] > 1 for row in raised)
    assert not raised or rough > 2
    assert watched.stages[-1] == "sound"


def test_true_damage_holds_its_alarm_through_an_idle_spell():
    watched = Watched(joined(level(100), level(10, 1.0), level(200, AT_REST)))
    assert spells(watched.alarms) == ["ok", "act"]
    assert watched.why.startswith("The machine is not running; the alarm stands because it has shown damage")


def test_a_machine_that_runs_only_briefly_is_judged_too():
    growth = joined(np.ones(250), np.full(60, 5.0))
    values = np.ravel([[*run, AT_REST] for run in (level(620).reshape(-1, 2) * growth[:, np.newaxis])])
    watched = Watched(values)
    assert spells(watched.stages) == ["learning", "sound", "damaged"]
    assert watched.alarms[-1] == "act"


@pytest.mark.parametrize(
    ("dead", "status"), [(np.zeros(40), "flat"), (np.full(40, np.nan), "readings_missing"), (np.full(40, 0.2), "flat")]
)
def test_a_dead_sensor_is_not_ok_and_the_alarm_clears_when_it_is_back(dead, status):
    watched = Watched(joined(level(60), dead, level(3)))
    assert (watched.statuses[99], watched.alarms[99]) == (status, "watch")
    assert "check" in watched.verdicts[99].why
    assert watched.alarms[-1] == "ok"


def test_a_sensor_that_has_fallen_off_a_running_machine_is_dead():
    watched = Watched({RMS: joined(level(60), level(5, AT_REST)), "running": np.ones(65)})
    assert (watched.statuses[-1], watched.alarms[-1]) == ("flat", "watch")


def test_one_gapped_snapshot_raises_nothing_but_a_run_of_them_does():
    snapshots = [adxl345(n, 0.06) for n in range(6)]
    verdicts = verdicts_of([replace(each, gaps=int(n in (1, 3, 4, 5))) for n, each in enumerate(snapshots)])
    assert [each.prognosis.alarm for each in verdicts] == ["ok"] * 5 + ["watch"]
