"""The baseline, the stage and the alarm, on simulated readings."""

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.rigs.health import AT_REST, RMS, Watched, joined, level, spells
from wearline.codec import decode, encode
from wearline.errors import InputError
from wearline.health.state import Health, Rebaseline, rebaselined, with_ages_moved
from wearline.health.step import judge

WEARING = joined(level(200), level(100, 0.2 * np.geomspace(1, 8, 100)))


def test_a_wearing_machine_goes_through_each_stage_and_alarm_once():
    watched = Watched(WEARING, dated=True)
    assert spells(watched.stages) == ["learning", "sound", "damaged"]
    assert spells(watched.alarms) == ["ok", "watch", "plan", "act"]
    assert 195 <= watched.verdicts[-1].onset_age <= 210
    # It doubles every 33 hours, and hour 200 falls on 9 March.
    assert watched.why.startswith("Vibration has risen to 7.")
    assert "since 9 March, and doubles about every 3" in watched.why


def test_there_is_a_figure_only_once_damage_shows_and_it_falls_as_the_rise_quickens():
    verdicts = Watched(joined(level(200), level(100, 0.2 / np.linspace(1, 0.08, 100)))).verdicts
    assert all((each.prognosis.rul_median is None) == (each.stage != "damaged") for each in verdicts)
    said = [each.prognosis for each in verdicts if each.basis == "trend"]
    assert all(0 < each.rul_low < each.rul_median < each.rul_high for each in said)
    assert said[-1].rul_median < 0.5 * said[0].rul_median


@given(st.floats(0.01, 100))
@settings(max_examples=5)
def test_remaining_life_scales_with_the_machine_s_own_time(hours):
    lives = [Watched(WEARING, hours=each).verdicts[-1].prognosis.rul_median for each in (1.0, hours)]
    assert lives[1] == pytest.approx(hours * lives[0])


@pytest.mark.parametrize("noise", [0.02, 0.1, 0.3])
def test_a_sound_machine_stays_ok_whatever_its_scatter_and_spikes(noise):
    values = level(1500, noise=noise)
    values[50::70] *= 6
    values[51::140] *= 6
    assert set(Watched(values).alarms) == {"ok"}


def test_a_machine_with_two_loads_stays_ok_and_its_damage_still_shows():
    loads = np.tile(np.repeat([0.3, 0.06], [9, 6]), 60)
    growth = joined(np.ones(600), np.geomspace(1, 15, 300))
    watched = Watched(level(900, loads * growth, noise=0.08))
    assert set(watched.alarms[:600]) == {"ok"}
    assert spells(watched.alarms)[-1] == "act"
    assert spells(watched.stages) == ["learning", "sound", "damaged"]
    assert min(each.prognosis.rul_median for each in watched.verdicts[-30:]) > 5


def test_slow_damage_is_not_taken_into_the_baseline():
    growth = joined(np.ones(1000), np.geomspace(1, 2.5, 2000))
    watched = Watched(level(3000, 0.2 * growth))
    assert growth[watched.stages.index("damaged")] < 1.9


def test_the_baseline_follows_a_run_in_down():
    watched = Watched(joined(level(30, 0.4), level(600, 0.2), level(20, 0.38)))
    assert spells(watched.stages) == ["learning", "sound", "damaged"]
    assert watched.stages.index("damaged") > 630


def test_the_alarm_does_not_fall_because_a_damaged_bearing_goes_quiet():
    watched = Watched(joined(level(200), level(40, 0.8), level(120), level(10, 0.8)), hours=1 / 60)
    assert spells(watched.alarms) == ["ok", "act"]
    assert "damage does not heal" in watched.verdicts[-20].why


def test_a_rise_that_goes_away_for_good_is_withdrawn_and_does_not_sound_again():
    watched = Watched(joined(level(200), level(12, 0.31), level(100), level(12, 0.31, seed=1), level(20)))
    assert spells(watched.alarms) == ["ok", "watch", "ok"]
    assert watched.verdicts[-1].onset_age is None


@pytest.mark.parametrize(
    ("title", "usual", "words"),
    [
        ("kurtosis", 3.0, "Kurtosis has been raised"),
        ("peak (g)", 0.8, "Peak vibration has risen"),
        ("band_3200_6400 (g)", 0.02, "Vibration at 3.2-6.4 kHz has risen"),
        ("envelope_outer_race", 2.0, "The outer race line in the envelope"),
    ],
)
def test_an_early_sign_shows_damage_while_the_level_is_flat(title, usual, words):
    sign = joined(level(200, usual, seed=1), level(40, 3.5 * usual, seed=1))
    watched = Watched({RMS: level(240), title: sign})
    assert spells(watched.stages) == ["learning", "sound", "damaged"]
    assert watched.alarms[-1] in ("watch", "plan")
    assert watched.why.startswith(words)
    assert watched.verdicts[-1].prognosis.rul_median > 10


