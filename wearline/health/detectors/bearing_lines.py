"""Names the damaged part once several snapshots agree on it, and remembers it: damage does not heal."""

import zlib
from collections import Counter
from dataclasses import dataclass

from wearline.features.drivetrain import Drivetrain
from wearline.findings import Findings as Survey
from wearline.findings import Sighting
from wearline.frozen import replace
from wearline.health import tuning
from wearline.health.baseline.groups import VIBRATION
from wearline.health.config import HealthConfig
from wearline.health.detectors import bearing_words
from wearline.health.finding import Concern, Detector, Finding, Findings
from wearline.health.gate.admission import Admitted
from wearline.health.persistence import Spell
from wearline.statuses import Alarm, Diagnosis, Stage


@dataclass(frozen=True)
class DiagnosedFault:
    sighting: Sighting  # the latest, with what the snapshots agreed on
    onset_age: float
    unseen: Spell  # since its lines last showed, even faintly


@dataclass(frozen=True)
class Sightings:
    bearings_key: int = 0  # of the bearings that were looked for
    recent: tuple[Sighting | None, ...] = ()  # the clear ones, by snapshot
    fault: DiagnosedFault | None = None
    accepted: Sighting | None = None  # the user has said that these lines are normal

    def accepting(self) -> "Sightings":
        return Sightings(self.bearings_key, accepted=self.fault.sighting if self.fault else self.accepted)


def bearings_key(drivetrain: Drivetrain) -> int:
    """Changes with the bearings, since what was seen of others then tells nothing."""
    described = [(fault.bearing, fault.part.value, round(fault.order, 4)) for fault in drivetrain.fault_orders]
    return zlib.crc32(repr(described).encode()) if described else 0


def _with_survey(sightings: Sightings, findings: Survey, by_levels: Stage | None, admitted: Admitted) -> Sightings:
    """`by_levels` is the stage that the machine's levels of vibration show."""
    if findings.obstacle and findings.obstacle.is_blinding:
        return sightings
    sighting = findings.sighting
    if sighting and by_levels is not Stage.DAMAGED and _is_accepted(sighting, sightings.accepted):
        sighting = None
    recent = (*sightings.recent, sighting if sighting and sighting.is_clear else None)[-tuning.CALM_OBSERVATIONS :]
    fault = sightings.fault and _followed(sightings.fault, sighting, by_levels, admitted.elapsed.hours)
    # Lines that were there from the first look may be as old as the baseline, which then says nothing against them.
    agreed = _agreed(recent, overrules_baseline=by_levels is Stage.SOUND and fault is None and not all(recent))
    if agreed and recent[-1] and (agreed.part or fault is None or fault.sighting.part is None):
        fault = DiagnosedFault(agreed, fault.onset_age if fault else admitted.age, Spell())
    return replace(sightings, recent=recent, fault=fault)


def _is_accepted(sighting: Sighting, accepted: Sighting | None) -> bool:
    if accepted is None or sighting.part is not accepted.part:
        return False
    return sighting.depth < tuning.WATCH_RATIO * accepted.depth


def _followed(
    fault: DiagnosedFault, sighting: Sighting | None, by_levels: Stage | None, hours: float
) -> DiagnosedFault | None:
    """Lines fade as a flaw wears smooth, so a part stays named while the levels show damage."""
    if sighting and fault.sighting.part in (sighting.part, None):
        return replace(fault, unseen=Spell())
    unseen = fault.unseen.after(hours)
    if unseen.has_lasted(tuning.CALM_HOURS) and by_levels is not Stage.DAMAGED:
        return None
    return replace(fault, unseen=unseen)


