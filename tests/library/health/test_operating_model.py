"""Speed and load, on simulated readings."""

import numpy as np
import pytest

from tests.rigs.health import RMS, Watched, joined, level, spells


@pytest.mark.parametrize("title", ["speed (rpm)", "load (%)"])
def test_an_operating_point_that_it_has_not_met_is_learnt_and_damage_shows_at_any(title):
    point = joined(np.full(100, 1000), np.full(100, 2500), np.random.default_rng(0).uniform(900, 3000, 400))
    growth = joined(np.ones(540), np.full(60, 2.5))
    values = level(600, 0.2 * (point / 1000) ** 1.3 * growth)
    watched = Watched({RMS: values, title: point})
    assert set(watched.alarms[:540]) == {"ok"}
    assert f"at a {title.split()[0]} that is new" in watched.verdicts[100].why
    assert watched.stages[555] == "damaged"
    assert f"its usual level for this {title.split()[0]} since" in watched.why
    assert Watched(values[:200]).alarms[-1] != "ok"  # the same readings, without it


@pytest.mark.parametrize("slowest", [300, 1200])
def test_slow_damage_shows_as_soon_on_a_drive_as_at_a_fixed_speed(slowest):
    speed = np.random.default_rng(1).uniform(slowest, 3000, 1200)
    values = level(1200, 0.2 * joined(np.ones(700), np.geomspace(1, 4, 500)))
    fixed = Watched(values).alarms
    varied = Watched({RMS: values * (speed / 1500) ** 1.5, "rpm": speed}).alarms
    assert spells(varied) == ["ok", "watch", "plan", "act"]
    assert varied.index("plan") == pytest.approx(fixed.index("plan"), abs=25)


def test_speed_and_load_are_told_apart():
    speed, load = np.random.default_rng(2).uniform([800, 20], [3000, 100], (900, 2)).T
    values = level(900, 0.2 * (speed / 1500) ** 2 * (0.5 + load / 60) * joined(np.ones(880), np.full(20, 2.2)))
    watched = Watched({RMS: values, "rpm": speed, "power (kW)": load})
    assert (set(watched.alarms[:880]), watched.alarms[-1]) == ({"ok"}, "plan")


def test_a_resonance_neither_alarms_nor_blinds_the_other_speeds():
    speed = joined(np.tile(np.repeat([1000, 1250, 1550], 10), 20), np.full(9, 1000))
    values = level(609, 0.2 * np.where(speed == 1250, 2.2, 1) * joined(np.ones(600), np.full(9, 1.7)))
    watched = Watched({RMS: values, "rpm": speed})
    assert (set(watched.alarms[:600]), watched.alarms[-1]) == ({"ok"}, "watch")


def test_a_speed_that_wanders_by_a_few_percent_is_not_new():
    watched = Watched({RMS: level(105), "rpm": joined(np.full(100, 1000), [1070, 1070, 1070, 1230, 1230])})
    assert ["that is new" in each.why for each in watched.verdicts[100:]] == [False, False, False, True, True]


def test_a_new_speed_does_not_wash_out_damage():
    speed = joined(np.full(230, 1000), np.full(200, 2000))
    watched = Watched({RMS: joined(level(200), level(30, 0.5), level(200, 0.8)), "rpm": speed})
    assert spells(watched.stages) == ["learning", "sound", "damaged"]
    assert watched.verdicts[-1].drift == pytest.approx(2.5, rel=0.1)


def at_a_new_speed(rpm, times, then=()):
    speed = joined(np.full(100, 1000), np.full(60, rpm), then)
    return Watched({RMS: level(len(speed), np.where(speed == rpm, 0.2 * times, 0.2)), "speed (rpm)": speed})


@pytest.mark.parametrize(("rpm", "times"), [(1200, 3.0), (2000, 12)])
def test_a_new_speed_with_far_more_vibration_than_the_others_suggest_is_pointed_out(rpm, times):
    watched = at_a_new_speed(rpm, times)
    assert spells(watched.alarms) == ["ok", "watch"]
    assert watched.why.startswith(f"At the new speed of {rpm:,} rpm, 'rms' is")
    assert "times what the other speeds suggest" in watched.why
    assert watched.stages[-1] == "sound"


@pytest.mark.parametrize(("rpm", "times"), [(1200, 2.6), (2000, 6), (3000, 12)])
def test_as_much_as_a_new_speed_may_well_bring_is_not(rpm, times):
    assert set(at_a_new_speed(rpm, times).alarms) == {"ok"}


def test_that_ends_after_a_day_at_other_speeds():
    assert spells(at_a_new_speed(1200, 4, then=np.full(25, 1000)).alarms) == ["ok", "watch", "ok"]


def test_one_wild_load_teaches_it_nothing():
    load = np.random.default_rng(3).uniform(20, 100, 400)
    values = level(400, 0.004 * load * joined(np.ones(390), np.full(10, 2.2)))
    load[100] = 65535
    assert spells(Watched({RMS: values, "load (%)": load}).alarms) == ["ok", "plan"]


def test_a_speed_that_is_logged_only_on_change_holds():
    speed = np.tile(np.repeat([1000.0, 2500.0], 40), 3)
    logged = np.where(np.diff(speed, prepend=0) != 0, speed, np.nan)
    assert set(Watched({RMS: level(240, 0.2 * speed / 1000), "rpm": logged}).alarms) == {"ok"}
