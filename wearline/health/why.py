"""The reason for a verdict, in a sentence or two that a fitter can check."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime

from wearline.frozen import replace
from wearline.health import diagnosis_words
from wearline.health.criteria import Criteria
from wearline.health.damage import Damage
from wearline.health.indicators import Indicator
from wearline.health.limits import Breach, unread_limit
from wearline.health.roles import Role
from wearline.health.standing import Standing
from wearline.health.state import Health
from wearline.health.verdict import Verdict
from wearline.health.wear import Wear
from wearline.model.model import Model
from wearline.readings import Observation
from wearline.statuses import Alarm, Diagnosis, Fault, Stage, Status
from wearline.wording import number, quantity, time_span

_FAULTS = {
    Fault.IDLE: "The machine is not running",
    Fault.STARTING: "The machine has just started, and is not judged until it runs steadily",
    Fault.FLAT: "The sensor gives a constant or no signal, so check it and its cable",
    Fault.NON_FINITE: "The signal holds values that are not numbers, so check the sensor",
    Fault.SHORT: "The snapshot was too short, so check the sensor's settings",
    Fault.MISFIT: "The sample rate, length or channels are not the expected ones, so check the sensor's settings",
    Fault.GAPPED: "Samples were lost, so check the cable and the gateway's load",
    Fault.CLIPPED: "Vibration reaches the end of the sensor's range, so inspect the machine and that range",
    Fault.CLIPPED_SHAKING: "Vibration is far beyond the sensor's range, so inspect the machine now",
    Fault.READINGS_MISSING: "The readings of vibration are missing, so check the sensor",
}
_DOUBTS = {
    Status.AGE_BEYOND_TRAINING: "It is older than any unit that the model learnt from, so it could fail now.",
    Status.READING_BEYOND_TRAINING: "Its readings are unlike any that the model learnt from, so it could fail now.",
    Status.READINGS_MISSING: "Over half of the model's readings are missing, so check the sensors.",
}
_ADVICE = {
    Alarm.WATCH: "expect to replace it",
    Alarm.PLAN: "plan to replace it",
    Alarm.ACT: "replace it",
}
_AS_GOOD_AS_NOW = 0.02  # of the planning time
_MONTHS = "January February March April May June July August September October November December"
_ENVELOPE = "envelope_"
_SAME_YEAR_WITHIN_S = 300 * 86400
_FALLEN_BACK = 0.75  # of its highest
_NOTABLE = 1.1  # times the edge of the range
_GROWTH = 0.4  # of the logarithm, about 1.5 times: the rise over which a pace is measured
_STALLED_AFTER = 3.0  # times as long for its second half as for its first
_FEWEST_INTERVALS = 4
_AS_RUNNING = math.log(0.7)  # of the usual level
_SURELY_RUNNING_G = 0.1


def of_fault(criteria: Criteria, health: Health, fault: Fault, observation: Observation) -> str:
    seen = _FAULTS[fault]
    if fault is Fault.IDLE and _vibrates_as_running(criteria, health, observation):
        seen = "Its speed or running flag says that it stands, but it vibrates as if it ran, so check that signal"
    is_all_said = fault is Fault.READINGS_MISSING and replace(health, lost_reading=None).alarm is Alarm.OK
    if health.alarm is Alarm.OK or is_all_said:
        return f"{seen}."
    wear = health.wear
    held = health.breaches.held
    if held and held.alarm is health.alarm:
        cause = _lowered(_passed(criteria, held, "was"))
    elif wear and wear.evidence.damage and wear.evidence.alarm is health.alarm:
        cause = f"it has shown damage since {_onset(criteria, wear.evidence.damage, None)}"
    elif health.sightings.culprit and health.alarm is Alarm.WATCH:
        part = health.sightings.culprit.sighting.part
        cause = f"impacts have shown damage of {f'the {part.words}' if part else 'a bearing'}"
    elif health.unit.alarm is not Alarm.OK:
        cause = "the model expected it to fail soon"
    elif health.lost_reading:
        cause = f"the reading '{health.lost_reading}' had stopped coming"
    else:
        cause = "a reading with a limit was missing"
    return f"{seen}; the alarm stands because {cause}."


def _vibrates_as_running(criteria: Criteria, health: Health, observation: Observation) -> bool:
    """A dead tachometer or a stuck flag would otherwise hide the machine without a word."""
    panel = criteria.panel
    is_told = observation.speed or panel.position(Role.SPEED) is not None or panel.position(Role.RUNNING) is not None
    if not (is_told and health.wear):
        return False
    if not health.wear.has_learnt:
        return panel.acceleration.has_unit and panel.acceleration.highest(observation.values) > _SURELY_RUNNING_G
    rises = panel.logs(observation.values) - health.wear.baseline.sample.range.usual
    return bool((rises[panel.is_level] > _AS_RUNNING).any())


def of_verdict(criteria: Criteria, health: Health, verdict: Verdict, observation: Observation) -> str:
    """Names whatever raised the alarm that stands, and then what the snapshots show of its cause."""
    sentences = [_of_alarm(criteria, health, verdict, observation), *_of_cause(criteria, health, verdict, observation)]
    return " ".join(filter(None, sentences))


def _of_cause(criteria: Criteria, health: Health, verdict: Verdict, observation: Observation) -> Iterator[str]:
    layout = criteria.layout_of(observation)
    if layout is None or observation.findings is None:
        return
    findings = observation.findings
    if culprit := health.sightings.culprit:
        yield diagnosis_words.of_culprit(culprit.sighting, layout)
    elif findings.obstacle and verdict.stage is not Stage.SOUND:
        yield diagnosis_words.of_obstacle(findings.obstacle, criteria.drivetrain, layout, verdict.speed)
    elif verdict.diagnosis is Diagnosis.SUSPECTED and findings.sighting:
        yield diagnosis_words.of_suspicion(findings.sighting, layout)
    elif verdict.diagnosis is Diagnosis.PART_UNKNOWN:
        leading = verdict.leading
        is_by_a_line = leading and criteria.panel.indicators[leading.indicator].key.startswith(_ENVELOPE)
        yield "One line is too little to name the part." if is_by_a_line else "No part of a bearing stands out."
    if verdict.hint:
        yield diagnosis_words.of_hint(verdict.hint)


def _of_alarm(criteria: Criteria, health: Health, verdict: Verdict, observation: Observation) -> str | None:
    """None where a bearing's lines alone have raised it."""
    alarm = verdict.prognosis.alarm
    wear = health.wear
    held = health.breaches.held
    if wear and wear.evidence.damage and wear.evidence.alarm is alarm:
        return _of_damage(criteria, wear, wear.evidence.damage, verdict.leading, observation)
    if held and held.alarm is alarm:
        return _of_breach(criteria, held, observation.age)
    if health.breaches.is_blind and alarm is Alarm.WATCH:
        name = unread_limit(criteria.panel, criteria.options, observation.values)
        return f"The reading '{name}' has a limit but does not come, so check its sensor and its name."
    if health.lost_reading and alarm is Alarm.WATCH:
        return f"The reading '{health.lost_reading}' has stopped coming or is not believable, so check its sensor."
    if health.sightings.culprit and alarm is Alarm.WATCH and observation.findings:
        return None
    if criteria.model:
        return _of_model(criteria, criteria.model, health, verdict, observation)
    if wear:
        return _of_sound(criteria, wear, verdict)
    if criteria.options.limits:
        return "No limit has been passed."
    return "No reading is recognised as vibration, so name one with vibration_columns or set limits."


