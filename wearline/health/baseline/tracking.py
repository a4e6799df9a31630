"""Follows a group of signals against their baseline: it learns them, raises the alarm of a rise, and ends it.

While an alarm stands it only rises, as a damaged bearing that goes quiet has not healed. It ends as a whole, after a
calm day.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.frozen import replace
from wearline.health import tuning
from wearline.health.baseline.ceiling import Record, UsualRange
from wearline.health.baseline.groups import TEMPERATURE, SignalGroup
from wearline.health.baseline.learning import YOUNG_OBSERVATIONS, Learning, Schedule
from wearline.health.baseline.operating_model import AT_ONCE, Cause, OperatingModel, OperatingPoint, first_model
from wearline.health.baseline.smoothing import Moment, Window
from wearline.health.persistence import Spell
from wearline.statuses import ALARMS, Alarm, highest


@dataclass(frozen=True)
class Rise:
    """A standing alarm."""

    alarm: Alarm
    onset: Moment
    onset_slot: int  # in the record
    peak: Floats  # of each signal
    calm: Spell = field(default_factory=Spell)
    slots_since_stop: int | None = None  # None unless it stopped while raised, and has not been raised since
    restart: Moment | None = None  # after that stop, in which it may have been repaired
    lull_hours: float = 0.0  # the last alarm ended in a calm this long, and the trouble came back
    severe: Spell = field(default_factory=Spell)  # all its time at the level of `plan` or over

    @property
    def is_lasting(self) -> bool:
        """Then it is no spell of rough running, and must never get into the ceiling."""
        return self.severe.has_lasted(tuning.CALM_HOURS)


@dataclass(frozen=True)
class Settling:
    """A temperature takes hours to show what it is at a new speed or load."""

    cause: Cause
    coordinate: float
    until_hours: float  # on the running clock


@dataclass(frozen=True)
class Baseline:
    keys: tuple[str, ...]  # of the signals
    window: Window
    record: Record
    rising_since: Floats  # (age, wall time, slot) x signals: when each left its range. NaN while it is within
    learning: Learning = field(default_factory=Learning)
    range: UsualRange | None = None
    operating: OperatingModel | None = None
    rise: Rise | None = None
    calm_from_hours: float | None = None  # on the running clock: when the calm began that ended the last alarm
    settling: Settling | None = None
    is_frozen: bool = False  # a former part's, which judges and learns nothing

    @classmethod
    def unseen(cls, keys: tuple[str, ...]) -> "Baseline":
        return cls(keys, Window.empty(len(keys)), Record.empty(len(keys)), _none_rising(len(keys)))

    @property
    def offsets(self) -> Floats:
        """What the present speed, load and ambient add to each signal."""
        return self.operating.offsets if self.operating else np.zeros(len(self.keys))

    @property
    def is_above_its_range(self) -> bool:
        return not np.isnan(self.rising_since[0]).all()

    def widening(self, group: SignalGroup, schedule: Schedule) -> float:
        """Of the margin, as a logarithm, while it has seen little of the machine or of this operating point."""
        model = self.operating
        if model and self.is_frozen:
            doubt = schedule.gain * float(group.weights.max()) * group.doubt_factor * model.doubt
            return max(self.learning.widening(schedule, math.inf), doubt)
        return self.learning.widening(schedule, model.experience if model else math.inf)

    def frozen(self) -> "Baseline":
        """With all that it has learnt, and nothing of the present."""
        signals = len(self.keys)
        afresh = replace(self, window=Window.empty(signals), rising_since=_none_rising(signals), rise=None)
        return replace(afresh, calm_from_hours=None, is_frozen=True)


@dataclass(frozen=True)
class Visit:
    """One observation of the running machine."""

    values: Floats  # on the group's scale
    lost: list[int]  # the signals whose last values no longer hold
    point: OperatingPoint
    moment: Moment
    clock_hours: float  # of running
    hours: float  # of running, since the observation before
    calendar_hours: float
    has_stopped: bool  # since then


@dataclass(frozen=True)
class Followed:
    baseline: Baseline
    latest: Floats | None = None  # this observation without what its causes add; None if it had nothing to judge
    unmet: tuple[Cause, ...] = ()  # in which its operating point is new, so that it was not judged
    repaired: Moment | None = None  # the restart, if an alarm has just ended that was last raised before a stop
    has_learnt_a_point: bool = False  # with this observation


def follow(group: SignalGroup, schedule: Schedule, baseline: Baseline, visit: Visit, learns: bool = True) -> Followed:
    learns = learns and not baseline.is_frozen
    slot = schedule.slot_at(visit.clock_hours)
    is_new_slot = slot is None or baseline.window.slots[-1:] != (slot,)
    former = baseline.operating
    baseline, unmet = _at_operating_point(group, baseline, visit, learns and is_new_slot)
    model = baseline.operating
    has_learnt = bool(former and model and model.fit is not former.fit and model.fit.has_just_learnt(model.known_place))
    latest = visit.values - baseline.offsets if baseline.operating else visit.values
    if unmet:
        return Followed(baseline, latest, unmet, has_learnt_a_point=has_learnt)

    window = baseline.window.with_row(latest, visit.moment, slot)
    if visit.lost:
        window = window.forgetting(visit.lost)
    learning = baseline.learning
    if learns and not baseline.rise:
        learning = learning.after(schedule, visit.hours, visit.calendar_hours)
    baseline = replace(baseline, window=window, learning=learning)

    repaired = None
    if baseline.range and learning.can_judge:
        baseline, repaired = _judged(group, schedule, baseline, baseline.range, visit, is_new_slot)
    if learns and is_new_slot:
        baseline = _recorded(group, schedule, baseline)
    return Followed(baseline, latest, repaired=repaired, has_learnt_a_point=has_learnt)


def excess(group: SignalGroup, schedule: Schedule, baseline: Baseline, values: Floats) -> Floats:
    """How far each signal stands above its ceiling, as the logarithm that the alarms' ratios are compared with."""
    assert baseline.range
    over = schedule.gain * group.weights * (values - baseline.range.ceiling)
    return np.asarray(over - baseline.widening(group, schedule))


