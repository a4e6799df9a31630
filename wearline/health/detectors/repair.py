"""Whether a recorded replacement has worked.

A new part learns a baseline of its own, which would take any level for sound. So the former part's baselines judge it
too, while its own are young. If they find it too high, they stay on for the whole life.
"""

from dataclasses import dataclass

from wearline.health.baseline.editing import with_signals
from wearline.health.baseline.groups import VIBRATION
from wearline.health.baseline.learning import Learning
from wearline.health.baseline.levels import SignalLevel, leading_signal, signal_level
from wearline.health.baseline.state import Baseline
from wearline.health.config import HealthConfig
from wearline.health.detectors.rise import followed_by, schedule_of
from wearline.health.detectors.rise_words import above_usual
from wearline.health.finding import Concern, Detector, Finding, Findings
from wearline.health.gate.admission import Admitted
from wearline.statuses import Alarm, Stage
from wearline.wording import lower_first

_FORMER = "the former part's sound level"


@dataclass(frozen=True)
class FormerPart:
    baselines: dict[str, Baseline]  # by group of signals
    has_failed: bool = False  # the new part has been found too high


def former_part(own: dict[str, Baseline], earlier: FormerPart | None) -> FormerPart | None:
    """At a replacement. A part that was itself still on trial, or failed it, is no yardstick."""
    known = {name: baseline for name, baseline in own.items() if baseline.range and baseline.learning.can_judge}
    known |= earlier.baselines if earlier else {}
    return FormerPart({name: baseline.frozen() for name, baseline in known.items()}) if known else None


def _step(
    config: HealthConfig, state: FormerPart | None, admitted: Admitted, earlier: Findings
) -> tuple[FormerPart | None, Finding | None]:
    if state is None:
        return None, None
    baselines = {}
    for name, baseline in state.baselines.items():
        if group := config.groups.get(name):
            baseline = baseline if baseline.keys == group.keys else with_signals(baseline, group.keys)
            followed = followed_by(config, group, baseline, admitted)
            if baseline.range:
                baselines[name] = followed.baseline if followed else baseline
    if not baselines:
        return None, None

    name = max(baselines, key=lambda each: _alarm_of(baselines[each]).rank)
    baseline = baselines[name]
    own = earlier[name].followed
    learning = own.baseline.learning if own else Learning()
    state = FormerPart(baselines, state.has_failed or baseline.rise is not None)
    if not (learning.is_young or state.has_failed):
        return None, None

    schedule = schedule_of(config, admitted.observation)
    leader = leading_signal(config.groups[name], schedule, baseline)
    level = None if leader is None else signal_level(config.groups[name], schedule, baseline, leader)
    concern = Concern.VIBRATION if name == VIBRATION else Concern.OTHER_READING
    if baseline.rise:
        return state, _of_failure(concern, baseline.rise.alarm, level, admitted.true_age(baseline.rise.onset.age))
    if level is None or not learning.is_young:
        return state, None
    if level.is_raised:
        return state, Finding(concern, remark=f"It is not clear that the repair has worked: {_compared(level)}.")
    verdict = "The repair has worked" if learning.can_judge else "So far the repair has worked"
    return state, Finding(concern, remark=f"{verdict}: {_compared(level)}.")


def _of_failure(concern: Concern, alarm: Alarm, level: SignalLevel | None, onset_age: float) -> Finding:
    standing = "the repair has not worked"
    if level is None:
        reason = "The repair has not worked."
    elif level.value > level.limits[0]:
        reason = f"The repair has not worked: {_compared(level)}. Check the fitting, the alignment and the other parts."
    else:
        reason = f"The repair may not have worked: {_compared(level)}, and has been higher since it was done."
    return Finding(concern, alarm, reason, standing, stage=Stage.DAMAGED, onset_age=onset_age, signal=level)


def _compared(level: SignalLevel) -> str:
    return f"{lower_first(level.subject)} is at {above_usual(level, level.value, of=_FORMER)}"


def _alarm_of(baseline: Baseline) -> Alarm:
    return baseline.rise.alarm if baseline.rise else Alarm.OK


REPAIR = Detector("repair", 1, FormerPart, _step)