def _of_damage(
    criteria: Criteria, wear: Wear, damage: Damage, leading: Standing | None, observation: Observation
) -> str:
    since = _onset(criteria, damage, observation.wall_s)
    if leading is None:
        return f"It has shown damage since {since}."
    indicator = criteria.panel.indicators[leading.indicator]
    subject = subject_of(criteria, indicator, leading)
    if indicator.role is Role.IMPULSES:
        return (
            f"{subject} has been raised since {since} and is now {number(leading.value, 2)}, which points to impacts."
        )
    now = number(leading.ratio, 2)
    highest = leading.ratio * math.exp(damage.highest[leading.indicator] - wear.window.smoothed[leading.indicator])
    if leading.ratio < _FALLEN_BACK * highest:
        present = "as usual" if abs(math.log(leading.ratio)) < math.log(_NOTABLE) else f"at {now} times"
        return (
            f"{subject} rose to {number(highest, 2)} times its usual level after {since} and is now {present}, "
            "but damage does not heal."
        )
    pace = _pace(criteria, wear, leading, observation.age)
    return f"{subject} has risen to {now} times its usual level since {since}{pace}."


def _pace(criteria: Criteria, wear: Wear, standing: Standing, age: float) -> str:
    """Nothing for a rise that is still small, or that came as one step."""
    is_level = criteria.panel.is_level[standing.indicator]
    growth = _growth_of_level(wear, age) if is_level else _growth_of_sign(wear, standing, age)
    if growth is None:
        return ""
    rise, took = growth
    if took < _FEWEST_INTERVALS * wear.window.interval or took <= 0:
        return ""
    if not rise:
        return f", and has risen little in the last {time_span(took, criteria.time_unit)}"
    return f", and doubles about every {time_span(took * math.log(2) / rise, criteria.time_unit).removeprefix('1 ')}"


