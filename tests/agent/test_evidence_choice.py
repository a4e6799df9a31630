"""Which snapshots are kept, and what is made of them."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from agent.config.schema import MachineConfig, Mqtt
from agent.evidence.making import evidence_of
from agent.runtime import lives
from agent.runtime.machine import Machine
from agent.runtime.replacing import replaced
from agent.runtime.setup import set_up
from agent.storage.machine_state import MachineState, Moment
from agent.storage.packing import Overwriter, unpack_as
from firmware_bridge.simulator import simulate_bearing
from firmware_bridge.sources.simulator import Settings
from tests.rigs.evidence import candidate, made
from wearline.bearing import MountedBearing
from wearline.features.drivetrain import Drivetrain
from wearline.health.state import Rebaseline
from wearline.mqtt.evidence import Evidence
from wearline.snapshot import Snapshot


class Watched:
    """A machine that is fed noise, and the ids under which it offers snapshots."""

    def __init__(self, **keys):
        config = MachineConfig(name="m", source=Settings(), **{"baseline_snapshots": 10, "iso_class": "none"} | keys)
        setup = set_up(config)
        self.machine = Machine(setup, MachineState(model_id=setup.model_id), Mqtt(url="mqtt://127.0.0.1"))
        self.hours = count()
        self.random = np.random.default_rng(0)
        self.first = {}  # the first report under each id
        self.alarms = []

    def moment(self):
        return Moment("boot", 3600.0 * next(self.hours), 1.8e9, True)

    def take(self, snapshot):
        self.alarms.append(self.machine.take(snapshot, self.moment()).report.alarm)
        self.machine.state = unpack_as(MachineState, Overwriter().pack(self.machine.state))  # as across a restart
        for each in self.machine.candidates:
            self.first.setdefault(each.id, each.report)

    def feed(self, times, rms_g=0.1, rate_hz=8192.0, length=2048, **changes):
        for _ in range(times):
            samples = self.random.normal(0, rms_g, (1, length))
            if range_g := changes.get("range_g"):
                samples = samples.clip(-range_g, range_g)
            self.take(Snapshot(samples, rate_hz, ("x",), **changes))
        return self

    @property
    def levels(self):
        return [str(identity.level) for identity in self.first]

    def rises(self):
        """Of the reported alarm."""
        pairs = zip(self.alarms, self.alarms[1:], strict=False)
        return [str(after) for before, after in pairs if after.rank > before.rank]


def test_one_is_kept_of_the_sound_stage_and_one_at_each_rise():
    watched = Watched().feed(9)
    assert watched.levels == []
    for rms_g in np.geomspace(0.1, 3, 60):
        watched.feed(30 if rms_g == 0.1 else 1, rms_g)
    assert watched.levels == ["sound", *watched.rises()]
    assert watched.levels[-1] == "act"
    assert [report.stage for report in watched.first.values()][:2] == ["sound", "damaged"]
    assert len({identity.baseline for identity in watched.first}) == 1


def test_an_alarm_that_was_withdrawn_and_comes_again_is_another_rise():
    watched = Watched().feed(40).feed(12, 0.25).feed(80).feed(12, 3)
    assert len(watched.rises()) >= 2
    assert watched.levels == ["sound", *watched.rises()]


def test_a_dead_sensor_or_lost_samples_raise_the_alarm_but_are_no_evidence():
    watched = Watched().feed(20).feed(5, 0.0).feed(5, gaps=1).feed(2)
    assert watched.rises() == ["watch"]
    assert watched.levels == ["sound"]


def test_shaking_beyond_the_range_is_evidence_once_however_it_flaps():
    watched = Watched().feed(20)
    for _ in range(10):
        watched.feed(1, 2.0, range_g=2.0).feed(3, range_g=2.0)
    assert watched.rises().count("act") == 10
    assert watched.levels == ["sound", "act"]


def test_a_zone_raises_evidence_before_the_baseline_is_learnt():
    assert Watched(iso_class="medium-rigid", baseline_snapshots=100).feed(6, 5.0, length=8192).levels == ["act"]


@pytest.mark.parametrize("event", ["replaced", "accepted", "reset", "other sensor"])
def test_a_new_part_baseline_or_sensor_gets_a_sound_snapshot_of_its_own(event):
    watched = Watched().feed(20)
    machine = watched.machine
    if event == "replaced":
        machine.state = replaced("m", machine.state, watched.moment(), "failed", None).state
    elif event == "other sensor":
        machine.switch_to(machine.setup)
    else:
        how = Rebaseline.ACCEPT if event == "accepted" else Rebaseline.RESET
        machine.state = lives.with_new_baseline("m", machine.state, watched.moment(), how).state
    watched.feed(20, rate_hz=4096.0 if event == "other sensor" else 8192.0)
    assert watched.levels == ["sound", "sound"]


def test_a_model_that_reads_vibration_raises_evidence_and_one_of_age_alone_does_not(simulated):
    life = [replace(snapshot, age_s=None) for snapshot in simulate_bearing(100).snapshots(20 * 3600)]
    for method, is_evidence in ((None, True), ("age", False)):
        watched = Watched(model=simulated / "bearing.wlm", baseline_snapshots=10_000)
        setup = watched.machine.setup
        # Without stages the model's alarm does not wait for the baseline, which never learns here.
        model = replace(setup.model, method=method or setup.model.method, stages=None)
        watched.machine.switch_to(replace(setup, model=model))
        watched.hours = count(step=20)
        for snapshot in life:
            watched.take(snapshot)
        assert "act" in watched.rises()
        assert ("act" in watched.levels) == is_evidence


@pytest.mark.parametrize(("rate_hz", "seconds"), [(3200, 1), (20480, 1), (48000, 8)])
def test_the_spectra_give_a_known_velocity_and_a_known_modulation(rate_hz, seconds):
    time_s = np.arange(rate_hz * seconds) / rate_hz
    unbalance_g = 2.5 * 2**0.5 * 2 * np.pi * 25 / 9806.65 * np.sin(2 * np.pi * 25 * time_s)  # 2.5 mm/s RMS
    ringing_g = 0.2 * (1 + 0.5 * np.sin(2 * np.pi * 87 * time_s)) * np.sin(2 * np.pi * 0.36 * rate_hz * time_s)
    snapshot = Snapshot(np.array([1 + unbalance_g + ringing_g]), float(rate_hz), ("x",))
    evidence = Evidence.read(made(snapshot=snapshot).packed())
    for spectrum, at_hz, rms in ((evidence.velocity, 25, 2.5), (evidence.envelope, 87, 0.1 / 2**0.5)):
        (lines,) = spectrum.rms
        assert spectrum.first_hz + spectrum.step_hz * lines.argmax() == pytest.approx(at_hz, abs=spectrum.step_hz)
        assert np.sqrt((lines**2).sum()) == pytest.approx(rms, rel=0.03)
    kept = evidence.waveform.samples_g
    np.testing.assert_allclose(kept, snapshot.samples_g[:, : 2**18], atol=3e-5)
    assert len(replace(evidence, waveform=None).packed()) < 2600


@pytest.mark.parametrize("samples", [np.ones((1, 8)), np.array([[np.nan] * 64, [0.0, 1.0] * 32])])
def test_a_tiny_flat_or_unread_channel_is_still_kept(samples):
    snapshot = Snapshot(samples, 48000.0, ("a", "b")[: len(samples)])
    evidence = Evidence.read(evidence_of(candidate(snapshot=snapshot), 1).packed())
    assert np.isfinite(evidence.velocity.rms).all()
    assert evidence.waveform.samples_g.shape == (len(samples), 1)


def test_fault_lines_are_at_the_snapshots_own_speed_and_absent_without_one():
    drivetrain = Drivetrain(rpm=1500, bearings=(MountedBearing(name="drive end", bpfo=3.5, bpfi=5.5),))
    known = Evidence.read(made(drivetrain=drivetrain, rpm=1200.0).packed()).circumstances
    assert (known.fault_hz["drive end outer_race"], known.fault_hz["drive end inner_race"]) == (70, 110)
    assert made(drivetrain=drivetrain).circumstances.fault_hz is None
