"""From single snapshots' sightings to a named part, a stage and an alarm. Signals are simulated."""

from dataclasses import replace

import msgpack
import numpy as np
import pytest

from tests.rigs.impacts import BEARING, snapshot_of, turns_of, vibration
from wearline.bearing import MountedBearing, Part
from wearline.codec import decode, encode
from wearline.features.catalogue import feature_readings
from wearline.features.drivetrain import Drivetrain
from wearline.features.extract import observe
from wearline.features.recipe import default_recipe
from wearline.findings import Findings, Obstacle, Sighting
from wearline.health.config import HealthConfig
from wearline.health.detectors.bearing_lines import BEARING_LINES
from wearline.health.options import HealthOptions
from wearline.health.state import Health, Rebaseline, rebaselined, with_new_part
from wearline.health.step import step
from wearline.snapshot import Layout
from wearline.speed import Speed

LAYOUT = Layout(12800, 12800, ("x",))
AT_1500 = Drivetrain(1500, bearings=(BEARING,))
OUTER = Sighting(Part.OUTER_RACE, None, "x", 3.585, 0.6, is_clear=True)
SEEN = {
    "O": Findings(OUTER),
    "D": Findings(replace(OUTER, depth=1.2)),
    "o": Findings(replace(OUTER, depth=0.25, is_clear=False)),
    "I": Findings(replace(OUTER, part=Part.INNER_RACE)),
    ".": Findings(),
    "x": Findings(obstacle=Obstacle.NO_SPEED),
}


class Watched:
    def __init__(self, drivetrain=AT_1500, layout=LAYOUT, **options):
        recipe = default_recipe(layout)
        self.health_config = HealthConfig(feature_readings(recipe), "hours", recipe, HealthOptions(**options))
        self.health_config = replace(self.health_config, drivetrain=drivetrain)
        self.health = Health()
        self.count = 0

    def take(self, signal, findings=None, **fields):
        snapshot = snapshot_of(signal, self.health_config.recipe.layout.rate_hz, age_s=3600.0 * self.count, **fields)
        self.count += 1
        observation = observe(self.health_config.recipe, snapshot, None if findings else self.health_config.drivetrain)
        observation = replace(observation, findings=findings or observation.findings)
        self.health, _, verdict = step(self.health_config, self.health, observation)
        return verdict

    def see(self, letters):
        """Level vibration, with these findings. Gives the last verdict."""
        return [self.take(vibration(turns_of(1500), seed=self.count), SEEN[letter]) for letter in letters][-1]


@pytest.mark.parametrize(
    ("letters", "diagnosis", "part", "stage", "alarm"),
    [
        ("O", "suspected", None, "learning", "ok"),
        ("OO", "part_named", "outer_race", "damaged", "watch"),
        ("OxO", "part_named", "outer_race", "damaged", "watch"),
        ("OI", "part_unknown", None, "damaged", "watch"),
        ("oooo", "nothing_found", None, "learning", "ok"),
        ("O...O...O.", "nothing_found", None, "learning", "ok"),
        ("xxx", "no_speed", None, "learning", "ok"),
        ("." * 12 + "O", "nothing_found", None, "sound", "ok"),
        ("x" * 12 + "OO", "part_named", "outer_race", "damaged", "watch"),
        ("." * 12 + "OOOOOOO", "suspected", None, "sound", "ok"),
        ("." * 12 + "OOO.OOOOO", "part_named", "outer_race", "damaged", "watch"),
        ("OO" + "." * 20, "part_named", "outer_race", "damaged", "watch"),
        ("OO" + "o" * 30, "part_named", "outer_race", "damaged", "watch"),
        ("OO" + "." * 30, "nothing_found", None, "sound", "ok"),
        ("OOOOIOI", "part_named", "outer_race", "damaged", "watch"),
        ("OOOOIII", "part_named", "inner_race", "damaged", "watch"),
    ],
)
def test_snapshots_must_agree(letters, diagnosis, part, stage, alarm):
    verdict = Watched().see(letters)
    assert (verdict.diagnosis, verdict.likely_part) == (diagnosis, part)
    assert (verdict.stage, verdict.prognosis.alarm) == (stage, alarm)
    assert not part or part.replace("_", " ") in verdict.why


def test_lines_alone_give_no_remaining_life_and_a_stop_keeps_the_part():
    watched = Watched()
    assert watched.see("O" * 15).prognosis.rul_median is None
    stopped = watched.take(vibration(turns_of(1500)) / 1000)
    assert (stopped.prognosis.status, stopped.prognosis.alarm, stopped.likely_part) == ("idle", "watch", "outer_race")
    assert "outer race" in stopped.why