def _growth_of_level(wear: Wear, age: float) -> tuple[float, float] | None:
    """The latest rise, as a logarithm, and the time that it took. A rise of 0 is a spell with hardly any."""
    began = wear.trail.last_at(wear.trail.rise - _GROWTH)
    midway = wear.trail.last_at(wear.trail.rise - _GROWTH / 2)
    if began is None or midway is None:
        return None
    has_stalled = age - midway > _STALLED_AFTER * (midway - began)
    return (0.0, age - midway) if has_stalled else (_GROWTH, age - began)


def _growth_of_sign(wear: Wear, standing: Standing, age: float) -> tuple[float, float] | None:
    """On average since it left its range."""
    rise = math.log(standing.value / standing.top)
    began = wear.evidence.rising_since.item(0, standing.indicator)
    return (rise, age - began) if rise >= _GROWTH and not math.isnan(began) else None


def _of_breach(criteria: Criteria, breach: Breach, age: float) -> str:
    if age <= breach.age:
        return f"{_passed(criteria, breach, 'is')}."
    return f"{_passed(criteria, breach, 'was')}, {time_span(age - breach.age, criteria.time_unit)} of running ago."


def _passed(criteria: Criteria, breach: Breach, verb: str) -> str:
    if breach.reading is None:
        zone = "D" if breach.alarm is Alarm.ACT else "C"
        return (
            f"Velocity {verb} {number(breach.value)} mm/s, over the {number(breach.limit)} mm/s "
            f"at which ISO 20816 zone {zone} begins for a {criteria.options.iso_class} machine"
        )
    position = criteria.panel.position_named(breach.reading)
    unit = "" if position is None else criteria.readings[position].unit
    return (
        f"The reading '{breach.reading}' {verb} {quantity(breach.value, unit)}, "
        f"against your limit of {quantity(breach.limit, unit, 6)} for {breach.alarm}"
    )