def thresholds(group: SignalGroup, schedule: Schedule, baseline: Baseline, signal: int) -> list[float]:
    """The values of one signal that raise watch, plan and act. NaN for an alarm that it cannot raise."""
    assert baseline.range
    widening = baseline.widening(group, schedule)
    margins = [step + widening for step in alarm_steps()]
    weight = schedule.gain * group.weights.item(signal)
    watch, plan, act = (baseline.range.ceiling.item(signal) + margin / weight for margin in margins)
    return [watch, plan, act] if group.tells_severity[signal] else [watch, math.nan, math.nan]


def alarm_steps() -> tuple[float, float, float]:
    return math.log(tuning.WATCH_RATIO), math.log(tuning.PLAN_RATIO), math.log(tuning.ACT_RATIO)


def is_raised(excesses: Floats) -> bool:
    """Halfway to the alarm, a signal is no longer calm."""
    return bool((excesses > math.log(tuning.WATCH_RATIO) / 2).any())


def evidence(group: SignalGroup, window: Window) -> Floats:
    """The smoothed value by which each signal is judged."""
    return np.where(group.is_early_sign, window.low, window.high) if group.is_early_sign.any() else window.high


def _at_operating_point(
    group: SignalGroup, baseline: Baseline, visit: Visit, learns: bool
) -> tuple[Baseline, tuple[Cause, ...]]:
    """Moves the operating model to this observation, and teaches it. A rise that is already there is not taught."""
    model = baseline.operating
    if model is None:
        seen = baseline.window.median
        level = np.where(np.isnan(seen), visit.values, seen)
        model = first_model(group.causes, visit.point, level, max(baseline.record.slots, 1))
        return replace(baseline, operating=model) if model else baseline, ()

    model = model.moved_to(visit.point, visit.hours, max(visit.calendar_hours - visit.hours, 0.0))
    if model.wild_rows:
        return replace(baseline, operating=model), model.fit.causes[-1:]
    if baseline.is_frozen:
        return replace(baseline, operating=model), ()
    unmet = tuple(model.fit.unmet_causes(model.known_place))
    if group.name == TEMPERATURE and len(model.fit.places) > 1:
        settling = _settling(baseline.settling, model, unmet, visit.clock_hours)
        baseline = replace(baseline, settling=settling)
        if settling and not unmet:
            unmet = (settling.cause,)
    if unmet or learns:
        rise = np.nan_to_num(baseline.window.median - model.fit.level)
        if not unmet:
            is_above = baseline.range is not None and baseline.window.high > baseline.range.ceiling
            rise = np.where(is_above & baseline.learning.can_judge, rise, 0.0)
            if rise.any() and not baseline.rise and model.is_extrapolating:  # so much may be the model's own error
                rise = np.maximum(rise - group.doubt_factor * model.doubt, 0.0)
        model = replace(model, fit=model.fit.with_visit(model.known_place, visit.values - rise))
    return replace(baseline, operating=model), unmet if len(model.fit.places) > 1 else ()


