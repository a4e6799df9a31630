"""Models of fleets that stay flat and then fail. The fleets are simulated."""

from dataclasses import replace

import numpy as np
import pytest

from model_export.histories.fleet import Fleet, History
from model_export.prediction import verdicts
from model_export.training import train_in_stages
from model_export.two_stages import fit_stages
from tests.rigs.data import wearing_fleet
from tests.rigs.health import Watched, joined, level, spells
from wearline.estimators.loading import parse_model
from wearline.model.alarm import Policy
from wearline.model.file import model_bytes
from wearline.readings import Reading

DAMAGED_FOR = 60  # hours


def life_of(name, rms):
    ages = np.arange(len(rms), dtype=float)
    return History(name, ages, rms[:, np.newaxis], ages[-1])


def two_stage_life(sound_for, seed):
    rising = level(DAMAGED_FOR, 0.2 * np.geomspace(1, 10, DAMAGED_FOR), seed=seed)
    return life_of(f"b{seed}", joined(level(sound_for, seed=seed), rising))


def fleet_of(*histories):
    return Fleet(histories, (Reading("rms", "rms", "g"),), "hours")


def trained(*sound_for):
    fleet = fleet_of(*(two_stage_life(hours, seed) for seed, hours in enumerate(sound_for)))
    return replace(train_in_stages(fleet, "age", planning_time=20.0), policy=Policy(5.0, 0.2))


@pytest.fixture(scope="module")
def model():
    return trained(90, 130, 170, 200, 260, 330)


NEW = two_stage_life(210, seed=50)


def damaged_error(said):
    """The mean of abs(log(median / truth)) over the rows after the damage was noticed."""
    pairs = zip(said, NEW.life - NEW.ages + 0.5, strict=True)
    return np.mean(
        [
            abs(np.log(each.prognosis.rul_median / left))
            for each, left in pairs
            if each.stage == "damaged" and each.prognosis.rul_median
        ]
    )


def test_only_a_fleet_that_stays_flat_and_then_fails_gets_stages(model):
    assert 150 < model.stages.onsets.median < 230
    assert fit_stages(wearing_fleet(6)) is None
    creeping = [life_of(f"c{seed}", level(200, 0.2 * np.geomspace(1, 30, 200), seed=seed)) for seed in range(4)]
    assert fit_stages(fleet_of(*creeping)) is None


def test_a_sound_unit_reads_ok_and_the_alarm_then_only_rises(model):
    said = list(verdicts(model, NEW))
    assert {each.prognosis.alarm for each in said[:210]} == {"ok"}
    assert said[100].why.startswith("It shows no damage, and units like it ran for about")
    ranks = [each.prognosis.alarm.rank for each in said]
    assert ranks == sorted(ranks)
    assert said[-15].prognosis.alarm == "act"


@pytest.mark.parametrize("sound_for", [(120, 240), (90, 130, 170, 200, 260, 330)])
def test_even_two_failures_improve_on_the_trend_alone(sound_for):
    by_trend = damaged_error(Watched(NEW.values[:, 0]).verdicts)
    assert damaged_error(verdicts(trained(*sound_for), NEW)) < by_trend


def test_the_alarm_is_never_below_the_one_without_a_model(model):
    careless = replace(model, policy=Policy(5.0, 0.94), planning_time=0.01)
    own = Watched(NEW.values[:, 0]).alarms
    assert own[-1] == "act"
    assert all(
        each.prognosis.alarm.rank >= alarm.rank for each, alarm in zip(verdicts(careless, NEW), own, strict=True)
    )


def test_the_time_to_replace_agrees_with_the_alarm(model):
    said = [each.prognosis for each in verdicts(model, NEW)]
    assert all(each.replace_within is None for each in said[:210])
    timed = [each for each in said if each.replace_within is not None]
    assert timed
    assert all((each.replace_within <= model.planning_time) == (each.alarm == "act") for each in timed)


def test_a_rise_that_is_not_yet_proven_lowers_the_interval_but_raises_no_alarm(model):
    *_, calm, raised = verdicts(model, life_of("b", joined(level(100), 0.5)))
    assert (raised.stage, raised.prognosis.alarm) == ("sound", "ok")
    assert raised.prognosis.rul_low < calm.prognosis.rul_low / 5
    assert raised.why.startswith("Vibration is raised")


def test_a_unit_far_louder_than_the_fleet_is_doubted_steadily(model):
    said = list(verdicts(model, life_of("b", level(60, 2.0))))
    assert spells(each.prognosis.status for each in said) == ["ok", "reading_beyond_training"]
    assert (said[-1].prognosis.alarm, said[-1].prognosis.rul_low) == ("watch", 0)


def test_a_sound_unit_older_than_any_raises_no_alarm_and_says_so(model):
    *_, last = verdicts(model, life_of("b", level(500)))
    assert (last.prognosis.status, last.prognosis.alarm) == ("age_beyond_training", "ok")
    assert "older than any unit" in last.why


def test_the_stages_survive_the_file(model):
    loaded = parse_model(model_bytes(model), "m.wlm")
    assert [each.why for each in verdicts(loaded, NEW)] == [each.why for each in verdicts(model, NEW)]
