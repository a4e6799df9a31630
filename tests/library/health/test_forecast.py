"""The remaining life without a model, on simulated readings."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import spearmanr

from tests.rigs.health import RMS, Watched, joined, level, spells
from wearline.errors import InputError
from wearline.health.options import HealthOptions, Limit

SOUND = 200  # rows before any rise
QUIET = 0.005  # noise


def rising(to, rows, usual=0.2, noise=QUIET):
    return level(SOUND + rows, usual * joined(np.ones(SOUND), np.geomspace(1, to, rows)), noise)


def forecasts(watched):
    """The rows that count down, and their prognoses."""
    rows = [row for row, each in enumerate(watched.verdicts) if each.trend == "rising"]
    return np.array(rows), [watched.verdicts[row].prognosis for row in rows]


def trends(watched):
    return spells(each.trend for each in watched.verdicts)


SHAPES = {
    "straight": np.linspace(1, 5, 400),
    "exponential": np.geomspace(1, 5, 400),
    "quickening": 1 / np.linspace(1, 0.2, 400),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_it_counts_down_to_five_times_the_usual_level_and_its_interval_holds_the_truth(shape):
    watched = Watched(level(SOUND + 400, 0.2 * joined(np.ones(SOUND), SHAPES[shape])))
    rows, said = forecasts(watched)
    left = SOUND + 400 - rows
    assert all((each.prognosis.rul_median is None) == (each.stage != "damaged") for each in watched.verdicts)
    assert spearmanr([each.rul_median for each in said], left).statistic > 0.7
    assert np.mean([each.rul_low <= truth <= each.rul_high for each, truth in zip(said, left, strict=True)]) > 0.85
    middle = watched.verdicts[rows[len(rows) // 2]]
    assert (middle.basis, middle.counts_to) == ("trend", "level")
    assert middle.projection.end == pytest.approx(1.0, rel=0.05)
    assert "g (5 times usual) in about" in middle.why


def test_the_interval_allows_for_a_sudden_failure_and_for_a_path_that_keeps_its_pace():
    said = Watched(rising(5**0.5, 200)).verdicts[-1].prognosis
    assert said.rul_low < said.rul_median / 10
    assert said.rul_median < 200 < said.rul_high


@given(st.floats(0.01, 100))
@settings(max_examples=5)
def test_remaining_life_scales_with_the_machine_s_own_time(hours):
    lives = [Watched(rising(3, 60), hours=each).verdicts[-1].prognosis.rul_median for each in (1.0, hours)]
    assert lives[1] == pytest.approx(hours * lives[0])
    assert lives[0] > 0


def test_a_lull_after_a_step_is_no_reprieve_but_widens_the_interval_upward():
    step = rising(2.5, 100)
    _, said = forecasts(Watched(joined(step, level(25, 0.5, QUIET))))
    assert said[-1].rul_median < said[-20].rul_median
    assert said[-1].rul_high / said[-1].rul_median > 1.3 * said[-20].rul_high / said[-20].rul_median


@pytest.mark.parametrize("heavy_hours", [8, 16])
def test_a_machine_that_works_in_shifts_counts_down_through_its_light_hours(heavy_hours):
    loads = np.tile(np.repeat([1.0, 0.2], [heavy_hours, 24 - heavy_hours]), 25)
    watched = Watched(loads * rising(4, 400, noise=0.03), dated=True)
    medians = np.array([each.rul_median for each in forecasts(watched)[1]])
    assert watched.verdicts[-1].onset_age < SOUND + 40
    assert medians[-1] < medians[0] / 2
    assert max(medians[1:] / medians[:-1]) < 1.6


def test_past_its_end_it_says_so_and_gives_no_life_even_if_it_goes_quiet():
    watched = Watched(joined(rising(7, 100), level(15, 1.4), level(60, 0.4)))
    assert trends(watched) == [None, "rising", "past_end"]
    last = watched.verdicts[-1].prognosis
    assert (last.alarm, last.rul_high) == ("act", 0)
    assert watched.why.endswith("(5 times usual), so its useful life is over.")


def test_a_few_readings_over_the_end_do_not_end_the_life():
    watched = Watched(joined(rising(2, 100), level(5, 1.2), level(10, 0.4)))
    assert trends(watched) == [None, "rising"]
    assert watched.verdicts[-10].why.endswith("; if it stays there, its useful life is over.")


def test_a_level_that_stops_rising_gets_no_life_but_a_time_to_look_again_until_it_rises_anew():
    watched = Watched(joined(rising(2, 50), level(400, 0.4, QUIET), level(6, 0.5, QUIET)), dated=True)
    assert trends(watched) == [None, "rising", "stalled", "rising"]
    stalled = [each for each in watched.verdicts if each.trend == "stalled"]
    assert {(each.prognosis.rul_median, each.prognosis.alarm, each.counts_to) for each in stalled} == {
        (None, "plan", "level")
    }
    assert stalled[0].look_again_within - stalled[10].look_again_within == pytest.approx(10)
    assert "has come no nearer to its end level" in stalled[0].why
    # Twice the time that it took for a rise by a factor of e.
    assert 120 < len(watched.verdicts) - len(stalled) - SOUND - 50 < 220


@pytest.mark.parametrize(("step", "trend"), [(1.07, "stalled"), (1.15, "rising")])
def test_only_a_clear_step_ends_a_stall(step, trend):
    values = joined(level(SOUND, noise=QUIET), level(300, 0.4, QUIET), level(6, 0.4 * step, QUIET))
    assert Watched(values).verdicts[-1].trend == trend


def test_a_stalled_machine_is_looked_at_after_a_month_of_running_at_most():
    watched = Watched(joined(level(30), level(400, 0.4, QUIET)), hours=24, dated=True)
    assert max(each.look_again_within or 0 for each in watched.verdicts) == pytest.approx(30 * 24)


@pytest.mark.parametrize(("hours", "dated", "least", "most"), [(1, False, 8, 12), (1, True, 50, 80)])
def test_a_sudden_step_is_not_taken_for_the_pace(hours, dated, least, most):
    """It counts as taking ten observations, and in a plant three days."""
    _, said = forecasts(Watched(joined(level(SOUND, noise=QUIET), level(4, 0.4, QUIET)), hours=hours, dated=dated))
    assert least < said[0].rul_median < most


def test_the_end_level_can_be_set():
    near, usual, far = (Watched(rising(2, 100), end_level=end).verdicts[-1] for end in (2.5, None, 20))
    assert near.prognosis.rul_median < usual.prognosis.rul_median < far.prognosis.rul_median
    assert "(20 times usual)" in far.why
    assert Watched(rising(2.4, 150), end_level=2).verdicts[-1].prognosis.alarm == "act"


def test_an_end_in_a_reading_s_own_unit_replaces_the_usual_one():
    last = Watched({"velocity (mm/s)": rising(7, 200, usual=1.0)}, limits={"velocity": Limit(end=11.0)}).verdicts[-1]
    assert (last.trend, last.projection.end) == ("rising", 11.0)
    assert "its end level of 11 mm/s" in last.why


def test_an_end_on_a_reading_that_is_flat_does_not_hide_another_that_runs_away():
    columns = {RMS: rising(20, 200), "velocity (mm/s)": level(SOUND + 200, 2.0)}
    watched = Watched(columns, limits={"velocity": Limit(end=7.1)})
    assert trends(watched) == [None, "rising", "past_end"]
    assert {each.projection.level.reading for each in watched.verdicts if each.projection} == {"rms"}


def test_an_end_that_comes_before_any_alarm_is_counted_down_to_and_let_go_with_the_limit():
    values = joined(rising(1.4, 400, usual=5.5), level(60, 5.5, QUIET))
    watched = Watched({"velocity (mm/s)": values}, dated=True, limits={"velocity": Limit(end=7.1)})
    assert trends(watched) == [None, "rising", "past_end", None]
    assert spells(watched.alarms) == ["ok", "act", "ok"]


@pytest.mark.parametrize(("dated", "times", "rows"), [(True, 5.5, 3), (False, 10, 3), (False, 5.5, 10)])
def test_a_few_weekly_readings_past_the_end_are_enough(dated, times, rows):
    watched = Watched(joined(level(40), level(12, 0.2 * times)), hours=168, dated=dated)
    assert [each.trend for each in watched.verdicts].index("past_end") == 40 + rows - 1


def test_a_changed_end_takes_back_that_it_was_passed():
    before = Watched(rising(8, 100))
    after = Watched(level(3, 1.6), hours=np.arange(300.0, 303.0), health=before.health, end_level=20)
    assert (before.verdicts[-1].trend, after.verdicts[-1].trend) == ("past_end", "rising")


@pytest.mark.parametrize(("times", "end"), [(1.9, 7.1), (3.0, 1.0)])
def test_an_axis_that_a_louder_one_hides_is_counted_by_itself(times, end):
    columns = {"x_rms (g)": level(300, 2.0, QUIET), "y_rms (g)": rising(times, 100)}
    assert Watched(columns).verdicts[-1].projection.end == pytest.approx(end, rel=0.05)


def test_a_temperature_counts_down_to_its_limit():
    degrees = joined(np.full(SOUND, 55.0), np.linspace(55, 95, 400)) + level(SOUND + 400, 1.0, 0.3)
    columns = {"bearing temperature (C)": degrees, "ambient (C)": level(len(degrees), 20.0, 0.01)}
    watched = Watched(columns, dated=True, limits={"bearing temperature": Limit(end=95.0)})
    rows, said = forecasts(watched)
    assert spearmanr([each.rul_median for each in said], -rows).statistic > 0.7
    assert "reaches its end level of 95" in watched.verdicts[rows[len(rows) // 2]].why


def test_a_neighbour_that_was_warm_for_a_moment_does_not_take_over_the_forecast():
    def degrees(*spells_of_rows):
        values = joined(*(np.full(rows, value) for rows, value in spells_of_rows))
        return values + level(len(values), 1.0, 0.1)

    columns = {
        "rear temperature (C)": degrees((SOUND, 50.0), (600, 72.0)),
        "front temperature (C)": degrees((SOUND + 550, 50.0), (6, 72.0), (44, 50.0)),
        "ambient (C)": degrees((SOUND + 600, 20.0)),
    }
    last = Watched(columns, dated=True).verdicts[-1]
    assert (last.trend, last.projection.level.reading) == ("stalled", "rear temperature")


def test_a_limit_is_not_passed_by_what_an_overload_is_expected_to_bring():
    load = joined(np.resize(np.repeat([50.0, 80.0], 12), 300), 115.0, np.full(10, 50.0))
    degrees = np.minimum(20 + 0.7 * load, 80) + level(311, 1.0, 0.1)
    columns = {"bearing temperature (C)": degrees, "load (%)": load, "ambient (C)": level(311, 20)}
    assert set(Watched(columns, dated=True, limits={"bearing temperature": Limit(end=85.0)}).alarms) == {"ok"}


@pytest.mark.parametrize("make", [lambda: Limit(end=2.0, below=True), lambda: Limit(plan=9.0, end=2.0)])
def test_an_end_that_cannot_be_counted_to_is_refused(make):
    with pytest.raises(InputError, match="rise"):
        HealthOptions(limits={"oil": make()})
