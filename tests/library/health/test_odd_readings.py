"""Lost channels, loggers' marks, knocks and wrong speeds, on simulated readings."""

import numpy as np
import pytest

from tests.rigs.health import RMS, Watched, joined, level, spells

RISING = joined(level(200), level(100, 0.2 * np.geomspace(1, 8, 100)))


def test_an_axis_that_stops_coming_is_named_until_it_is_back():
    patchy = level(300, seed=1)
    patchy[200:250] = np.nan
    watched = Watched({"x_rms (g)": level(300), "y_rms (g)": patchy})
    assert spells(watched.alarms) == ["ok", "watch", "ok"]
    assert "'y_rms' has stopped coming" in watched.verdicts[240].why
    assert "damaged" not in watched.stages


def test_columns_that_take_turns_raise_no_alarm_and_still_show_damage():
    is_even = np.arange(len(RISING)) % 2 == 0
    columns = {"x_rms (g)": np.where(is_even, RISING, np.nan), "y_rms (g)": np.where(is_even, np.nan, 3 * RISING)}
    watched = Watched(columns)
    assert set(watched.alarms[:200]) == {"ok"}
    assert watched.alarms[-1] == "act"


@pytest.mark.parametrize("mark", [-1, -999, 9999, 65535])
def test_a_logger_s_mark_for_no_value_is_a_missing_reading(mark):
    watched = Watched(joined(level(100), np.full(20, mark), level(100)))
    assert watched.statuses[110] == "readings_missing"
    assert spells(watched.alarms) == ["ok", "watch", "ok"]
    assert "damaged" not in watched.stages


def test_a_knock_is_withdrawn_within_hours_and_does_not_hide_later_damage():
    knock = joined(level(500), level(12, 20.0))
    calm = level(1000, seed=1)
    watched = Watched(joined(knock, calm, level(200, 0.2 * np.geomspace(1, 8, 200))), hours=10 / 3600)
    assert watched.alarms[len(knock)] == "act"
    assert watched.alarms[len(knock) + len(calm) - 1] == "ok"
    assert watched.alarms[-1] == "act"


@pytest.mark.parametrize("repeats", [False, True], ids=["left out", "repeated"])
def test_a_value_that_is_logged_only_on_change_holds(repeats):
    velocity = level(600, 1.2)
    for start in range(40, 600, 70):
        velocity[start : start + 60] = velocity[start - 1] if repeats else np.nan
    watched = Watched({"velocity (mm/s)": velocity, "temperature (C)": level(600, 55)}, hours=1 / 60, dated=True)
    assert (set(watched.statuses), set(watched.alarms)) == ({"no_model"}, {"ok"})


def test_it_holds_for_two_hours_and_no_longer():
    velocity = joined(level(60, 1.2), np.full(130, np.nan))
    watched = Watched({"velocity (mm/s)": velocity, "temperature (C)": level(190, 55)}, hours=1 / 60, dated=True)
    assert watched.alarms.index("watch") == watched.statuses.index("readings_missing") == 179


def test_one_long_outage_does_not_excuse_the_next():
    patchy = joined(level(50), np.full(300, np.nan), level(50, seed=1), np.full(20, np.nan))
    assert Watched({"x_rms (g)": level(420), "y_rms (g)": patchy}).alarms[-1] == "watch"


def test_a_temperature_may_be_away_for_a_day():
    watched = Watched({RMS: level(80), "temperature (C)": joined(level(50, 55), np.full(30, np.nan))}, dated=True)
    assert watched.alarms.index("watch") == 73
    assert "'temperature' has stopped coming" in watched.why


def test_a_raised_axis_that_stops_coming_has_not_calmed_down():
    lost = joined(level(200), level(20, 0.8), np.full(80, np.nan))
    assert Watched({"x_rms (g)": level(300), "y_rms (g)": lost}).alarms[-1] == "act"


def test_one_wild_speed_does_not_make_the_true_ones_look_like_rest():
    speed = np.full(200, 1480.0)
    speed[[0, 100]] = 1e6
    statuses = Watched({RMS: level(200), "speed (rpm)": speed}).statuses
    assert "idle" not in statuses[20:]


def test_a_machine_that_vibrates_while_its_speed_says_rest_is_pointed_out():
    watched = Watched({RMS: level(150), "speed (rpm)": joined(np.full(100, 1480.0), np.zeros(50))})
    assert watched.statuses[-1] == "idle"
    assert "vibrates as if it ran" in watched.why