@pytest.mark.parametrize("title", ["speed (rpm)", "load (%)"])
def test_an_operating_point_that_it_has_not_met_is_learnt_and_damage_shows_at_any(title):
    point = joined(np.full(100, 1000), np.full(100, 2500), np.random.default_rng(0).uniform(900, 3000, 400))
    growth = joined(np.ones(540), np.full(60, 2.5))
    values = level(600, 0.2 * (point / 1000) ** 1.3 * growth)
    watched = Watched({RMS: values, title: point})
    assert set(watched.alarms[:540]) == {"ok"}
    assert "that is new" in watched.verdicts[100].why
    assert watched.stages[555] == "damaged"
    assert Watched(values[:200]).alarms[-1] != "ok"  # the same readings, without it


def test_a_new_speed_does_not_wash_out_damage():
    speed = joined(np.full(230, 1000), np.full(200, 2000))
    watched = Watched({RMS: joined(level(200), level(30, 0.5), level(200, 0.8)), "rpm": speed})
    assert spells(watched.stages) == ["learning", "sound", "damaged"]
    assert watched.verdicts[-1].drift == pytest.approx(2.5, rel=0.1)


def test_accepting_the_present_state_clears_the_alarm_and_further_damage_still_shows():
    before = Watched(joined(level(200), level(30, 0.6)))
    assert before.alarms[-1] != "ok"
    after = Watched(
        joined(level(80, 0.6), level(40), level(40, 2.0)), health=rebaselined(before.health, Rebaseline.ACCEPT)
    )
    assert set(after.alarms[:120]) == {"ok"}
    assert after.stages[-1] == "damaged"


def test_a_reset_learns_anew_and_nothing_can_be_accepted_meanwhile():
    health = rebaselined(Watched(WEARING).health, Rebaseline.RESET)
    with pytest.raises(InputError, match="still learning"):
        rebaselined(health, Rebaseline.ACCEPT)
    assert spells(Watched(level(50, 1.6), health=health).stages) == ["learning", "sound"]


def test_a_longer_learning_period_takes_in_a_later_load():
    values = joined(level(40), level(40, 0.6), level(40, seed=1), level(40, 0.6, seed=1))
    assert Watched(values).alarms[-1] != "ok"
    assert set(Watched(values, baseline_snapshots=120).alarms) == {"ok"}


def test_a_load_that_a_young_baseline_had_not_met_is_learnt_once_it_has_come_and_gone_twice():
    watched = Watched(level(440, np.tile(np.repeat([0.2, 0.6], 20), 11)), hours=0.25)
    assert watched.alarms[35] != "ok"
    assert set(watched.alarms[90:]) == {"ok"}


def test_a_sudden_step_widens_the_interval_upward():
    values = joined(level(200), level(200, 0.2 * np.geomspace(1, 1.6, 200)), level(3, 0.9))
    before, after = (Watched(values).verdicts[row].prognosis for row in (-4, -1))
    assert after.rul_median < before.rul_median / 10
    assert after.rul_high / after.rul_median > 4 * before.rul_high / before.rul_median


def test_a_reading_that_turns_up_later_keeps_what_is_known_of_the_others():
    health = Watched(joined(level(200), level(10, 0.5))).health
    after = Watched({"kurtosis": level(5, 3), RMS: level(5, 0.5)}, health=health)
    assert set(after.stages) == {"damaged"}
    assert after.verdicts[-1].drift == pytest.approx(2.5, rel=0.1)


def test_a_corrected_age_moves_the_onset_with_it():
    health = Watched(WEARING).health
    assert with_ages_moved(health, 1000).onset_age == health.onset_age + 1000


def test_its_memory_is_bounded():
    speeds = np.geomspace(10, 1e5, 4000)
    sizes = [len(msgpack.packb(encode(Watched({RMS: level(n), "rpm": speeds[:n]}).health))) for n in (2000, 4000)]
    assert sizes[1] < 1.1 * sizes[0] < 3000


VALUES = st.sampled_from([0.0, AT_REST, 0.2, 0.21, 0.6, 3.0, 1e30, -1.0, np.nan])


@given(
    st.lists(st.tuples(VALUES, VALUES, st.sampled_from([0.0, 900.0, 1800.0, np.nan]), st.integers(1, 12)), max_size=12)
)
def test_any_readings_give_a_sentence_and_a_state_that_carries_on_from_disk(spells_of_rows):
    rows = [(0.2, 1.0, 900.0)] * 15 + [row[:3] for row in spells_of_rows for _ in range(row[3])]
    watched = Watched(dict(zip((RMS, "velocity (mm/s)", "speed"), np.array(rows).T, strict=True)), dated=True)
    health = Health()
    for observation, expected in zip(watched.observations, watched.verdicts, strict=True):
        health, verdict = judge(watched.health_config, health, observation)
        health = decode(Health, msgpack.unpackb(msgpack.packb(encode(health))))
        assert (verdict.why, verdict.prognosis.rul_median) == (expected.why, expected.prognosis.rul_median)
        assert verdict.why.endswith(".")
        assert "nan" not in verdict.why.split()
