"""Running or not, starts and stops, and dead sensors, on simulated readings."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from model_export.judging import judged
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
    return [verdict for _, verdict in judged(health_config, (observe(recipe, each) for each in snapshots))]


@pytest.mark.parametrize("keys", [{}, {"noise_g": 0.017}], ids=["noise unknown", "noise stated"])
def test_a_stopped_adxl345_is_idle_and_is_not_the_baseline(keys):
    verdicts = verdicts_of([adxl345(n, 0.0 if n < 30 else 0.06, **keys) for n in range(70)])
    assert spells(each.prognosis.status for each in verdicts) == ["idle", "starting", "no_model"]
    assert {each.prognosis.alarm for each in verdicts} == {"ok"}
    assert verdicts[-1].stage == "sound"


def test_a_smooth_machine_within_the_sensor_s_noise_shows_in_its_velocity():
    verdicts = verdicts_of([adxl345(n, 0.0 if n < 5 else 0.014, 24.0, noise_g=0.017) for n in range(12)])
    assert spells(each.prognosis.status for each in verdicts) == ["idle", "starting", "no_model"]


@pytest.mark.parametrize(("tilt", "status"), [(1.4, "idle"), (2.0, "no_model")])
def test_a_quiet_spectrum_is_noise_only_if_it_is_even(tilt, status):
    edges = [10, 50, 100, 200, 400, 800, 1600]
    bands = {
        f"band_{low}_{high} (g)": [1e-4 * (high - low) ** 0.5 * (tilt if low == 200 else 1)]
        for low, high in pairwise(edges)
    }
    assert Watched({RMS: [0.015], **bands}).statuses == [status]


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


def test_a_configured_level_also_wins_for_a_machine_smoother_than_the_default():
    assert set(Watched(level(20, AT_REST), idle_below=0.001).statuses) == {"no_model"}


@pytest.mark.parametrize(
    "told", [{"running": np.ones(160)}, {"speed (rpm)": np.full(160, 1480)}], ids=["flag", "speed"]
)
@pytest.mark.parametrize("rest", [AT_REST, 0.016])
def test_standstill_is_never_the_baseline_whatever_a_command_says(told, rest):
    watched = Watched({RMS: joined(level(60, rest), level(60), level(40, rest, seed=1)), **told})
    assert set(watched.alarms) == {"ok"}
    assert set(watched.statuses[120:]) == {"idle"}
    assert watched.verdicts[119].level.usual == pytest.approx(0.2, rel=0.05)
    assert "says that it runs, but it is as quiet as at a standstill" in watched.why


@pytest.mark.parametrize(("title", "rest", "running"), [("velocity (mm/s)", 0.4, 2.0), ("rms", 2, 30)])
def test_a_first_start_is_no_damage(title, rest, running):
    watched = Watched({title: joined(level(60, rest), level(60, running))})
    assert set(watched.alarms) == {"ok"}
    assert watched.verdicts[-1].level.usual == pytest.approx(running, rel=0.05)


@pytest.mark.parametrize(
    ("title", "before", "after", "rows"),
    [
        (RMS, 0.04, 0.2, 60),  # too loud to have been rest
        ("velocity (mm/s)", 0.8, 4.0, 60),
        ("rms", 2, 14, 60),  # without a unit only a tenfold leap is a start
        ("rms", 2, 30, 900),  # and only in its first weeks
    ],
)
def test_a_leap_from_a_level_that_was_no_rest_is_damage(title, before, after, rows):
    assert Watched({title: joined(level(rows, before), level(9, after))}).alarms[-1] == "act"


def test_a_smooth_machine_that_shows_in_its_velocity_is_not_taken_to_start_when_it_fails():
    growth = joined(np.ones(60), np.full(9, 4.0))
    assert Watched({RMS: level(69, 0.02 * growth), "velocity (mm/s)": level(69, growth)}).alarms[-1] == "act"


def test_a_late_first_start_without_a_unit_is_put_right_at_the_next_stop():
    watched = Watched({"rms": joined(level(900, 2), level(200, 30), level(5, 2), level(20, 30))})
    assert (watched.alarms[1000], watched.statuses[1103], watched.alarms[-1]) == ("act", "idle", "ok")


@pytest.mark.parametrize(("quiet", "status"), [(0.017, "idle"), (0.026, "no_model")])
def test_it_is_idle_up_to_twice_what_it_reads_at_rest(quiet, status):
    assert Watched(joined(level(30), level(30, 0.01), level(1, quiet))).statuses[-1] == status


@pytest.mark.parametrize(("low", "status"), [(0.015, "idle"), (0.024, "no_model")])
def test_a_first_stop_needs_a_fall_to_a_third(low, status):
    assert Watched(joined(level(30, 0.06), level(5, low, noise=0.005))).statuses[-1] == status


@pytest.mark.parametrize(("velocity", "status"), [(0.12, "idle"), (0.2, "no_model")])
def test_a_velocity_near_nothing_is_rest_from_the_first_row(velocity, status):
    assert set(Watched({"velocity (mm/s)": level(5, velocity)}).statuses) == {status}


def test_a_neighbour_does_not_start_a_machine_whose_velocity_has_read_zero():
    watched = Watched({"velocity (mm/s)": joined(np.zeros(5), level(40, 0.25), level(20, 0.7))})
    assert spells(watched.statuses) == ["idle", "starting", "no_model"]
    assert watched.statuses.count("idle") == 45


def test_a_noisy_velocity_does_not_hide_a_stop():
    columns = {RMS: joined(level(30, 0.5), level(30, 0.009)), "velocity (mm/s)": joined(level(30, 5), level(30, 0.8))}
    assert set(Watched(columns).statuses[30:]) == {"idle"}


@pytest.mark.parametrize(("speed", "status"), [(22, "idle"), (45, "no_model")])
def test_a_speed_under_a_fiftieth_of_the_highest_is_rest(speed, status):
    columns = {RMS: joined(level(20), level(3, 0.05)), "rpm": [1500] * 20 + [speed] * 3}
    assert Watched(columns).statuses[-1] == status


def test_a_slow_speed_explains_a_tenfold_fall_without_a_unit():
    columns = {"rms": joined(level(30, 40), level(9, 2)), "rpm": [3000] * 30 + [600] * 9}
    assert "idle" not in Watched(columns).statuses


def test_a_flag_that_is_logged_only_on_change_holds():
    flag = np.full(90, np.nan)
    flag[[0, 30, 60]] = 1, 0, 1
    watched = Watched({"temperature (C)": level(90, 60, noise=0.01), "running": flag})
    assert [row for row, status in enumerate(watched.statuses) if status == "idle"] == list(range(30, 60))


def test_a_current_tells_a_stop_where_there_is_no_vibration():
    watched = Watched({"current (A)": joined(np.zeros(10), level(30, 40), level(10, 0.5), level(30, 40, seed=1))})
    assert spells(watched.statuses) == ["idle", "no_model", "idle", "no_model"]


@pytest.mark.parametrize(("rough", "starting"), [(9, 9), (20, 13)])
def test_a_start_is_excused_for_two_minutes(rough, starting):
    watched = Watched(joined(level(60), level(5, AT_REST), level(rough, 1.5)), hours=9.9 / 3600)
    assert watched.statuses.count("starting") == starting


@pytest.mark.parametrize(("rough", "alarm"), [(12, "ok"), (22, "act")])
def test_only_the_last_half_minute_before_a_stop_is_taken_for_coasting_down(rough, alarm):
    watched = Watched(joined(level(60), level(rough, 1.5), level(5, AT_REST)), hours=2 / 3600)
    assert watched.alarms[-1] == alarm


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


@pytest.mark.parametrize("quiet", [level(200, AT_REST), np.tile([AT_REST, 0, 0, 0.001], 50)], ids=["fine", "coarse"])
def test_a_quiet_reading_that_changes_is_no_dead_sensor(quiet):
    watched = Watched({RMS: joined(level(60), quiet), "running": np.ones(260)})
    assert (set(watched.statuses[60:]), set(watched.alarms)) == ({"idle"}, {"ok"})


@pytest.mark.parametrize(("equal", "status"), [(20, "no_model"), (30, "flat")])
def test_a_reading_is_frozen_after_24_equal_rows(equal, status):
    assert Watched(joined(level(60), np.full(equal, 0.2))).statuses[-1] == status


def test_a_velocity_that_stays_at_zero_while_the_machine_is_said_to_run_is_a_dead_sensor():
    watched = Watched({"velocity (mm/s)": np.zeros(40), "running": np.ones(40)})
    assert (watched.statuses[-1], watched.alarms[-1]) == ("flat", "watch")


def test_one_gapped_snapshot_raises_nothing_but_a_run_of_them_does():
    snapshots = [adxl345(n, 0.06) for n in range(6)]
    verdicts = verdicts_of([replace(each, gaps=int(n in (1, 3, 4, 5))) for n, each in enumerate(snapshots)])
    assert [each.prognosis.alarm for each in verdicts] == ["ok"] * 5 + ["watch"]