def _agreed(recent: tuple[Sighting | None, ...], overrules_baseline: bool) -> Sighting | None:
    """Without a part if enough snapshots show damage, but too few the same."""
    if overrules_baseline:  # the levels are as they always were, so nearly all must agree
        voters = recent
        needed = tuning.CALM_OBSERVATIONS - (tuning.VOTERS - tuning.VOTES)
    else:
        voters = recent[-tuning.VOTERS :]
        needed = max(len(voters), 2) // 2 + 1
    seen = [sighting for sighting in voters if sighting]
    if len(seen) < needed:
        return None
    part, votes = Counter(sighting.part for sighting in seen).most_common(1)[0]
    if votes < needed:
        return replace(seen[-1], part=None, bearing=None)
    agreeing = [sighting for sighting in seen if sighting.part is part]
    bearing, votes = Counter(sighting.bearing for sighting in agreeing).most_common(1)[0]
    return replace(agreeing[-1], bearing=bearing if votes >= needed else None)


def _diagnosis(sightings: Sightings, findings: Survey | None, stage: Stage | None) -> Diagnosis | None:
    """For a machine whose bearings are known. `findings` are None for a snapshot that could not be surveyed."""
    if sightings.fault:
        return Diagnosis.PART_NAMED if sightings.fault.sighting.part else Diagnosis.PART_UNKNOWN
    if findings is None:
        return None
    if findings.obstacle:
        return Diagnosis(findings.obstacle.value)
    if stage is Stage.DAMAGED:
        return Diagnosis.PART_UNKNOWN
    is_seen = bool(sightings.recent and sightings.recent[-1])
    is_suspected = is_seen and (stage is Stage.LEARNING or _agreed(sightings.recent, overrules_baseline=False))
    return Diagnosis.SUSPECTED if is_suspected else Diagnosis.NOTHING_FOUND


def _step(
    config: HealthConfig, state: Sightings | None, admitted: Admitted, earlier: Findings
) -> tuple[Sightings | None, Finding | None]:
    if not (config.recipe and config.drivetrain.bearings):
        return None, None
    key = bearings_key(config.drivetrain)
    if state is None or state.bearings_key != key:
        state = Sightings(key)
    by_levels = _stage_by_levels(earlier[VIBRATION])
    survey = admitted.survey
    if survey:
        state = _with_survey(state, survey, by_levels, admitted)

    diagnosis = _diagnosis(state, survey, by_levels)
    remark = _remark(config, state, diagnosis, admitted, earlier[VIBRATION]) if survey else ""
    finding = Finding(Concern.VIBRATION, remark=remark, diagnosis=diagnosis)
    if state.fault is None:
        return state, finding
    # A bearing that was damaged before the first snapshot has no sound level to rise from, but it has lines.
    # They show damage, and not how bad it is.
    sighting = state.fault.sighting
    part = f"the {sighting.part.words}" if sighting.part else "a bearing"
    return state, replace(
        finding,
        alarm=Alarm.WATCH,
        standing_reason=f"impacts have shown damage of {part}",
        stage=Stage.DAMAGED,
        onset_age=admitted.true_age(state.fault.onset_age),
        fault_lines=sighting,
    )


def _stage_by_levels(vibration: Finding) -> Stage | None:
    """Lines are weighed against a baseline as soon as that judges anything."""
    can_judge = vibration.followed is not None and vibration.followed.baseline.learning.can_judge
    return Stage.SOUND if vibration.stage is Stage.LEARNING and can_judge else vibration.stage


def _remark(
    config: HealthConfig, state: Sightings, diagnosis: Diagnosis | None, admitted: Admitted, vibration: Finding
) -> str:
    layout = config.layout_of(admitted.observation)
    survey = admitted.survey
    assert layout and survey
    if state.fault:
        return bearing_words.of_fault(state.fault.sighting, layout)
    if survey.obstacle and vibration.stage is not Stage.SOUND:
        return bearing_words.of_obstacle(survey.obstacle, config.drivetrain, layout, admitted.observation.speed)
    if diagnosis is Diagnosis.SUSPECTED and survey.sighting:
        return bearing_words.of_suspicion(survey.sighting, layout)
    if diagnosis is not Diagnosis.PART_UNKNOWN:
        return ""
    if vibration.signal and "envelope_" in vibration.signal.reading:
        return "One line is too little to name the part."
    return "No part of a bearing stands out."


BEARING_LINES = Detector("bearing lines", 1, Sightings, _step, after_accept=Sightings.accepting)
