"""Names the damaged part once several snapshots agree on it, and remembers it: damage does not heal."""

import zlib
from collections import Counter
from dataclasses import dataclass

from wearline.features.drivetrain import Drivetrain
from wearline.findings import Findings, ShaftLevels, Sighting
from wearline.frozen import replace
from wearline.statuses import Diagnosis, Hint, Stage

_REMEMBERED = 10  # snapshots
_LATEST = 5  # of which most must agree, and at least:
_FEWEST_AGREEING = 2
_TO_OVERRULE_A_BASELINE = 8  # of those remembered, on a machine whose levels are still as they always were
_UNSEEN_TO_FORGET = 20  # snapshots, and at least:
_UNSEEN_HOURS = 24.0  # of running
_ACCEPTED_UP_TO = 1.5  # times the depth that was accepted
_MOST_OF_VELOCITY = 0.7  # of its RMS, so half of its power


@dataclass(frozen=True)
class Culprit:
    sighting: Sighting  # the latest, with what the snapshots agreed on
    onset_age: float
    seen_age: float  # when its lines last showed, even faintly
    unseen: int = 0  # snapshots since then


@dataclass(frozen=True)
class Sightings:
    bearings_key: int = 0  # of the bearings that were looked for
    recent: tuple[Sighting | None, ...] = ()  # the clear ones, by snapshot
    culprit: Culprit | None = None
    accepted: Sighting | None = None  # the user has said that these lines are normal

    def accepting(self) -> "Sightings":
        return Sightings(self.bearings_key, accepted=self.culprit.sighting if self.culprit else self.accepted)


def bearings_key(drivetrain: Drivetrain) -> int:
    """Changes with the bearings, since what was seen of others then tells nothing."""
    described = [(fault.bearing, fault.part.value, round(fault.order, 4)) for fault in drivetrain.fault_orders]
    return zlib.crc32(repr(described).encode()) if described else 0


def with_findings(sightings: Sightings, findings: Findings, by_levels: Stage | None, age_hours: float) -> Sightings:
    """`by_levels` is the stage that the machine's levels of vibration show."""
    if findings.obstacle and findings.obstacle.is_blinding:
        return sightings
    sighting = findings.sighting
    if sighting and by_levels is not Stage.DAMAGED and _is_accepted(sighting, sightings.accepted):
        sighting = None
    recent = (*sightings.recent, sighting if sighting and sighting.is_clear else None)[-_REMEMBERED:]
    culprit = sightings.culprit and _followed(sightings.culprit, sighting, by_levels, age_hours)
    # Lines that were there from the first look may be as old as the baseline, which then says nothing against them.
    agreed = _agreed(recent, overrules_baseline=by_levels is Stage.SOUND and culprit is None and not all(recent))
    if agreed and recent[-1] and (agreed.part or culprit is None or culprit.sighting.part is None):
        culprit = Culprit(agreed, culprit.onset_age if culprit else age_hours, age_hours)
    return replace(sightings, recent=recent, culprit=culprit)


def _is_accepted(sighting: Sighting, accepted: Sighting | None) -> bool:
    return accepted is not None and sighting.part is accepted.part and sighting.depth < _ACCEPTED_UP_TO * accepted.depth


def _followed(culprit: Culprit, sighting: Sighting | None, by_levels: Stage | None, age_hours: float) -> Culprit | None:
    """Lines fade as a flaw wears smooth, so a part stays named while the levels show damage."""
    if sighting and culprit.sighting.part in (sighting.part, None):
        return replace(culprit, seen_age=age_hours, unseen=0)
    unseen = min(culprit.unseen + 1, _UNSEEN_TO_FORGET)
    is_gone = unseen >= _UNSEEN_TO_FORGET and age_hours - culprit.seen_age >= _UNSEEN_HOURS
    return None if is_gone and by_levels is not Stage.DAMAGED else replace(culprit, unseen=unseen)


def _agreed(recent: tuple[Sighting | None, ...], overrules_baseline: bool) -> Sighting | None:
    """Without a part if enough snapshots show damage, but too few the same."""
    voters = recent if overrules_baseline else recent[-_LATEST:]
    needed = _TO_OVERRULE_A_BASELINE if overrules_baseline else max(len(voters) // 2 + 1, _FEWEST_AGREEING)
    seen = [sighting for sighting in voters if sighting]
    if len(seen) < needed:
        return None
    part, votes = Counter(sighting.part for sighting in seen).most_common(1)[0]
    if votes < needed:
        return replace(seen[-1], part=None, bearing=None)
    agreeing = [sighting for sighting in seen if sighting.part is part]
    bearing, votes = Counter(sighting.bearing for sighting in agreeing).most_common(1)[0]
    return replace(agreeing[-1], bearing=bearing if votes >= needed else None)


def diagnosis_of(sightings: Sightings, findings: Findings | None, stage: Stage | None) -> Diagnosis | None:
    """For a machine whose bearings are known. `findings` are None for a snapshot that could not be surveyed."""
    if sightings.culprit:
        return Diagnosis.PART_NAMED if sightings.culprit.sighting.part else Diagnosis.PART_UNKNOWN
    if findings is None:
        return None
    if findings.obstacle:
        return Diagnosis(findings.obstacle.value)
    if stage is Stage.DAMAGED:
        return Diagnosis.PART_UNKNOWN
    is_seen = bool(sightings.recent and sightings.recent[-1])
    is_suspected = is_seen and (stage is Stage.LEARNING or _agreed(sightings.recent, overrules_baseline=False))
    return Diagnosis.SUSPECTED if is_suspected else Diagnosis.NOTHING_FOUND


def hint_from(levels: ShaftLevels) -> Hint | None:
    """The usual cause of whichever multiples hold most of the velocity. No real fault has tested these."""
    of_the_shaft = (levels.once**2 + levels.twice**2 + levels.higher**2) ** 0.5
    if of_the_shaft <= _MOST_OF_VELOCITY * levels.overall:
        return None
    causes = {Hint.UNBALANCE: levels.once, Hint.MISALIGNMENT: levels.twice, Hint.LOOSENESS: levels.higher}
    return max(causes, key=causes.__getitem__)
