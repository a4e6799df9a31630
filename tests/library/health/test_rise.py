"""A rise of vibration over its ceiling: the stage and the alarm, on simulated readings."""

import msgpack
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from model_export.judging import RunningTime
from tests.rigs.health import AT_REST, RMS, Watched, joined, level, spells
from wearline.codec import decode, encode
from wearline.errors import InputError
from wearline.health.state import Health, Rebaseline, rebaselined, with_ages_moved
from wearline.health.step import step

WEARING = joined(level(200), level(100, 0.2 * np.geomspace(1, 8, 100)))


def test_a_wearing_machine_goes_through_each_stage_and_alarm_once():
    watched = Watched(WEARING, dated=True)
    assert spells(watched.stages) == ["learning", "sound", "damaged"]
    assert spells(watched.alarms) == ["ok", "watch", "plan", "act"]
    assert 195 <= watched.verdicts[-1].onset_age <= 210
    assert watched.why.startswith("Vibration has risen to 7.")
    assert "since 9 March." in watched.why  # hour 200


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


@pytest.mark.parametrize(
    ("times", "alarm"), [(1.4, "ok"), (1.65, "watch"), (1.75, "watch"), (2.0, "plan"), (2.5, "plan"), (2.8, "act")]
)
def test_the_alarm_goes_by_how_far_it_stands_above_its_ceiling(times, alarm):
    assert Watched(joined(level(200, noise=0.005), level(9, 0.2 * times, noise=0.005))).alarms[-1] == alarm


@pytest.mark.parametrize(
    ("sensitivity", "alarms"),
    [("low", ["ok", "ok"]), ("normal", ["ok", "watch"]), ("high", ["watch", "plan"]), (2.5, ["plan", "act"])],
)
def test_sensitivity_moves_every_threshold(sensitivity, alarms):
    rises = [joined(level(200, noise=0.005), level(9, 0.2 * times, noise=0.005)) for times in (1.4, 1.7)]
    assert [Watched(values, sensitivity=sensitivity).alarms[-1] for values in rises] == alarms


@pytest.mark.parametrize("quiet", ["y_rms (g)", "y_velocity (mm/s)"])
def test_a_fourfold_rise_shows_beside_a_louder_channel(quiet):
    watched = Watched(
        {"x_rms (g)": level(220, 2.0), "x_velocity (mm/s)": level(220, 9.0), quiet: joined(level(200), level(20, 0.8))}
    )
    assert watched.alarms[-1] == "act"
    assert watched.why.startswith(f"The reading '{quiet.split()[0]}' has risen to 4")


@pytest.mark.parametrize(("wild", "alarm"), [(2, "ok"), (3, "act")])
def test_three_of_five_observations_must_show_a_rise(wild, alarm):
    assert Watched(joined(level(200), level(wild, 2.0), level(2))).alarms[-1] == alarm


@pytest.mark.parametrize(
    ("hours", "dated", "sound", "rows"), [(1, False, 1000, 2000), (24, True, 14, 700), (1, True, 200, 3000)]
)
def test_slow_damage_is_not_taken_into_the_baseline(hours, dated, sound, rows):
    growth = joined(np.ones(sound), np.linspace(1, 3, rows))
    watched = Watched(level(len(growth), 0.2 * growth), hours=hours, dated=dated)
    assert growth[watched.stages.index("damaged")] < 1.9
    assert spells(watched.alarms) == ["ok", "watch", "plan", "act"]


def test_damage_that_lasts_longer_than_the_sound_life_is_never_taken_for_normal():
    watched = Watched(joined(level(200), level(2000, 0.45, noise=0.08)), dated=True)
    assert set(watched.stages[210:]) == {"damaged"}
    assert watched.verdicts[-1].drift == pytest.approx(2.25, rel=0.15)


def test_light_running_does_not_blind_it():
    loads = np.tile(np.repeat([0.3, 0.03], 12), 20)
    assert Watched(level(480, loads * joined(np.ones(456), np.full(24, 2.2))), dated=True).alarms[-1] == "plan"


def test_days_of_light_running_end_no_alarm():
    loads = np.tile(np.repeat([0.3, 0.04], [18, 6]), 20)
    watched = Watched(level(600, joined(loads, np.full(20, 1.2), np.full(100, 0.04))), dated=True)
    assert spells(watched.alarms) == ["ok", "act"]


@pytest.mark.parametrize("wild_from", [5, 300], ids=["while learning", "later"])
def test_one_wild_spell_does_not_raise_the_ceiling_for_good(wild_from):
    values = joined(level(1500), level(9, 0.5))
    values[wild_from : wild_from + 6] *= 8
    assert Watched(values, dated=True).alarms[-10:][::9] == ["ok", "plan"]


