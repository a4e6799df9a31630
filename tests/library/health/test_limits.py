"""The user's limits and the ISO zones, on simulated readings."""

import numpy as np
import pytest

from tests.rigs.health import AT_REST, RMS, Watched, joined, level, spells
from wearline.errors import InputError
from wearline.health.options import Limit

OIL = {"oil": Limit(watch=70, act=90)}
VELOCITY = "velocity (mm/s)"


def test_a_stated_class_raises_the_alarm_from_the_third_observation():
    columns = {VELOCITY: level(5, 6.0)}
    watched = Watched(columns, iso_class="medium-rigid")
    assert watched.alarms == ["ok", "ok", "act", "act", "act"]
    assert "over the 4.5 mm/s at which ISO 20816 zone D begins" in watched.why
    without = Watched(columns, iso_class="none", health=watched.health)
    assert (set(without.alarms), without.verdicts[-1].zone) == ({"ok"}, None)


def test_a_zone_is_held_for_three_days_of_running():
    watched = Watched({VELOCITY: joined(level(5, 6.0), level(100, 2.0))}, iso_class="medium-rigid")
    assert watched.alarms[5:].index("ok") == 72


def test_a_guessed_class_gives_the_zone_and_asks_but_raises_nothing():
    watched = Watched({VELOCITY: level(60, 12.0)})
    assert (set(watched.alarms), watched.verdicts[-1].zone) == ({"ok"}, "D")
    assert "please state its iso_class" in watched.why


@pytest.mark.parametrize(("sound", "alarm"), [(1.0, "watch"), (2.0, "plan"), (3.5, "plan"), (12.0, "watch")])
def test_a_guessed_zone_sharpens_a_rise_by_one_step_if_the_rise_took_it_there(sound, alarm):
    assert (
        Watched({VELOCITY: joined(level(100, sound, noise=0.01), level(9, 1.7 * sound, noise=0.01))}).alarms[-1]
        == alarm
    )


def test_a_velocity_with_no_unit_has_no_zone():
    assert Watched({"velocity": level(5, 6.0)}).verdicts[-1].zone is None


def test_a_limit_rises_promptly_and_does_not_flap():
    oil = joined(np.full(20, 60), np.tile([71, 69], 20), np.full(5, 95), np.full(30, 60))
    watched = Watched({RMS: level(95), "oil (bar)": oil}, limits=OIL)
    assert spells(watched.alarms) == ["ok", "watch", "act", "ok"]
    assert watched.alarms.index("act") == 62
    assert watched.verdicts[64].why == "The reading 'oil' is 95 bar, against your limit of 90 bar for act."


@pytest.mark.parametrize(("hours", "held_rows"), [(0.25, 32), (2, 10)])
def test_a_limit_is_held_for_a_shift_and_ten_readings(hours, held_rows):
    assert (
        Watched({"oil": joined(np.full(5, 95), np.full(80, 60))}, hours=hours, limits=OIL).alarms[5:].index("ok")
        == held_rows
    )


@pytest.mark.parametrize("every", [3, 6])
def test_a_missing_reading_is_no_vote(every):
    oil = np.where(np.arange(120) % every, np.nan, joined(np.full(60, 50), np.full(60, 150)))
    assert spells(Watched({RMS: level(120), "oil": oil}, limits=OIL).alarms) == ["ok", "act"]


def test_a_missing_reading_ends_no_alarm():
    assert Watched({RMS: level(90), "oil": joined(np.full(5, 95), np.full(85, np.nan))}, limits=OIL).alarms[-1] == "act"


@pytest.mark.parametrize(("title", "dead"), [(RMS, np.nan), (RMS, 0), (RMS, 0.2), (VELOCITY, 0)])
def test_a_limit_stands_with_the_vibration_sensor_dead(title, dead):
    columns = {title: joined(level(40), np.full(60, dead)), "oil": joined(np.full(90, 50), np.full(10, 150))}
    watched = Watched(columns, limits=OIL)
    assert watched.alarms[-1] == "act"
    assert "the alarm stands because the reading 'oil' was 150" in watched.why


def test_three_single_spikes_on_three_readings_raise_nothing():
    columns = {name: np.where(np.arange(30) == 20 + place, 95, 50) for place, name in enumerate("abc")}
    assert set(Watched(columns, limits=dict.fromkeys("abc", Limit(act=90))).alarms) == {"ok"}


def test_one_limit_s_hold_does_not_hide_another():
    columns = {"a": joined(np.full(5, 95), np.full(20, 50)), "b": np.full(25, 75)}
    assert spells(Watched(columns, limits=dict.fromkeys("ab", OIL["oil"])).alarms) == ["ok", "act", "watch"]


def test_a_changed_limit_lets_go_at_once():
    health = Watched({"oil": np.full(5, 95)}, limits=OIL).health
    assert Watched({"oil": [95]}, limits={"oil": Limit(act=100)}, health=health).alarms == ["ok"]


def test_a_lower_limit_needs_no_vibration():
    watched = Watched({"oil": [3, 3, 1, 1, 1]}, limits={"oil": Limit(plan=2, act=0.5, below=True)})
    assert (watched.alarms[-1], watched.stages[-1]) == ("plan", None)


def test_a_pressure_may_fall_while_the_machine_stands():
    columns = {RMS: joined(level(20), level(20, AT_REST)), "oil": joined(np.full(20, 3), np.zeros(20))}
    assert set(Watched(columns, limits={"oil": Limit(act=1, below=True)}).alarms) == {"ok"}


def test_a_limit_whose_reading_does_not_come_is_not_ok():
    watched = Watched({RMS: level(5), "oli": np.full(5, 99)}, limits=OIL)
    assert watched.alarms[-1] == "watch"
    assert "'oil' has a limit but does not come" in watched.why


@pytest.mark.parametrize("keys", [{}, {"watch": 2, "act": 1}, {"watch": 1, "act": 2, "below": True}])
def test_a_limit_out_of_order_is_refused(keys):
    with pytest.raises(InputError, match="limit"):
        Limit(**keys)
