"""All that the judgement remembers of one machine, and what a user may do to it. Its size is bounded."""

from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from wearline.arrays import Floats
from wearline.codec import added_later
from wearline.errors import InputError
from wearline.frozen import replace
from wearline.health.baseline import Sample
from wearline.health.damage import Evidence
from wearline.health.diagnosis import Sightings
from wearline.health.limits import Breaches
from wearline.health.operating_points import OperatingPoints, Points
from wearline.health.silences import Silences
from wearline.health.trail import Trail
from wearline.health.wear import Wear, Window
from wearline.model.update import State
from wearline.statuses import Alarm, Stage, highest

_NO_SIGHTINGS = Sightings()


@dataclass(frozen=True)
class Checkpoint:
    """The judgement before an abrupt change. If the machine then stops, the change was its coasting down."""

    unit: State
    window: Window
    evidence: Evidence
    trail: Trail
    breaches: Breaches
    age: float
    observations: int = 1  # since
    sightings: Sightings = added_later(_NO_SIGHTINGS)


@dataclass(frozen=True)
class Run:
    """The present stretch of running, from a start."""

    is_stopped: bool = False
    started_age: float | None = None  # None if the start was not seen, or is well past
    observations: int = 0  # counted only while the start is near
    was_steady: bool = True  # for one observation at least
    unsteady_before: int = 0  # runs in a row that were nothing but a start and a stop
    checkpoint: Checkpoint | None = None


@dataclass(frozen=True)
class Health:
    unit: State = field(default_factory=State)  # the model's own
    run: Run = field(default_factory=Run)
    wear: Wear | None = None  # None until there is vibration to follow
    breaches: Breaches = field(default_factory=Breaches)
    unusable: int = 0  # observations in a row
    sightings: Sightings = added_later(_NO_SIGHTINGS)
    silences: Silences | None = added_later(None)  # None for snapshots
    lost_reading: str | None = added_later(None)  # a level or a velocity that has stopped coming

    @property
    def own_alarm(self) -> Alarm:
        """Without the model's."""
        # A bearing's lines show damage, but not how bad it is.
        least = Alarm.WATCH if self.sightings.culprit or self.lost_reading else Alarm.OK
        return highest(self.breaches.alarm, self.wear.evidence.alarm if self.wear else Alarm.OK, least)

    @property
    def alarm(self) -> Alarm:
        return highest(self.own_alarm, self.unit.alarm)

    @property
    def stage(self) -> Stage | None:
        """A bearing that was damaged before the first snapshot has no sound level to rise from, but it has lines."""
        if self.sightings.culprit:
            return Stage.DAMAGED
        return self.wear.stage if self.wear else None

    @property
    def onset_age(self) -> float | None:
        damage = self.wear.evidence.damage if self.wear else None
        culprit = self.sightings.culprit
        return damage.onset_age if damage else culprit.onset_age if culprit else None


class Rebaseline(StrEnum):
    ACCEPT = "accept"  # the present state is normal too
    RESET = "reset"  # forget the baseline, and learn it anew


def rebaselined(health: Health, how: Rebaseline) -> Health:
    """A fixed limit that is still passed raises its alarm again, and a model's alarm stays."""
    run = replace(health.run, checkpoint=None)
    wear = health.wear
    if how is Rebaseline.RESET:
        return Health(health.unit, run=run, wear=Wear.unseen(wear.keys) if wear else None)
    if wear is None or not wear.has_learnt:
        raise InputError("it is still learning its baseline, so there is nothing to accept yet")
    baseline = wear.baseline.accepting(wear.window.smoothed)
    wear = replace(wear, baseline=baseline, evidence=Evidence.none(len(wear.keys)), trail=Trail())
    return replace(health, run=run, wear=wear, breaches=Breaches(), sightings=health.sightings.accepting())


def with_new_part(health: Health) -> Health:
    wear = Wear.unseen(health.wear.keys) if health.wear else None
    return Health(run=Run(is_stopped=health.run.is_stopped), wear=wear)


def with_ages_moved(health: Health, by: float) -> Health:
    """For a corrected age. No time has passed."""
    held = health.breaches.held
    breaches = replace(health.breaches, held=replace(held, age=held.age + by) if held else None)
    health = replace(health, run=Run(is_stopped=health.run.is_stopped), breaches=breaches)
    if culprit := health.sightings.culprit:
        culprit = replace(culprit, onset_age=max(culprit.onset_age + by, 0.0), seen_age=culprit.seen_age + by)
        health = replace(health, sightings=replace(health.sightings, culprit=culprit))
    if (wear := health.wear) is None:
        return health
    damage = wear.evidence.damage
    if damage:
        damage = replace(damage, onset_age=max(damage.onset_age + by, 0.0), raised_age=damage.raised_age + by)
    shift = np.array([by, 0.0])
    evidence = replace(wear.evidence, damage=damage, rising_since=wear.evidence.rising_since + shift[:, np.newaxis])
    trail = replace(wear.trail, ages=tuple(age + by for age in wear.trail.ages))
    window = Window(wear.window.logs, wear.window.times + shift)
    return replace(health, wear=replace(wear, window=window, evidence=evidence, trail=trail))


def with_indicators(wear: Wear, keys: tuple[str, ...]) -> Wear:
    """Keeps what is known of the indicators that stay. A new one is judged once the baseline has enough of it."""
    if not set(keys) & set(wear.keys):
        return Wear.unseen(keys)
    columns = [wear.keys.index(key) if key in wear.keys else -1 for key in keys]

    def moved(values: Floats, missing: float = np.nan) -> Floats:
        if not values.shape[-1]:
            return values
        return np.concatenate([values, np.full((*values.shape[:-1], 1), missing)], axis=-1)[..., columns]

    def moved_points(points: Points) -> Points:
        return replace(points, offsets=moved(points.offsets, 0.0))

    former = wear.evidence
    damage = replace(former.damage, highest=moved(former.damage.highest)) if former.damage else None
    sample = wear.baseline.sample
    forgiven = None if sample.forgiven is None else moved(sample.forgiven)
    accepted = None if sample.accepted is None else moved(sample.accepted)
    codes = moved(sample.codes.astype(np.float64), 0.0).astype(np.uint16)
    return replace(
        wear,
        keys=keys,
        window=Window(moved(wear.window.logs), wear.window.times),
        evidence=Evidence(moved(former.counts, 0.0), moved(former.rising_since), damage),
        baseline=replace(wear.baseline, sample=Sample(codes, accepted, forgiven)),
        points=OperatingPoints(moved_points(wear.points.speeds), moved_points(wear.points.loads)),
    )
