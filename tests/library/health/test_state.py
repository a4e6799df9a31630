"""What the judgement keeps, and how it is stored."""

import msgpack

from tests.bench.tuning import CONSTANTS
from tests.rigs.data import ROOT
from tests.rigs.health import RMS, Watched, joined, level
from wearline.codec import decode, encode
from wearline.health.detectors.limits import LIMITS
from wearline.health.detectors.rise import VIBRATION_RISE
from wearline.health.options import Limit
from wearline.health.state import Health
from wearline.health.step import step


def test_the_alarm_has_at_most_35_tuned_constants_and_the_forecast_6_more():
    health = ROOT / "wearline" / "health"
    elsewhere = "".join(path.read_text() for path in health.rglob("*.py") if path.name != "forecast.py")
    of_the_alarm = [name for name in CONSTANTS if f"tuning.{name}" in elsewhere]
    assert len(of_the_alarm) <= 35
    assert len(CONSTANTS) - len(of_the_alarm) <= 6


def test_a_detector_s_state_of_another_version_is_dropped_alone():
    health = Watched({RMS: level(30), "oil": level(30, 95)}, limits={"oil": Limit(act=90)}).health
    plain = msgpack.unpackb(msgpack.packb(encode(health)))
    states = plain["detectors"]["by_key"]
    states["vibration/0"] = {"unknown": states.pop(VIBRATION_RISE.key)}
    detectors = decode(Health, plain).detectors
    assert (detectors.outdated, detectors.of(VIBRATION_RISE)) == (("vibration",), None)
    assert detectors.of(LIMITS) == health.detectors.of(LIMITS)


def test_observations_as_they_were_judged_are_judged_alike_again():
    values = joined(
        level(40, 0.016), level(200), level(2, 2.0), level(9, 0.016), level(30, 0.9), level(9, 0.016), level(40)
    )
    watched = Watched({RMS: values, "rpm": level(len(values), 1500, noise=0.1)}, dated=True)
    health = Health()
    for observation, verdict in zip(watched.observations, watched.verdicts, strict=True):
        health, _, again = step(watched.health_config, health, observation)
        assert (again.prognosis.status, again.prognosis.alarm) == (verdict.prognosis.status, verdict.prognosis.alarm)
    assert "Was it repaired?" in again.why
