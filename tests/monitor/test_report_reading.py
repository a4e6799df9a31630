from dataclasses import fields, replace

import pytest

from tests.rigs.monitor import report
from wearline.features.recipe import default_recipe
from wearline.findings import Obstacle
from wearline.mqtt.payloads import decode_payload, encode_payload
from wearline.mqtt.report import EndedLife, Report, SensorFigures
from wearline.mqtt.report_reading import read_report, trusted_report
from wearline.snapshot import Layout
from wearline.speed import SpeedSource
from wearline.statuses import Alarm, Basis, Diagnosis, End, Hint, Outcome, Stage, Status, Trend

# Its numbers are exact in single precision.
FULL = Report(
    epoch="e1",
    seq=9,
    time="2027-01-15T08:00:00Z",
    life=2,
    age=1.5,
    time_unit="hours",
    model="0123456789ab",
    status=Status.REPLACED,
    alarm=Alarm.PLAN,
    rul_mean=5.0,
    rul_median=4.0,
    rul_low=2.0,
    rul_high=8.0,
    failure_chance=0.25,
    replace_within=3.0,
    patterns=[40],
    curve=[1.0, 2.0],
    mode="cage",
    stage=Stage.DAMAGED,
    onset_age=1.5,
    basis=Basis.TREND,
    counts_to=End.LEVEL,
    trend=Trend.STALLED,
    look_again_within=12.0,
    end_level={"vibration": 5.0},
    why="Vibration has risen.",
    zone="B",
    drift=1.5,
    likely_part="cage",
    diagnosis=Diagnosis.PART_NAMED,
    bearing="drive end",
    rpm=1480.5,
    speed_source=SpeedSource.EXTERNAL,
    no_zone=Obstacle.TOO_SHORT,
    shaft_levels={"velocity_1x": 1.5},
    untested_hint=Hint.UNBALANCE,
    clock="unsynchronised",
    detail="in words",
    rate_share=0.75,
    event=Status.REPLACED,
    ended=EndedLife(1, 7.0, Outcome.FAILED, "cage"),
    ended_time="2026-03-04T10:00:00Z",
    planning_time=24.0,
    reasons=["h_rms above 2"],
    modes={"cage": 0.5},
    drift_feature="h_rms",
    levels={"vibration": [2.5, 0.5, 1.0, 1.5, 2.0, 3.0, None]},
    limits={"h_rms": [None, 3.0, 4.0]},
    features={"h_rms": 2.5},
    recipe=default_recipe(Layout(3200.0, 1024, ("h",))),
    sensor=SensorFigures(3200.0, 0, 1, 2),
    covariates={"load": "high"},
    dropped=(7, 8),
    set_aside=True,
    stored=False,
)


@pytest.mark.parametrize("wire_format", ["json", "msgpack"])
def test_every_field_that_a_gateway_sends_is_read_back_in_its_type(wire_format):
    received = read_report(decode_payload(encode_payload(FULL.payload(), wire_format)))
    for field in fields(Report):
        sent = getattr(FULL, field.name)
        assert sent is not None, f"give FULL a {field.name}"
        assert repr(getattr(received, field.name)) == repr(sent)


def test_a_wrong_optional_field_costs_only_itself():
    received = read_report(FULL.payload() | {"zone": 3})
    assert received.zone is None
    assert received.payload() == {name: value for name, value in FULL.payload().items() if name != "zone"}


def test_a_wrong_core_field_is_named():
    with pytest.raises(ValueError, match="rul_low is missing or wrong"):
        read_report(replace(FULL, rul_low=-1.0).payload())


@pytest.mark.parametrize("read", [read_report, trusted_report])
def test_a_later_releases_status_and_event_stay_as_text(read):
    received = read(report(1, status="resting", event="oiled", colour="red"))
    assert (received.status, received.event, received.fault) == ("resting", "oiled", None)
