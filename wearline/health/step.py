"""The one judgement of a machine, for snapshots and rows, with a model or without. No I/O, no clock.

Each observation goes through `screen`, is then given its age, which stands still while the machine does, and goes
through `judge`. The gateway, `assess`, `predict` and `evaluate` all do just that.
"""

from wearline.frozen import replace
from wearline.health import why
from wearline.health.condition import condition_of
from wearline.health.criteria import Criteria
from wearline.health.diagnosis import Sightings, diagnosis_of, hint_from, with_findings
from wearline.health.limits import ALARM_IN_ZONE, WORST_ZONE, iso_zone, under_options, with_limits_checked
from wearline.health.motion import Motion, notice
from wearline.health.silences import Silences
from wearline.health.standing import standings
from wearline.health.state import Health, Run, with_indicators
from wearline.health.transients import at_stop, unconfirmed, while_running
from wearline.health.verdict import Verdict
from wearline.health.wear import Wear, course_at, follow, is_abrupt
from wearline.model.alarm import alarm_during
from wearline.model.law import Course
from wearline.model.model import Model
from wearline.model.stages import Condition
from wearline.model.update import Prognosis, State, update, with_alarm
from wearline.readings import Observation
from wearline.statuses import Alarm, Basis, Fault, Stage, Status, highest, lowest

_UNUSABLE_UNTIL_DEAD = 3  # observations in a row
_INTERVAL = (0.05, 0.5, 0.95)


def screen(criteria: Criteria, motion: Motion, observation: Observation) -> tuple[Motion, Observation]:
    """Names the fault of an observation from a machine at rest, or from a sensor that has died."""
    if criteria.model and not criteria.panel.indicators:
        return motion, observation  # such a model has learnt from every row, and reads speed for itself
    noticed = notice(criteria.panel, criteria.idle_below, motion, observation)
    fault = noticed.fault
    if fault is Fault.READINGS_MISSING and criteria.model:
        fault = None  # the model may have other readings, and says itself when too few are left
    return noticed.motion, replace(observation, fault=fault, is_first_start=noticed.has_first_started)


def judge(criteria: Criteria, health: Health, observation: Observation) -> tuple[Health, Verdict]:
    if observation.is_first_start:
        health = Health(run=Run(is_stopped=True))
    health = _fitted(criteria, health)
    fault = observation.fault
    if fault is Fault.IDLE:
        return _without_figures(criteria, at_stop(health), observation, fault)
    health = _with_silences(criteria, health, observation)
    if fault and not fault.is_clipping:
        return _without_figures(criteria, health, observation, fault)

    health, is_starting = while_running(
        health, observation.age, _is_abrupt(criteria, health, observation), criteria.hours_per_age
    )
    if is_starting:
        return _without_figures(criteria, health, observation, Fault.STARTING)
    if fault:
        return _without_figures(criteria, _with_sighting(criteria, health, observation), observation, fault)
    return _with_figures(criteria, health, observation)


def _fitted(criteria: Criteria, health: Health) -> Health:
    """The readings and the limits may have changed since the state was stored."""
    keys = criteria.panel.keys
    if keys and (health.wear is None or health.wear.keys != keys):
        wear = with_indicators(health.wear, keys) if health.wear else Wear.unseen(keys)
        health = replace(health, wear=wear, run=replace(health.run, checkpoint=None), silences=None)
    elif health.wear and not keys:
        health = replace(health, wear=None, silences=None, lost_reading=None)
    if health.sightings.bearings_key != criteria.bearings_key:
        health = replace(health, sightings=Sightings(criteria.bearings_key), run=replace(health.run, checkpoint=None))
    breaches = under_options(health.breaches, criteria.options)
    return health if breaches is health.breaches else replace(health, breaches=breaches)


def _with_silences(criteria: Criteria, health: Health, observation: Observation) -> Health:
    panel = criteria.panel
    if criteria.recipe or not panel.indicators or observation.fault is Fault.FLAT:
        return health
    vibration = panel.vibration(observation.values)
    former = health.silences
    if former is None or len(former.last) != len(vibration):
        former = Silences.none(len(vibration))
    silences = former.with_row(vibration)
    lost = panel.vibration_positions[silences.is_lost & panel.readings_of(panel.shows_shaking)]
    return replace(health, silences=silences, lost_reading=panel.readings[lost[0]].name if len(lost) else None)


def _is_abrupt(criteria: Criteria, health: Health, observation: Observation) -> bool:
    if health.wear is None:
        return False
    is_unknown = not len(health.wear.window) and (health.run.is_stopped or health.run.started_age is not None)
    return is_unknown or bool(observation.fault) or is_abrupt(criteria.panel, health.wear, observation, health.silences)


def _without_figures(
    criteria: Criteria, health: Health, observation: Observation, fault: Fault
) -> tuple[Health, Verdict]:
    is_skipped = fault is Fault.READINGS_MISSING and health.silences and health.silences.is_awaited.any()
    is_bad_signal = fault not in (Fault.IDLE, Fault.STARTING) and not is_skipped
    health = replace(health, unusable=min(health.unusable + 1, _UNUSABLE_UNTIL_DEAD) if is_bad_signal else 0)
    alarm = alarm_during(fault, health.alarm)
    if health.unusable >= _UNUSABLE_UNTIL_DEAD:
        alarm = highest(alarm, Alarm.WATCH)
    # Clipping only hides vibration, so the worst zone still holds.
    zone = iso_zone(criteria.panel, criteria.limit_options(observation), observation) if fault.is_clipping else None
    verdict = Verdict(
        Prognosis(fault.status, alarm),
        why.of_fault(criteria, health, fault, observation),
        health.stage,
        health.onset_age,
        own_alarm=alarm_during(fault, health.own_alarm),
        zone=zone if zone == WORST_ZONE else None,
    )
    if not fault.is_clipping:  # only a measured speed holds for a snapshot that is set aside
        is_measured = observation.speed and observation.speed.source.is_measured
        observation = replace(observation, findings=None, speed=observation.speed if is_measured else None)
    return health, _diagnosed(criteria, health, verdict, observation)