def _settling(
    former: Settling | None, model: OperatingModel, unmet: tuple[Cause, ...], hours: float
) -> Settling | None:
    """For a running day, and only as long as the machine stays there."""
    if former and hours < former.until_hours and model.fit.is_near(model.known_place, former.cause, former.coordinate):
        return former
    for cause in unmet:
        if cause in AT_ONCE:
            return Settling(cause, model.known_place.item(model.fit.causes.index(cause)), hours + tuning.CALM_HOURS)
    return None


def _judged(
    group: SignalGroup, schedule: Schedule, baseline: Baseline, usual: UsualRange, visit: Visit, is_new_slot: bool
) -> tuple[Baseline, Moment | None]:
    window = baseline.window
    is_outside = window.high > usual.ceiling
    if baseline.is_above_its_range:
        # Light running, far under the ceiling, does not show that a rise is over.
        runs_light = window.high < usual.ceiling - math.log(tuning.STOP_RATIO)
        baseline = replace(baseline, rising_since=np.where(is_outside | runs_light, baseline.rising_since, np.nan))
    if not (baseline.rise or is_outside.any()):  # as for most of a sound life
        return baseline, None

    began = window.began
    now = np.array([[began.age], [math.nan if began.wall_s is None else began.wall_s], [baseline.record.slots]])
    rising_since = np.where(is_outside & np.isnan(baseline.rising_since[0]), now, baseline.rising_since)
    baseline = replace(baseline, rising_since=rising_since)

    excesses = excess(group, schedule, baseline, evidence(group, window))
    alarm = _alarm_of(group, schedule, baseline, excesses)
    rise = baseline.rise
    if rise is None:
        if alarm is Alarm.OK:
            return baseline, None
        first = int(np.where(excesses > alarm_steps()[0], rising_since[0], np.inf).argmin())
        age, wall_s, slot = rising_since[:, first].tolist()
        onset = Moment(age, None if math.isnan(wall_s) else wall_s)
        lull_hours = _lull_before(schedule, baseline, visit)
        rise = Rise(alarm, onset, int(slot), evidence(group, window), lull_hours=lull_hours)
        return replace(baseline, rise=rise), None

    rise = replace(rise, alarm=highest(rise.alarm, alarm), peak=np.fmax(rise.peak, evidence(group, window)))
    if alarm.rank >= Alarm.PLAN.rank and not rise.is_lasting:
        rise = replace(rise, severe=rise.severe.after(visit.hours))
    was_raised = excess(group, schedule, baseline, rise.peak) > alarm_steps()[0]
    is_blind = bool(np.isnan(excesses[was_raised]).any())  # a signal that is gone has not calmed down
    is_still_raised = is_raised(excesses) or is_blind
    if rise.restart and rise.alarm is Alarm.ACT:  # after so deep a fall it need not be back at quite its old level
        is_still_raised = alarm is not Alarm.OK or is_blind
    if is_still_raised or not _runs_unloaded(window, usual, was_raised):
        rise = _carried_on(rise, visit, is_still_raised, is_new_slot)
    if not _is_over(rise, schedule, baseline.record):
        return replace(baseline, rise=rise), None

    record = baseline.record
    if rise.is_lasting or (rise.restart and rise.alarm is not Alarm.WATCH):
        record = record.without_rise_since(max(rise.onset_slot - tuning.VOTES, 0), usual)
    calm_from_hours = visit.clock_hours - rise.calm.hours
    return replace(baseline, rise=None, record=record, calm_from_hours=calm_from_hours), rise.restart


