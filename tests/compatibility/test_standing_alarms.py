"""A gateway of release 0.2 with no model is upgraded in the middle of its alarms."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest

from agent.config.loading import load_config
from agent.runtime import orders
from agent.runtime.machine import Machine
from agent.runtime.restoring import restored
from agent.runtime.setup import set_up
from agent.storage.store import Store
from tests.agent.test_agreement import reports_of
from tests.compatibility.make_alarms import ALL_ROWS, write_plant
from tests.rigs.commands import wearline
from tests.rigs.health import spells


@pytest.fixture
def plant(tmp_path):
    shutil.copytree(Path(__file__).parent / "0.2-alarms/state", tmp_path / "state")
    return write_plant(tmp_path, ALL_ROWS)


def carried_on(path, name):
    """The state as it was stored, and a report of each further row."""
    config = load_config(path)
    with closing(Store(config.state_dir, config.storage)) as store:
        stored = store.states()[name]
        setup, state = restored(set_up(config.machine(name)), stored, store, config.state_dir)
    return stored, reports_of(Machine(setup, state, type(config.reporting)()))


def test_a_standing_alarm_keeps_its_level_and_its_onset(plant):
    stored, reports = carried_on(plant, "worn")
    assert (stored.reported_alarm, stored.health.alarm) == ("plan", "plan")
    assert 245 <= stored.health.onset_age <= 252
    assert {(each.stage, each.alarm, each.onset_age) for each in reports} == {
        ("damaged", "plan", stored.health.onset_age)
    }
    assert reports[-1].why.startswith("The reading 'x_rms' has risen to 2.2 times its usual level since 11 March")


@pytest.mark.parametrize(("name", "reading"), [("sound", "y_rms"), ("drive", "rms")])
def test_a_sound_machine_keeps_its_baseline_and_judges_each_axis_by_it(plant, name, reading):
    _, reports = carried_on(plant, name)
    assert {(each.stage, each.alarm) for each in reports[:40]} == {("sound", "ok")}
    assert (reports[-1].alarm, reports[-1].drift_feature) == ("act", reading)


def test_a_level_that_was_accepted_stays_so(plant):
    assert {(each.stage, each.alarm) for each in carried_on(plant, "accepted")[1]} == {("sound", "ok")}


def test_a_limit_s_hold_goes_on_and_the_temperature_has_its_baseline_from_the_history(plant):
    reports = carried_on(plant, "hot")[1]
    assert reports[0].alarm == "act"
    assert spells(each.alarm for each in reports)[-1] == "ok"
    assert "learning" not in {each.stage for each in reports}


def test_the_zone_alarm_stays_until_the_class_is_stated_and_check_says_so(plant):
    assert {each.alarm for each in carried_on(plant, "rough")[1]} == {"act"}
    told = [line for line in wearline("check", plant).splitlines() if "ISO class" in line]
    assert len(told) == 1
    assert "ISO class of rough: none is stated. It keeps the zone alarm" in told[0]

    write_plant(plant.parent, ALL_ROWS, iso_class="large-flexible")
    assert {each.alarm for each in carried_on(plant, "rough")[1]} == {"ok"}
    assert "ISO class" not in wearline("check", plant)


def test_a_replacement_before_the_first_start_is_compared_with_the_old_baseline_and_can_be_undone(plant):
    config = load_config(plant)
    orders.carry_out(config, {"do": orders.REPLACE, "machine": "worn", "outcome": "failed"})
    assert carried_on(plant, "worn")[1][-1].why.startswith("The repair has not worked: the reading 'x_rms' is at 2.2")
    orders.carry_out(config, {"do": orders.UNDO, "machine": "worn"})
    assert {each.alarm for each in carried_on(plant, "worn")[1]} == {"plan"}
