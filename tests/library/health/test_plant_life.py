"""Months in a plant, where damage goes quiet, loads drift and sensors stick. The readings are simulated."""

import numpy as np
import pytest
from scipy.signal import lfilter

from tests.rigs.health import RMS, Watched, joined, level, spells
from wearline.health.options import Limit
from wearline.health.state import with_new_part

BEARING = "bearing temperature (C)"
AMBIENT = "ambient (C)"
CURRENT = "current (A)"
VELOCITY = "velocity (mm/s)"


def steps(*parts, noise=0.02, seed=0):
    """From (rows, value) pairs."""
    values = joined(*(np.full(rows, float(value)) for rows, value in parts))
    return level(len(values), values, noise, seed)


def test_damage_that_went_quiet_for_a_while_never_becomes_the_ceiling():
    watched = Watched(steps((40, 0.2), (30, 0.8), (14, 0.2), (170, 0.8)), hours=24, dated=True)
    assert spells(watched.alarms) == ["ok", "act", "ok", "act"]


def test_without_the_ambient_a_season_is_taken_in_but_a_hot_bearing_is_not():
    season = 55 + 12 * (1 - np.cos(np.arange(400) / 58))
    assert set(Watched({BEARING: season + level(400, 1.0, 0.3)}, hours=24, dated=True).alarms) == {"ok"}
    hot = joined(np.full(30, 55.0), np.linspace(55, 105, 10), np.full(200, 105.0))
    assert Watched({BEARING: hot + level(240, 1.0, 0.3)}, hours=24, dated=True).alarms[-1] == "act"
    creeping = joined(np.full(30, 55.0), np.linspace(55, 105, 100), np.full(600, 105.0))
    watched = Watched({BEARING: creeping + level(730, 1.0, 0.3)}, hours=24, dated=True, sensitivity="low")
    assert "ok" not in watched.alarms[130:]


def test_light_weekends_end_an_alarm_only_once():
    weeks = np.tile(np.repeat([1.0, 0.25], [60, 24]), 12)
    watched = Watched(weeks * steps((252, 0.2), (756, 0.8)), hours=2, dated=True)
    assert spells(watched.alarms) == ["ok", "act", "ok", "act"]


def test_a_repair_that_leaves_it_a_little_rougher_still_ends_act():
    watched = Watched(steps((200, 0.2), (50, 0.8), (10, 0.003), (40, 0.275), noise=0.005), dated=True)
    assert spells(watched.alarms) == ["ok", "act", "ok"]


@pytest.mark.parametrize(
    ("title", "usual", "then", "words"),
    [(RMS, 0.2, 0.8, "times what the other loads suggest"), (BEARING, 55, 105, "above what the other loads suggest")],
)
@pytest.mark.parametrize("jitter", [0.002, 0.02])
def test_damage_that_comes_with_a_new_load_is_pointed_out(title, usual, then, words, jitter):
    load = steps((300, 60), (100, 75), noise=jitter, seed=1)
    watched = Watched({title: steps((300, usual), (100, then), noise=0.005), "load (%)": load}, hours=3, dated=True)
    assert set(watched.alarms[:300]) == {"ok"}
    assert "ok" not in watched.alarms[310:]
    assert words in watched.why or (jitter == 0.02 and watched.stages[-1] == "damaged")


def test_one_wild_reading_at_a_new_load_raises_no_lasting_alarm():
    columns = {RMS: steps((300, 0.2), (1, 20), (40, 0.2)), "load (%)": steps((300, 60), (41, 80), noise=0.002)}
    assert Watched(columns, hours=3, dated=True).alarms[-1] == "ok"


@pytest.mark.parametrize(("title", "base", "slope"), [(BEARING, 30, 0.4), (CURRENT, 5, 0.5)])
@pytest.mark.parametrize("rows_of_change", [1, 560])
def test_a_sound_machine_whose_load_steps_or_creeps_up_stays_ok(title, base, slope, rows_of_change):
    load = joined(np.full(100, 40.0), np.linspace(95, 40, rows_of_change)[::-1], np.full(100, 95.0))
    columns = {title: level(len(load), base + slope * load, 0.005), "load (%)": load, AMBIENT: level(len(load), 15)}
    assert set(Watched(columns, hours=3, dated=True).alarms) == {"ok"}


def test_a_slow_rise_is_not_put_down_to_the_load_or_the_season():
    rows = np.arange(600)
    ambient = 15 - 10 * np.cos(rows / 232)
    load = np.random.default_rng(0).uniform(40, 100, 600)
    bearing = 30 + ambient + load / 10 + np.maximum(rows - 120, 0) / 30 + level(600, 1.0, 0.3)
    assert Watched({BEARING: bearing, AMBIENT: ambient, "load (%)": load}, hours=6, dated=True).alarms[-1] != "ok"


