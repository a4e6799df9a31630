"""Time, signal and day-one behaviour, with the clocks passed in."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.config.schema import MachineConfig, Mqtt
from agent.runtime import lives
from agent.runtime.machine import Machine
from agent.runtime.replacing import replaced
from agent.runtime.setup import set_up
from agent.storage.machine_state import MachineState, Moment
from firmware_bridge.simulator import simulate_bearing
from firmware_bridge.sources.simulator import Settings
from tests.rigs.health import baseline_of

BEARING = simulate_bearing(1)
SOUND = replace(BEARING.snapshot(0), age_s=None)
IDLE = replace(SOUND, samples_g=SOUND.samples_g / 1000)


def machine(state=None, mqtt=(), **keys):
    setup = set_up(MachineConfig(name="m", source=Settings(), **keys))
    state = lives.with_initial_age(state or MachineState(), setup)
    return Machine(setup, state, Mqtt(url="mqtt://127.0.0.1", **dict(mqtt)))


def at(hours, wall_hours=None, boot="a", synchronised=True):
    return Moment(boot, hours * 3600, 1.7e9 + 3600 * (hours if wall_hours is None else wall_hours), synchronised)


def with_samples(samples_g, **changes):
    return replace(SOUND, samples_g=samples_g, **changes)


@given(st.lists(st.floats(-1e5, 1e5), min_size=3, max_size=3))
def test_clock_jumps_do_not_change_age(walls):
    watched = machine()
    assert [watched.take(SOUND, at(hour, wall)).payload["age"] for hour, wall in enumerate(walls)] == [0, 1, 2]


def test_an_unsynchronised_clock_is_flagged():
    watched = machine()
    assert "clock" not in watched.take(SOUND, at(0)).payload
    assert watched.take(SOUND, at(1, synchronised=False)).payload["clock"] == "unsynchronised"


def test_an_idle_machine_neither_ages_nor_teaches_the_baseline():
    watched = machine()
    reports = [watched.take(s, at(hour)).payload for hour, s in enumerate([SOUND, SOUND, IDLE, IDLE, SOUND, SOUND])]
    assert [(r["age"], r["status"] == "idle") for r in reports] == [(0, 0), (1, 0), (1, 1), (1, 1), (1, 0), (2, 0)]
    assert baseline_of(watched.state.health).learning.observations == 4


def test_idle_time_in_a_recording_does_not_count_either():
    watched = machine()
    snapshots = [replace(s, age_s=3600.0 * hour) for hour, s in enumerate([SOUND, SOUND, IDLE, IDLE, SOUND])]
    assert [watched.take(snapshot, at(0)).payload["age"] for snapshot in snapshots] == [0, 1, 1, 1, 2]


@pytest.mark.parametrize(
    ("downtime", "back", "age"),
    [
        ("stopped", at(15), 0),
        ("running", at(15, wall_hours=-900), 5),
        ("running", at(1, wall_hours=34, boot="b"), 24),
        ("running", at(1, wall_hours=-900, boot="b", synchronised=False), 1),
    ],
)
def test_time_while_the_agent_was_down(downtime, back, age):
    state = machine().take(SOUND, at(10)).state
    assert machine(state, downtime=downtime).take(SOUND, back).payload["age"] == pytest.approx(age)


def test_downtime_is_settled_once_the_clock_is_synchronised():
    watched = machine(machine().take(SOUND, at(10)).state, downtime="running")
    watched.take(SOUND, at(1, wall_hours=-900, boot="b", synchronised=False))
    assert [watched.take(SOUND, at(h, 33 + h, "b")).payload["age"] for h in (2, 3)] == pytest.approx([25, 26])


def test_initial_age_belongs_to_the_first_part_and_can_be_corrected():
    first = machine(initial_age="10d").take(SOUND, at(0))
    assert first.payload["age"] == 240
    corrected = machine(first.state, initial_age="100h").take(SOUND, at(1))
    assert corrected.payload["age"] == 100
    new_part = replaced("m", corrected.state, at(2), "failed", None).state
    assert machine(new_part, initial_age="500h").take(SOUND, at(3)).payload["age"] == 0


@pytest.mark.parametrize(
    ("snapshot", "status", "alarm"),
    [
        (with_samples(np.ones((2, 2048))), "flat", "watch"),
        (with_samples(np.where(np.arange(2048) == 7, np.nan, SOUND.samples_g)), "non_finite", "watch"),
        (with_samples(SOUND.samples_g[:, :1000]), "short", "watch"),
        (replace(SOUND, rate_hz=9000.0), "misfit", "watch"),
        (replace(SOUND, gaps=1), "gapped", "ok"),
        (replace(SOUND, overruns=1), "gapped", "ok"),
        (with_samples(np.minimum(SOUND.samples_g + 0.9, 2), range_g=2.0), "clipped", "watch"),
        (with_samples(np.clip(100 * SOUND.samples_g, -16, 15.996), range_g=16.0), "clipped_shaking", "act"),
        (with_samples(np.clip(100 * SOUND.samples_g, -16, 15.996)), "clipped_shaking", "act"),
        (with_samples(np.clip(100 * SOUND.samples_g, -16, 15.996), range_g=50.0), "clipped_shaking", "act"),
        (with_samples(np.minimum(SOUND.samples_g + 0.9, 2), range_g=16.0), "clipped", "watch"),
    ],
)
def test_a_bad_snapshot_is_named_and_leaves_the_curve_alone(simulated, snapshot, status, alarm):
    watched = machine(model=simulated / "bearing.wlm")
    before = watched.take(SOUND, at(0)).state
    change = watched.take(snapshot, at(1))
    assert (change.payload["status"], change.payload["alarm"], change.payload["rul_median"]) == (status, alarm, None)
    assert change.state.health.model_state is before.health.model_state
    assert baseline_of(change.state.health) is baseline_of(before.health)
    assert not change.row.is_sound


@pytest.mark.parametrize("hertz", [25, 100, 1600, 3200])
def test_a_strong_clean_tone_is_not_taken_for_clipping(hertz):
    tone = 5 * np.sin(2 * np.pi * hertz * np.arange(2048) / 12800)
    assert machine().take(with_samples(np.array([tone, tone])), at(0)).payload["status"] == "no_model"


@pytest.mark.parametrize(
    ("mm_s", "iso_class", "zone"),
    [(1.3, "medium-rigid", "A"), (1.5, "medium-rigid", "B"), (4.6, "medium-rigid", "D"), (7.2, "large-flexible", "C")],
)
def test_iso_zones(mm_s, iso_class, zone):
    tone = mm_s * 2**0.5 * 2 * np.pi * 100 / 9806.65 * np.sin(2 * np.pi * 100 * np.arange(12800) / 12800)
    assert machine(iso_class=iso_class).take(with_samples(np.array([tone, tone / 2])), at(0)).payload["zone"] == zone


def test_without_a_model_drift_raises_the_alarm_but_one_knock_does_not():
    watched = machine(baseline_snapshots=20, iso_class="large-flexible")
    healthy = [watched.take(BEARING.snapshot(60.0 * n), at(n)).payload for n in range(30)]
    assert {report["alarm"] for report in healthy} == {"ok"}
    assert healthy[-1]["drift"] < 1.6
    worn = BEARING.snapshot(BEARING.life_s * 0.97)
    later = [worn, *[SOUND] * 4, worn, worn, worn]
    reports = [watched.take(replace(each, age_s=60.0 * n), at(n)).payload for n, each in enumerate(later, 30)]
    assert [report["alarm"] for report in reports] == ["ok"] * 7 + ["act"]
    assert reports[-1]["drift"] > 4
    assert (reports[-1]["stage"], reports[-1]["basis"], reports[-2]["rul_median"]) == ("damaged", "trend", None)


def test_a_reporting_interval_holds_back_only_routine_reports():
    watched = machine(mqtt={"report_interval": 3 * 3600.0})
    changes = [watched.take(s, at(hour)) for hour, s in enumerate([SOUND, SOUND, SOUND, SOUND, IDLE, IDLE])]
    assert [change.payload is not None for change in changes] == [True, False, False, True, True, False]
    assert all(change.row for change in changes[:4])


def test_read_only_samples_are_taken():
    samples_g = np.frombuffer(SOUND.samples_g.tobytes()).reshape(SOUND.samples_g.shape)
    assert machine().take(with_samples(samples_g), at(0)).payload == machine().take(SOUND, at(0)).payload