def _of_model(criteria: Criteria, model: Model, health: Health, verdict: Verdict, observation: Observation) -> str:
    prognosis = verdict.prognosis
    waits_for_damage = model.stages and prognosis.risk is None and prognosis.alarm is Alarm.OK
    if waits_for_damage and prognosis.status is Status.AGE_BEYOND_TRAINING:
        return "It shows no damage, though it is older than any unit that the model learnt from."
    if prognosis.status in _DOUBTS:
        return _DOUBTS[prognosis.status]
    left = time_span(prognosis.rul_median or 0.0, criteria.time_unit)
    if waits_for_damage and verdict.condition and verdict.condition.suspected:
        return f"Vibration is raised, not yet enough to show damage; if it settles, expect about {left} more."
    if waits_for_damage:
        seen = "It is learning its usual vibration" if health.stage is Stage.LEARNING else "It shows no damage"
        return f"{seen}, and units like it ran for about {left} more."

    outlook = f"units like it ran for about {left} more"
    if prognosis.replace_within is not None and prognosis.alarm is not Alarm.OK:
        is_due = prognosis.replace_within < _AS_GOOD_AS_NOW * model.planning_time
        when = "now" if is_due else f"within {time_span(prognosis.replace_within, criteria.time_unit)}"
        outlook += f", so {_ADVICE[prognosis.alarm]} {when}"
    wear = health.wear
    if model.stages and wear and wear.evidence.damage:
        return f"{_of_damage(criteria, wear, wear.evidence.damage, verdict.leading, observation)[:-1]}; {outlook}."
    if prognosis.alarm is Alarm.OK:
        return f"No alarm is raised: {outlook}."
    if model.stages:
        return f"It shows no damage, but {outlook}."
    # A reading's name keeps its case.
    return f"Its {prognosis.cause}; {outlook}." if prognosis.cause else f"{outlook[0].upper()}{outlook[1:]}."


def _of_sound(criteria: Criteria, wear: Wear, verdict: Verdict) -> str:
    if not wear.has_learnt:
        needed = criteria.options.baseline_snapshots
        return f"It is learning this machine's usual vibration, and has {wear.baseline.count} of {needed} observations."
    if wear.points.is_new:
        return (
            f"It is learning the usual vibration at a {'speed' if wear.points.speeds.is_new else 'load'} that is new."
        )
    standing = verdict.leading if wear.evidence.counts.any() else verdict.level
    if standing is None:
        return "Too few readings of vibration have come to compare it with its usual level."
    subject = subject_of(criteria, criteria.panel.indicators[standing.indicator], standing)
    if standing.value < standing.bottom / _NOTABLE:
        return f"{subject} is below its usual range."
    if standing.value <= standing.top * _NOTABLE:
        return f"{subject} is within its usual range."
    times = number(standing.ratio, 2)
    return f"{subject} is at {times} times its usual level, not yet enough to show damage in this machine."


def subject_of(criteria: Criteria, indicator: Indicator, standing: Standing) -> str:
    if indicator.band_hz:
        low_hz, high_hz = indicator.band_hz
        high_hz = min(high_hz, criteria.recipe.layout.rate_hz / 2) if criteria.recipe else high_hz
        if low_hz < 1000:
            return f"Vibration at {low_hz:.0f}-{high_hz:.0f} Hz"
        return f"Vibration at {number(low_hz / 1000, 2)}-{number(high_hz / 1000, 2)} kHz"
    name = indicator.key.split()[0]
    if name.startswith(_ENVELOPE) and indicator.role is Role.IMPULSES:
        return f"The {name.removeprefix(_ENVELOPE).replace('_', ' ')} line in the envelope"
    plain = {
        "rms": "Vibration",
        "velocity_rms": "Vibration velocity",
        "peak": "Peak vibration",
        "peak_to_peak": "Peak vibration",
        "kurtosis": "Kurtosis",
        "crest_factor": "The crest factor",
    }
    return plain.get(name, f"The reading '{standing.feature}'")


def _onset(criteria: Criteria, damage: Damage, now_s: float | None) -> str:
    if damage.onset_wall_s is None:
        return f"an age of {quantity(damage.onset_age, criteria.time_unit)}"
    day = datetime.fromtimestamp(damage.onset_wall_s, UTC)
    is_recent = now_s is not None and now_s - damage.onset_wall_s < _SAME_YEAR_WITHIN_S
    return f"{day.day} {_MONTHS.split()[day.month - 1]}" + ("" if is_recent else f" {day.year}")


def _lowered(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]