@pytest.mark.parametrize(("minutes", "alarm"), [(20, "ok"), (40, "watch"), (90, "act")])
def test_with_a_calendar_a_rise_must_last_whatever_the_pace_of_the_readings(minutes, alarm):
    learnt = Watched(level(200), dated=True).health
    values = joined(level(155), level(minutes - 5, 2.0), level(20))
    assert Watched(values, hours=1 / 60, dated=True, health=learnt).alarms[-1] == alarm


def test_a_rise_that_shows_only_in_one_reading_of_three_is_worth_a_look_and_no_more():
    values = joined(level(1100), level(90) * np.tile([1, 1, 5], 30))
    assert spells(Watched(values, hours=1 / 6, dated=True).alarms) == ["ok", "watch"]


def test_the_baseline_follows_a_run_in_down():
    watched = Watched(joined(level(30, 0.4), level(600, 0.2), level(20, 0.38)))
    assert spells(watched.stages) == ["learning", "sound", "damaged"]
    assert watched.stages.index("damaged") > 630


@pytest.mark.parametrize("rows", [(6, 9), (8, 16), (20, 40)])
def test_a_heavy_load_in_the_first_rows_of_an_undated_table_is_not_forgotten_as_a_run_in(rows):
    assert set(Watched(level(600) * np.resize(np.repeat([1.0, 0.2], rows), 600)).alarms) == {"ok"}


def test_the_alarm_does_not_fall_because_a_damaged_bearing_goes_quiet():
    watched = Watched(joined(level(200), level(40, 0.8), level(120), level(10, 0.8)), hours=1 / 60)
    assert spells(watched.alarms) == ["ok", "act"]
    assert "It has fallen back, and the alarm ends if" in watched.verdicts[-20].why


@pytest.mark.parametrize(("hours", "calm_rows"), [(1, 24), (24, 10)])
def test_an_alarm_ends_after_a_calm_day_and_ten_observations(hours, calm_rows):
    watched = Watched(joined(level(200), level(12, 0.8), level(40)), hours=hours, dated=True)
    assert watched.alarms[212:].index("ok") == calm_rows + 1  # two rows are still smoothed over
    assert (watched.stages[-1], watched.verdicts[-1].onset_age) == ("sound", None)
    assert "repaired" not in watched.why


def test_where_age_is_no_time_a_day_is_about_a_hundred_observations():
    watched = Watched(joined(level(200), level(60, 0.8), level(120)), time_unit="cycles")
    assert watched.alarms[260:].index("ok") == 97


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


@pytest.mark.parametrize(("rows", "times", "alarm"), [(40, 2.0, "ok"), (8, 3.0, "ok"), (12, 3.0, "watch")])
def test_an_early_sign_must_rise_further_and_for_longer(rows, times, alarm):
    peak = joined(level(200, 0.8, noise=0.01), level(rows, 0.8 * times, noise=0.01))
    assert Watched({RMS: level(len(peak)), "peak (g)": peak}).alarms[-1] == alarm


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


def test_a_level_that_it_has_come_back_from_is_taken_in_once_that_is_long_past():
    spell = level(30, 0.34)
    watched = Watched(joined(level(200), spell, level(60), spell, level(400), spell), dated=True)
    assert spells(watched.alarms) == ["ok", "watch", "ok", "watch", "ok"]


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
    assert sizes[1] < 1.1 * sizes[0] < 4000


VALUES = st.sampled_from([0.0, AT_REST, 0.2, 0.21, 0.6, 3.0, 1e30, -1.0, np.nan])


@settings(max_examples=25, phases=[Phase.generate])
@given(
    st.lists(st.tuples(VALUES, VALUES, st.sampled_from([0.0, 900.0, 1800.0, np.nan]), st.integers(1, 12)), max_size=12)
)
def test_any_readings_give_a_sentence_and_a_state_that_carries_on_from_disk(spells_of_rows):
    rows = np.array([(0.2, 1.0, 900.0)] * 15 + [row[:3] for row in spells_of_rows for _ in range(row[3])])
    columns = dict(zip((RMS, "velocity (mm/s)", "speed"), rows.T, strict=True))
    watched = Watched(columns | {"temperature": 50 * rows[:, 1], "load": rows[::-1, 0]}, hours=12, dated=True)
    health = Health()
    ageing = RunningTime(watched.health_config)
    for observation, expected in zip(watched.recorded, watched.verdicts, strict=True):
        health, _, verdict = step(watched.health_config, health, observation, ageing)
        health = decode(Health, msgpack.unpackb(msgpack.packb(encode(health))))
        assert (verdict.why, verdict.prognosis.rul_median) == (expected.why, expected.prognosis.rul_median)
        assert verdict.why.endswith(".")
        assert not {"nan", "inf"} & set(verdict.why.split())
