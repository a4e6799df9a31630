"""Follows a group of signals against their baseline: it learns them, raises the alarm of a rise, and ends it.

While an alarm stands it only rises, as a damaged bearing that goes quiet has not healed. It ends as a whole, after a
calm day.
"""

import math
from dataclasses import dataclass

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.frozen import replace
from wearline.health import tuning
from wearline.health.baseline.ceiling import Record, UsualRange
from wearline.health.baseline.groups import SignalGroup
from wearline.health.baseline.learning import YOUNG_OBSERVATIONS, Schedule
from wearline.health.baseline.operating_model import Cause
from wearline.health.baseline.smoothing import Moment, Window
from wearline.health.baseline.state import Baseline, Rise, Visit
from wearline.health.baseline.teaching import at_operating_point
from wearline.health.persistence import Spell
from wearline.statuses import ALARMS, Alarm, highest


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
    baseline, unmet = at_operating_point(group, baseline, visit, learns and is_new_slot)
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