def _with_figures(criteria: Criteria, health: Health, observation: Observation) -> tuple[Health, Verdict]:
    panel = criteria.panel
    wear = health.wear
    thresholds = None
    if wear:
        to_learn = criteria.options.baseline_snapshots
        wear = follow(panel, wear, observation, health.silences, to_learn, criteria.hours_per_age)
        thresholds = wear.thresholds(panel)
    limit_options = criteria.limit_options(observation)
    breaches = under_options(health.breaches, limit_options)
    breaches = with_limits_checked(panel, limit_options, breaches, observation, criteria.hours_per_age)

    course = course_at(panel, wear, thresholds, observation.age) if wear and thresholds else None
    condition = condition_of(panel, wear, thresholds, course, observation.age) if wear else None
    health = replace(health, wear=wear, breaches=breaches, unusable=0)
    if criteria.model:
        unit, prognosis = _by_model(criteria, criteria.model, health, observation, condition)
    else:
        unit = State()
        prognosis = _by_trend(criteria, course)
    health = _with_sighting(criteria, replace(health, unit=unit), observation)
    alarm = highest(prognosis.alarm, health.own_alarm)
    prognosis = with_alarm(criteria.model, prognosis, alarm) if criteria.model else replace(prognosis, alarm=alarm)

    level, leading = standings(panel, wear, thresholds, observation.values) if wear and thresholds else (None, None)
    verdict = Verdict(
        prognosis=prognosis,
        why="",
        stage=health.stage,
        onset_age=health.onset_age,
        basis=_basis(criteria, prognosis),
        zone=iso_zone(panel, limit_options, observation),
        no_zone=criteria.obstacle_to_a_zone(criteria.layout_of(observation)),
        leading=leading,
        level=level,
        course=course,
        condition=condition,
        own_alarm=health.own_alarm,
        is_unconfirmed=unconfirmed(health) is not None,
    )
    verdict = _diagnosed(criteria, health, verdict, observation)
    return health, replace(verdict, why=why.of_verdict(criteria, health, verdict, observation))


def _by_model(
    criteria: Criteria, model: Model, health: Health, observation: Observation, condition: Condition | None
) -> tuple[State, Prognosis]:
    observation = replace(observation, values=criteria.model_values(observation.values))
    unit, prognosis = update(model, health.unit, observation, condition)
    alarm = prognosis.alarm
    if before := unconfirmed(health):
        unit = replace(unit, alarm=lowest(unit.alarm, before.unit.alarm))
        alarm = lowest(alarm, health.unit.alarm)
    return unit, with_alarm(model, prognosis, alarm)


def _by_trend(criteria: Criteria, course: Course | None) -> Prognosis:
    if not (criteria.panel.indicators or criteria.options.limits):
        return Prognosis(Status.READINGS_MISSING, Alarm.WATCH)
    if course is None:
        return Prognosis(Status.NO_MODEL, Alarm.OK)
    curve = criteria.law.curve(course)
    low, median, high = curve.failed_by(_INTERVAL)
    return Prognosis(Status.NO_MODEL, Alarm.OK, curve, curve.mean(), median, low, high)


def _basis(criteria: Criteria, prognosis: Prognosis) -> Basis | None:
    if prognosis.curve is None:
        return None
    return Basis.MODEL if criteria.model else Basis.TREND


def _with_sighting(criteria: Criteria, health: Health, observation: Observation) -> Health:
    if observation.findings is None or not criteria.drivetrain.bearings:
        return health
    by_levels = health.wear.stage if health.wear else None
    return replace(health, sightings=with_findings(health.sightings, observation.findings, by_levels, observation.age))


def _diagnosed(criteria: Criteria, health: Health, verdict: Verdict, observation: Observation) -> Verdict:
    if criteria.recipe is None:
        return verdict
    findings = observation.findings
    culprit = health.sightings.culprit
    part = culprit.sighting.part if culprit else None
    levels = findings.levels if findings else None
    return replace(
        verdict,
        likely_part=part.value if part else None,
        bearing=culprit.sighting.bearing if culprit else None,
        diagnosis=diagnosis_of(health.sightings, findings, health.stage) if criteria.drivetrain.bearings else None,
        speed=observation.speed and replace(observation.speed, turns=None),
        shaft_levels=levels,
        hint=hint_from(levels) if levels and _shakes(criteria, health, verdict) else None,
    )


def _shakes(criteria: Criteria, health: Health, verdict: Verdict) -> bool:
    """Whether the velocity is in want of a cause. Every machine has some at the shaft's speed."""
    if health.sightings.culprit:
        return False
    leading = verdict.leading
    has_risen = health.stage is Stage.DAMAGED and leading and criteria.panel.shows_shaking[leading.indicator]
    return bool(has_risen) or verdict.zone in ALARM_IN_ZONE