@pytest.mark.parametrize(("cause", "before", "after"), [("load (%)", 60, 80), ("speed (rpm)", 1200, 1400)])
@pytest.mark.parametrize(("rms", "words"), [(0.8, "The repair has not worked"), (0.22, "the repair has worked")])
def test_a_repair_is_judged_at_another_speed_or_load_too(cause, before, after, rms, words):
    worn = Watched({RMS: steps((200, 0.2), (30, 0.8)), cause: np.full(230, before)}, dated=True)
    mended = Watched({RMS: level(20, rms), cause: np.full(20, after)}, dated=True, health=with_new_part(worn.health))
    assert words.lower() in mended.why.lower()


@pytest.mark.parametrize(
    ("columns", "alarms"),
    [
        ({VELOCITY: steps((300, 0.6), (200, 2.5)), CURRENT: steps((300, 0), (200, 40))}, ["ok"]),
        ({VELOCITY: steps((300, 0.8), (200, 2.0)), CURRENT: steps((300, 0.2), (200, 30))}, ["ok"]),
        ({CURRENT: steps((900, 0.1), (200, 40))}, ["ok"]),
        ({BEARING: steps((300, 20), (200, 60)), AMBIENT: steps((500, 20), seed=1)}, ["ok"]),
        ({RMS: steps((300, 0.02), (200, 0.1)), CURRENT: steps((500, 30))}, ["ok", "act"]),
    ],
    ids=[
        "shaken by its neighbour",
        "shaken much",
        "by current alone",
        "by temperature alone",
        "smooth, and then damaged",
    ],
)
def test_a_first_start_is_told_from_damage_by_the_current_or_the_warmth(columns, alarms):
    watched = Watched(columns, dated=True)
    assert (spells(watched.alarms), watched.statuses[-1]) == (alarms, "no_model")


def test_a_sensor_that_has_fallen_off_is_noticed_by_the_current():
    watched = Watched({RMS: steps((200, 0.2), (20, 0.004)), CURRENT: steps((220, 30))}, dated=True)
    assert watched.alarms[200:].index("watch") == 9
    assert "draws its usual current" in watched.why
    stopped = Watched({RMS: steps((200, 0.2), (20, 0.004)), CURRENT: steps((200, 30), (20, 0.2))}, dated=True)
    assert set(stopped.alarms) == {"ok"}


def test_a_dead_tachometer_raises_watch_and_does_not_silence_a_limit():
    columns = {RMS: steps((240, 0.2)), "speed (rpm)": steps((200, 1480), (40, 0)), "oil": steps((225, 60), (15, 150))}
    assert spells(Watched(columns, dated=True, limits={"oil": Limit(act=90)}).alarms) == ["ok", "watch", "act"]


@pytest.mark.parametrize(("title", "usual"), [("y_rms (g)", 0.2), (BEARING, 60)])
@pytest.mark.parametrize("share", [1, 0])
def test_one_stuck_reading_among_live_ones_is_noticed(title, usual, share):
    stuck = joined(level(200, usual), np.full(60, usual * share))
    watched = Watched({"x_rms (g)": level(260), title: stuck}, dated=True)
    assert spells(watched.alarms) == ["ok", "watch"]
    assert "has stopped coming or changing" in watched.why


def test_a_coarse_temperature_may_rest_for_days():
    degrees = joined(np.repeat(np.tile([60.0, 61.0], 20), 6), np.full(200, 61.0))
    assert set(Watched({RMS: level(440), BEARING: degrees}, dated=True).alarms) == {"ok"}


def test_a_restart_is_no_first_start_however_long_it_stood_beside_a_running_neighbour():
    columns = {
        VELOCITY: steps((200, 2), (50, 8), (150, 0.7), (20, 8)),
        CURRENT: steps((250, 30), (150, 0.1), (20, 30), seed=1),
    }
    assert Watched(columns, dated=True).alarms[-1] == "act"


@pytest.mark.parametrize(("amps", "alarm"), [(0.0, "ok"), (0.7, "ok"), (1.5, "watch")])
def test_a_standby_machine_that_its_neighbour_shakes_is_believed_to_stand_if_it_draws_no_current(amps, alarm):
    columns = {VELOCITY: level(50, 1.7), CURRENT: level(50, amps), "running": np.zeros(50)}
    assert Watched(columns, dated=True).alarms[-1] == alarm


def lagged(degrees, rows):
    """As a casing follows its heat."""
    return lfilter([1 / rows], [1, 1 / rows - 1], degrees - degrees[0]) + degrees[0]


@pytest.mark.parametrize(
    ("cause", "before", "after", "degrees"), [("load (%)", 90, 20, (68, 37)), ("speed (rpm)", 1200, 1450, (51, 70))]
)
def test_a_sound_bearing_may_take_hours_to_settle_at_a_new_speed_or_load(cause, before, after, degrees):
    columns = {
        BEARING: lagged(steps((1440, degrees[0]), (500, degrees[1]), noise=0), 12) + level(1940, 1.0, 0.3),
        cause: steps((1440, before), (500, after), noise=0.002),
        AMBIENT: level(1940, 20),
    }
    assert set(Watched(columns, hours=1 / 6, dated=True).alarms) == {"ok"}