def test_accepted_lines_are_quiet_until_they_deepen():
    watched = Watched()
    watched.see("O" * 12)
    watched.health = rebaselined(watched.health, Rebaseline.ACCEPT)
    assert watched.see("O" * 12).stage == "sound"
    assert watched.see("D" * 8).likely_part == "outer_race"


def test_a_new_part_or_other_bearings_start_afresh():
    watched = Watched()
    watched.see("OO")
    named = watched.health
    watched.health = with_new_part(named)
    assert watched.see(".").likely_part is None
    watched.health = named
    watched.health_config = replace(
        watched.health_config, drivetrain=Drivetrain(1500, bearings=(MountedBearing(bpfo=4, bpfi=6),))
    )
    assert watched.see(".").likely_part is None


def test_the_state_is_bounded_and_survives_storage():
    watched = Watched()
    watched.see("OOI.o" * 2)
    size = len(msgpack.packb(encode(watched.health.detectors.of(BEARING_LINES))))
    watched.see("OOI.o" * 6)
    assert len(msgpack.packb(encode(watched.health.detectors.of(BEARING_LINES)))) <= size
    assert decode(Health, msgpack.unpackb(msgpack.packb(encode(watched.health)))).detectors.of(
        BEARING_LINES
    ) == watched.health.detectors.of(BEARING_LINES)


def test_a_rise_with_no_lines_is_damage_of_an_unknown_part():
    watched = Watched(iso_class="none")
    verdicts = [watched.take(vibration(turns_of(1500), seed=n) * 1.1 ** max(n - 25, 0)) for n in range(45)]
    assert (verdicts[-1].stage, verdicts[-1].diagnosis, verdicts[-1].likely_part) == ("damaged", "part_unknown", None)


def test_a_measured_speed_says_whether_it_runs_unless_it_has_only_ever_read_zero():
    watched = Watched()
    statuses = [watched.take(vibration(turns_of(1500), seed=n), speed=Speed(rpm)) for n, rpm in enumerate([0, 1500, 0])]
    assert [verdict.prognosis.status for verdict in statuses] == ["no_model", "no_model", "idle"]
    assert (statuses[0].diagnosis, statuses[2].speed.rpm) == ("no_speed", 0)


@pytest.mark.parametrize(("is_told", "stage"), [(True, "sound"), (False, "damaged")])
def test_a_higher_speed_is_a_new_operating_point_and_no_damage(is_told, stage):
    watched = Watched(Drivetrain(), iso_class="none")
    for number in range(55):
        rpm = 900 if number < 35 else 1800
        signal = vibration(turns_of(rpm), seed=number) * (rpm / 900) ** 2
        verdict = watched.take(signal, speed=Speed(rpm) if is_told else None)
    assert verdict.stage == stage


@pytest.mark.parametrize(
    ("tones_g", "hint"),
    [
        ((0.12, 0.02), "unbalance"),
        ((0.03, 0.25), "misalignment"),
        ((0.02, 0, 0.3, 0.3, 0.3), "looseness"),
        ((0.03,), None),
    ],
)
def test_a_high_velocity_gets_a_hint_that_is_labelled(tones_g, hint):
    verdict = Watched(Drivetrain(1500)).take(vibration(turns_of(1500), tones_g=tones_g))
    assert verdict.hint == hint
    assert ("untested on real faults" in verdict.why) == bool(hint)


@pytest.mark.parametrize(
    ("rate_hz", "samples", "no_zone"), [(48000, 4096, "too_short"), (1600, 4096, "narrow_band"), (3200, 1600, None)]
)
def test_there_is_no_zone_and_no_alarm_by_it_where_velocity_cannot_be_measured(rate_hz, samples, no_zone):
    watched = Watched(Drivetrain(), Layout(rate_hz, samples, ("x",)), iso_class="medium-rigid")
    turns = turns_of(1480, seconds=samples / rate_hz, rate_hz=rate_hz)
    verdict = [watched.take(vibration(turns, tones_g=(0.2,), seed=seed)) for seed in range(4)][-1]
    assert (verdict.no_zone, verdict.zone, verdict.prognosis.alarm) == (
        (no_zone, None, "ok") if no_zone else (None, "D", "act")
    )


@pytest.mark.parametrize("rpm", [745, 990, 1480, 2950])
def test_the_shortest_snapshot_that_gets_a_zone_reads_velocity_to_5_percent(rpm):
    for phase in np.linspace(0, np.pi, 7):
        tone = 2.5 * 2**0.5 * 2 * np.pi * rpm / 60 / 9806.65 * np.sin(2 * np.pi * turns_of(rpm, seconds=0.5) + phase)
        snapshot = snapshot_of(tone)
        assert observe(default_recipe(snapshot.layout), snapshot).values[-1] == pytest.approx(2.5, rel=0.05)
