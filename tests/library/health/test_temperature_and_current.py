"""On simulated readings, a row an hour."""

import numpy as np
import pytest

from tests.rigs.health import RMS, Watched, joined, level, spells

BEARING = "bearing temperature (C)"
AMBIENT = "ambient temperature (C)"


def noise(count, size=0.3):
    return np.random.default_rng(count).normal(0, size, count)


def warmed(cause, hours=8.0):
    """What a slowly warming machine makes of a cause."""
    result = np.array(cause, float)
    for row in range(1, len(result)):
        result[row] += (result[row - 1] - result[row]) * np.exp(-1 / hours)
    return result


def plant(rows):
    """The weather through a change of season, the load of changing orders, and the bearing that follows both."""
    hours = np.arange(rows)
    ambient = 5 + 25 * hours / rows + 5 * np.sin(2 * np.pi * hours / 24)
    load = np.repeat(np.random.default_rng(0).uniform(20, 100, rows // 12), 12)
    return {AMBIENT: ambient, "load (%)": load, BEARING: 20 + warmed(ambient) + 0.4 * warmed(load) + noise(rows)}


@pytest.mark.parametrize(
    "others",
    [{}, {RMS: level(400)}, {RMS: joined(level(250), np.zeros(150))}],
    ids=["alone", "beside vibration", "vibration dead"],
)
def test_a_bearing_that_climbs_from_55_to_105_degrees_reaches_act(others):
    watched = Watched({**others, BEARING: joined(np.full(300, 55), np.linspace(55, 105, 100)) + noise(400)}, dated=True)
    assert spells(watched.alarms) == ["ok", "watch", "plan", "act"]
    assert (watched.stages[-1], watched.verdicts[-1].reading_behind_alarm) == ("damaged", "bearing temperature")
    assert "'bearing temperature'" in watched.why


@pytest.mark.parametrize(("degrees", "alarm"), [(4, "ok"), (8, "watch"), (11.5, "plan"), (17, "act")])
def test_against_ambient_and_load_a_few_degrees_show(degrees, alarm):
    columns = plant(1200)
    columns[BEARING][-12:] += degrees
    watched = Watched(columns, dated=True)
    assert (set(watched.alarms[:-12]), watched.alarms[-1]) == ({"ok"}, alarm)
    assert alarm == "ok" or "C above its usual level for this ambient and load since" in watched.why


@pytest.mark.parametrize(
    ("causes", "calm", "raised"), [({}, 15, 21), ({AMBIENT: np.full(220, 20)}, 10, 14)], ids=["no cause", "no load"]
)
def test_it_must_rise_further_where_a_cause_is_not_given(causes, calm, raised):
    alarms = [
        Watched({**causes, BEARING: joined(np.full(200, 55), np.full(20, 55 + degrees))}, dated=True).alarms[-1]
        for degrees in (calm, raised)
    ]
    assert alarms == ["ok", "watch"]


def test_without_the_ambient_a_change_of_season_is_followed():
    assert set(Watched({BEARING: np.linspace(40, 68, 180) + noise(180)}, hours=24, dated=True).alarms) == {"ok"}


def test_an_ambient_that_stops_coming_is_said_and_raises_nothing():
    columns = plant(1200)
    columns[AMBIENT][800:] = np.nan
    watched = Watched(columns, dated=True)
    assert set(watched.alarms) == {"ok"}
    assert "The ambient temperature has stopped coming" in watched.why


def test_fahrenheit_is_judged_as_celsius_is():
    celsius = joined(np.full(200, 55), np.linspace(55, 105, 100))
    assert Watched({"DE (\u00b0F)": celsius * 1.8 + 32}).alarms == Watched({BEARING: celsius}).alarms


def test_the_temperature_of_the_process_is_not_judged():
    assert set(Watched({RMS: level(300), "water temperature (C)": np.linspace(10, 95, 300)}).alarms) == {"ok"}


@pytest.mark.parametrize(("times", "alarm"), [(1.15, "ok"), (1.3, "watch"), (1.8, "act")])
def test_a_current_is_judged_against_its_load(times, alarm):
    load = plant(600)["load (%)"]
    current = level(600, (10 + 0.4 * load) * joined(np.ones(588), np.full(12, times)), noise=0.005)
    watched = Watched({"current (A)": current, "load (%)": load}, dated=True)
    assert (set(watched.alarms[:588]), watched.alarms[-1]) == ({"ok"}, alarm)
    assert watched.stages[-1] == "sound"  # no part need be worn


@pytest.mark.parametrize(("times", "alarm"), [(1.4, "ok"), (2.1, "plan")])
def test_without_a_load_it_must_rise_as_far_as_vibration(times, alarm):
    assert Watched({"current (A)": joined(level(200, 20), level(9, 20 * times))}, dated=True).alarms[-1] == alarm