def _lull_before(schedule: Schedule, baseline: Baseline, visit: Visit) -> float:
    """The calm since the last alarm, if it was short enough to be part of the machine's round. Otherwise 0."""
    if baseline.calm_from_hours is None:
        return 0.0
    hours = visit.clock_hours - baseline.calm_from_hours
    return hours if hours <= schedule.learning_hours else 0.0


def _runs_unloaded(window: Window, usual: UsualRange, signals: Bools) -> bool:
    """Whether it is now far under its usual level, as it often was while sound. That shows nothing of its health."""
    is_light = window.high < usual.usual - math.log(tuning.STOP_RATIO)
    has_light_spells = usual.bottom < usual.usual - math.log(tuning.WATCH_RATIO)
    return bool(signals.any() and (is_light & has_light_spells)[signals].all())


def _is_over(rise: Rise, schedule: Schedule, record: Record) -> bool:
    if rise.restart and rise.calm.has_lasted(tuning.CALM_HOURS, tuning.VOTERS):
        return True
    if rise.calm.has_lasted(tuning.CALM_HOURS + rise.lull_hours):
        return True
    # A recording may not last a day. There a knock is over once the calm has far outlasted it.
    raised = record.slots - rise.onset_slot - rise.calm.observations
    return not schedule.has_calendar and rise.calm.has_lasted(0.0, max(tuning.YOUTH * raised, tuning.CALM_OBSERVATIONS))


def _alarm_of(group: SignalGroup, schedule: Schedule, baseline: Baseline, excesses: Floats) -> Alarm:
    """A rise that shows only part of the time is worth a look. To be worse than that, it must show most of the time."""
    watch, plan, act = alarm_steps()
    has_risen = excesses > watch
    if not has_risen.any():
        return Alarm.OK
    mostly = np.minimum(excesses, excess(group, schedule, baseline, baseline.window.median))
    worst = mostly[has_risen & group.tells_severity].max(initial=0.0)
    return ALARMS[1 + int(worst > plan) + int(worst > act)]


def _carried_on(rise: Rise, visit: Visit, is_still_raised: bool, is_new_slot: bool) -> Rise:
    if visit.has_stopped and not rise.calm.observations:
        rise = replace(rise, slots_since_stop=0, restart=visit.moment)
    elif rise.slots_since_stop is not None and is_new_slot:
        rise = replace(rise, slots_since_stop=min(rise.slots_since_stop + 1, tuning.WINDOW_SLOTS))
    if not is_still_raised:
        return replace(rise, calm=rise.calm.after(visit.hours))
    if (
        rise.slots_since_stop is not None and rise.slots_since_stop >= tuning.WINDOW_SLOTS
    ):  # all that is smoothed came after the stop
        rise = replace(rise, slots_since_stop=None, restart=None)
    return replace(rise, calm=Spell())


def _recorded(group: SignalGroup, schedule: Schedule, baseline: Baseline) -> Baseline:
    """A rise is recorded too. Unless it lasts, it may be a way of running that comes and goes."""
    rise = baseline.rise
    if np.isnan(baseline.window.high).all():
        return baseline
    record = baseline.record.with_slot(
        baseline.window.high, is_learning=baseline.learning.follows_the_past and not rise
    )
    if not (rise or schedule.has_calendar):  # a new bearing may grow louder for a while, and then stay so
        settled_slots = min(record.slots // 2, 2 * YOUNG_OBSERVATIONS)
        record = replace(record, learnt_slots=max(record.learnt_slots, settled_slots))
    if not record.has_just_closed_a_block:
        return replace(baseline, record=record)
    record = record.with_learning_noted()
    usual = record.usual_range(schedule.has_calendar, group.seasonal_drift)
    if rise and baseline.range:
        usual = baseline.range if rise.is_lasting else replace(baseline.range, ceiling=usual.ceiling)
    return replace(baseline, record=record, range=usual)


def _none_rising(signals: int) -> Floats:
    return np.full((3, signals), np.nan)
