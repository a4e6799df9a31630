"""How long a baseline learns, and what it says meanwhile, on simulated readings."""

import numpy as np
import pytest

from tests.rigs.health import AT_REST, Watched, joined, level, spells

DAY = 24


def test_with_a_calendar_it_learns_for_a_week_and_says_how_far_it_has_come():
    watched = Watched(level(200), dated=True)
    assert watched.stages.index("sound") == 7 * DAY
    assert (
        "7% of the 7 days that this takes; it judges no rise before it has run for 24 hours" in watched.verdicts[12].why
    )
    assert "50% of the 7 days that this takes; until then only a large rise" in watched.verdicts[84].why


@pytest.mark.parametrize(
    ("dated", "options", "rows"),
    [
        (False, {}, 10),
        (False, {"baseline_snapshots": 50}, 50),
        (True, {"learning_time": 0.0}, 10),
        (True, {"learning_time": 2 * 86400.0}, 48),
        (False, {"learning_time": 2 * 86400.0}, 48),
        (True, {"baseline_snapshots": 190}, 190),
    ],
)
def test_the_options_set_how_long(dated, options, rows):
    assert Watched(level(200), dated=dated, **options).stages.index("sound") == rows


def test_one_reading_a_day_still_needs_ten():
    watched = Watched(level(20), hours=24, dated=True)
    assert watched.stages.index("sound") == 10
    assert "has 9 of 10 observations" in watched.verdicts[8].why


def test_the_week_is_of_the_calendar_and_begins_when_the_machine_first_runs():
    shifts = level(10 * DAY, np.tile(np.repeat([0.2, AT_REST], [8, 16]), 10))
    watched = Watched(joined(level(10 * DAY, AT_REST), shifts), dated=True)
    assert watched.stages.index("sound") == 17 * DAY + 1  # its first observation was the start


def test_a_machine_that_runs_little_keeps_a_wider_margin_until_it_has_run_for_half_a_week():
    day = np.repeat([0.2, AT_REST], [4, 20])
    alarms = [
        Watched(level(DAY * days + 6, joined(*[day] * days, np.full(6, 0.38)), noise=0.01), dated=True).alarms[-1]
        for days in (9, 24)
    ]
    assert alarms == ["ok", "plan"]


def test_a_gap_in_the_record_teaches_nothing():
    watched = Watched(level(60), dated=True, hours=joined(np.arange(30), 1000 + np.arange(30)))
    assert set(watched.stages) == {"learning"}


def test_a_heavier_load_in_the_first_running_day_is_learnt():
    assert set(Watched(joined(level(15), level(300, 0.9)), dated=True).alarms) == {"ok"}
    assert Watched(joined(level(15), level(300, 0.9))).alarms[-1] == "act"


@pytest.mark.parametrize(
    ("day", "times", "alarm"), [(2, 2.3, "ok"), (2, 3.3, "watch"), (6, 1.9, "watch"), (2, 12, "act")]
)
def test_the_margin_narrows_as_the_week_passes(day, times, alarm):
    values = joined(level(day * DAY, noise=0.01), level(6, 0.2 * times, noise=0.01))
    assert Watched(values, dated=True).alarms[-1] == alarm


def test_damage_in_the_first_week_is_not_learnt():
    assert spells(Watched(joined(level(3 * DAY), level(20 * DAY, 1.6)), dated=True).alarms) == ["ok", "act"]


@pytest.mark.parametrize(("sound", "alarm"), [(12, "ok"), (22, "ok"), (42, "watch")])
def test_few_observations_widen_the_margin(sound, alarm):
    assert Watched(joined(level(sound, noise=0.002), level(3, 0.2 * 1.62, noise=0.002))).alarms[-1] == alarm


def test_a_new_bearing_on_a_rig_may_settle_at_a_higher_level():
    assert set(Watched(level(400, 0.2 * np.minimum(np.geomspace(1, 2**5, 400), 2))).alarms) == {"ok"}
