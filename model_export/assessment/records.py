"""What is said of each observation."""

from dataclasses import dataclass

from model_export.assessment.charts import Chart, ChartRecorder
from model_export.assessment.heading import Heading, HeadingRecorder
from model_export.assessment.units import RecordedUnit
from model_export.judging import judged
from wearline.findings import Obstacle, levels_by_name
from wearline.health.verdict import Verdict
from wearline.mqtt.payloads import time_label
from wearline.readings import Observation
from wearline.speed import SpeedSource
from wearline.statuses import Alarm, Basis, Diagnosis, End, Hint, Stage, Status, Trend
from wearline.wording import rounded


@dataclass(frozen=True)
class Assessment:
    """What a gateway would report of one observation. Times are running time, in the data's unit or the model's."""

    unit: str
    age: float
    status: Status
    stage: Stage | None  # None if the data has no vibration
    alarm: Alarm
    rul_median: float | None  # None unless there is a model or damage
    rul_low: float | None  # low and high bound the central 90%
    rul_high: float | None
    basis: Basis | None
    why: str
    rul_mean: float | None
    onset_age: float | None  # at which the damage began
    zone: str | None
    likely_part: str | None
    level: float | None  # the overall vibration, smoothed, in its readings' unit
    usual_level: float | None  # the baseline's, at the present speed and load
    time: str | None  # in UTC, if the data has dates
    diagnosis: Diagnosis | None  # None unless a bearing is described
    bearing: str | None  # the name of the damaged one
    rpm: float | None  # of a snapshot
    speed_source: SpeedSource | None
    velocity_1x: float | None  # in mm/s, at the shaft's speed
    velocity_2x: float | None
    velocity_higher: float | None
    untested_hint: Hint | None
    no_zone: Obstacle | None  # why the snapshots give none
    replace_within: float | None  # None without a model, or while no replacement is in sight
    signal: str | None  # the reading behind the alarm
    counts_to: End | None
    trend: Trend | None  # None unless the life is counted to a level
    end_level: float | None  # in the unit of the level that `why` names
    look_again_within: float | None  # while that level has stopped rising


@dataclass(frozen=True)
class AssessedUnit:
    name: str
    time_unit: str
    records: list[Assessment]
    charts: list[Chart]  # empty unless they were asked for
    heading: Heading | None  # the same, and None if no level was ever projected


def assess_unit(unit: RecordedUnit, with_charts: bool = False) -> AssessedUnit:
    records = []
    recorder = ChartRecorder(unit.health_config)
    headings = HeadingRecorder()
    for observation, verdict in judged(unit.health_config, unit.observations()):
        records.append(_record(unit.name, observation, verdict))
        if with_charts:
            recorder.add(observation, verdict)
            headings.add(observation, verdict)
    return AssessedUnit(unit.name, unit.health_config.time_unit, records, recorder.charts(), headings.heading())


def _record(unit: str, observation: Observation, verdict: Verdict) -> Assessment:
    prognosis = verdict.prognosis
    return Assessment(
        unit=unit,
        age=observation.age,
        status=prognosis.status,
        stage=verdict.stage,
        alarm=prognosis.alarm,
        rul_median=rounded(prognosis.rul_median),
        rul_low=rounded(prognosis.rul_low),
        rul_high=rounded(prognosis.rul_high),
        basis=verdict.basis,
        why=verdict.why,
        rul_mean=rounded(prognosis.rul_mean),
        onset_age=rounded(verdict.onset_age),
        zone=verdict.zone,
        likely_part=verdict.likely_part,
        level=rounded(verdict.level.value) if verdict.level else None,
        usual_level=rounded(verdict.level.usual) if verdict.level else None,
        time=None if observation.wall_s is None else time_label(observation.wall_s),
        diagnosis=verdict.diagnosis,
        bearing=verdict.bearing,
        rpm=rounded(verdict.speed.rpm) if verdict.speed else None,
        speed_source=verdict.speed.source if verdict.speed else None,
        untested_hint=verdict.hint,
        no_zone=verdict.no_zone,
        **levels_by_name(verdict.shaft_levels),
        replace_within=rounded(prognosis.replace_within),
        signal=verdict.reading_behind_alarm,
        counts_to=verdict.counts_to,
        trend=verdict.trend,
        end_level=rounded(verdict.projection.end) if verdict.projection else None,
        look_again_within=rounded(verdict.look_again_within),
    )
