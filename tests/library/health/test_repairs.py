"""Repairs that nobody announced, and replacements that were recorded, on simulated readings."""

import numpy as np
import pytest

from tests.rigs.health import AT_REST, Watched, joined, level, spells
from wearline.health.state import Rebaseline, rebaselined, with_new_part

WORN = joined(level(200), level(100, 0.8))


def test_back_from_a_stop_at_its_sound_level_the_alarm_ends_and_asks():
    watched = Watched(joined(WORN, level(10, AT_REST), level(220)), dated=True)
    assert spells(watched.alarms) == ["ok", "act", "ok"]
    assert watched.alarms[330] == "act"
    assert (
        "back at its sound level since it restarted (13 March), so the alarm has ended. Was it repaired?"
        in watched.verdicts[340].why
    )
    assert "repaired" not in watched.why  # a week later


def test_a_gap_in_the_readings_counts_as_a_stop_and_five_daily_readings_are_enough():
    watched = Watched(joined(WORN, level(9)), dated=True, hours=24 * joined(np.arange(300), 310 + np.arange(9)))
    assert watched.alarms[300:].index("ok") == 6
    assert "Was it repaired?" in watched.why


@pytest.mark.parametrize(
    "after", [level(100, 0.8), joined(level(15), level(100, 0.8))], ids=["as before", "not for long"]
)
def test_a_stop_alone_ends_nothing(after):
    assert spells(Watched(joined(WORN, level(10, AT_REST), after), dated=True).alarms) == ["ok", "act"]


def test_damage_that_was_repaired_does_not_hide_the_next():
    watched = Watched(joined(level(200), level(300, 0.8), level(10, AT_REST), level(900), level(9, 0.35)), dated=True)
    assert spells(watched.alarms) == ["ok", "act", "ok", "watch"]


def test_it_ends_the_hold_of_a_zone_too():
    values = 10 * joined(WORN, level(10, AT_REST), level(30))
    assert Watched({"velocity (mm/s)": values}, dated=True, iso_class="medium-rigid").alarms[-1] == "ok"


def new_part(values, former=None):
    return Watched(values, dated=True, health=with_new_part(former or Watched(WORN, dated=True).health))


def test_a_replacement_that_worked_is_said_to_have():
    watched = new_part(level(200, 0.22))
    assert set(watched.alarms) == {"ok"}
    assert "So far the repair has worked" in watched.verdicts[5].why
    assert "The repair has worked: vibration is at 1.1 times the former part's sound level." in watched.verdicts[50].why
    assert watched.why == "Vibration is within its usual range."


def test_a_machine_that_still_shakes_is_never_certified_sound():
    watched = new_part(level(600, 0.8))
    assert (set(watched.alarms[2:]), set(watched.stages[2:])) == ({"act"}, {"damaged"})
    assert watched.why.startswith("The repair has not worked: vibration is at 4")


def test_once_that_is_put_right_the_former_level_stays_the_yardstick():
    watched = new_part(joined(level(300, 0.8), level(100), level(9, 0.45)))
    assert spells(watched.alarms) == ["ok", "act", "ok", "plan"]


def test_a_second_attempt_is_compared_with_the_last_sound_part():
    failed = new_part(level(300, 0.8)).health
    assert new_part(level(9, 0.8), failed).alarms[-1] == "act"


@pytest.mark.parametrize("how", list(Rebaseline))
def test_the_user_may_call_the_new_level_normal(how):
    health = rebaselined(new_part(level(9, 0.8)).health, how)
    assert set(Watched(level(300, 0.8), dated=True, health=health).alarms) == {"ok"}
