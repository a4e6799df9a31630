"""A rise of any one signal over how high it goes on this machine. It serves vibration, temperature and current."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from wearline.frozen import replace
from wearline.health import tuning
from wearline.health.baseline.editing import accepting, with_signals
from wearline.health.baseline.groups import CURRENT, TEMPERATURE, VIBRATION, SignalGroup
from wearline.health.baseline.learning import Schedule
from wearline.health.baseline.levels import leading_signal, overall_level, signal_level
from wearline.health.baseline.operating_model import OperatingPoint
from wearline.health.baseline.smoothing import Moment
from wearline.health.baseline.state import Baseline, Visit
from wearline.health.baseline.tracking import Followed, follow
from wearline.health.config import HealthConfig
from wearline.health.detectors import rise_words
from wearline.health.finding import Concern, Detector, Finding, Findings
from wearline.health.gate.admission import Admitted
from wearline.health.options import DAYS_IN_A_WEEK
from wearline.health.persistence import Spell
from wearline.health.roles import Role
from wearline.health.signals import NO_VALUE_FROM
from wearline.readings import Observation
from wearline.statuses import Stage


@dataclass(frozen=True)
class RepairQuestion:
    """Asked for a week of running, or until a replacement is recorded."""

    restart: Moment
    asked: Spell


@dataclass(frozen=True)
class RiseState:
    baseline: Baseline
    question: RepairQuestion | None = None


def schedule_of(config: HealthConfig, observation: Observation) -> Schedule:
    options = config.options
    return Schedule(config.learning_hours(observation), options.baseline_snapshots, options.gain)


def followed_by(config: HealthConfig, group: SignalGroup, baseline: Baseline, admitted: Admitted) -> Followed | None:
    """None if this observation has nothing for the group."""
    if not admitted.is_running:
        return None
    values = group.scaled(admitted.values)
    if np.isnan(values).all():
        return None
    schedule = schedule_of(config, admitted.observation)
    is_blind = _has_lost_its_ambient(config, group, admitted)
    if is_blind:  # the last one holds, which makes any rise less sure
        schedule = replace(schedule, gain=schedule.gain * tuning.WEIGHT_WITHOUT_AMBIENT)
    visit = Visit(
        values,
        lost=[number for number, signal in enumerate(group.signals) if signal.reading.name in admitted.lost],
        point=_operating_point(config, admitted),
        moment=Moment(admitted.age, admitted.observation.wall_s),
        clock_hours=admitted.clock_hours,
        hours=admitted.elapsed.hours,
        calendar_hours=admitted.elapsed.calendar_hours,
        has_stopped=admitted.elapsed.has_stopped,
    )
    return follow(group, schedule, baseline, visit, learns=not is_blind)


def _has_lost_its_ambient(config: HealthConfig, group: SignalGroup, admitted: Admitted) -> bool:
    ambient = config.signals.position(Role.AMBIENT)
    return group.name == TEMPERATURE and ambient is not None and config.readings[ambient].name in admitted.lost


def _operating_point(config: HealthConfig, admitted: Admitted) -> OperatingPoint:
    signals = config.signals
    ambient = math.nan
    if (position := signals.position(Role.AMBIENT)) is not None and abs(admitted.values[position]) < NO_VALUE_FROM:
        degrees = admitted.values.item(position) * (signals.meanings[position].scale or 1.0)
        ambient = degrees / tuning.DEGREES_PER_STEP
    return OperatingPoint(signals.speed(admitted.observation), signals.value(Role.LOAD, admitted.values), ambient)


def _step(
    name: str, config: HealthConfig, state: RiseState | None, admitted: Admitted, earlier: Findings
) -> tuple[RiseState | None, Finding | None]:
    group = config.groups.get(name)
    if group is None:
        return None, None
    if state is None:
        state = RiseState(Baseline.unseen(group.keys))
    elif state.baseline.keys != group.keys:
        state = replace(state, baseline=with_signals(state.baseline, group.keys))
    followed = followed_by(config, group, state.baseline, admitted)
    if followed:
        state = RiseState(followed.baseline, _question(state.question, followed, admitted))
    return state, _finding(config, group, state, followed, admitted)


def _question(former: RepairQuestion | None, followed: Followed, admitted: Admitted) -> RepairQuestion | None:
    if followed.repaired:
        return RepairQuestion(followed.repaired, Spell())
    if former is None or followed.baseline.rise or former.asked.has_lasted(DAYS_IN_A_WEEK * tuning.CALM_HOURS):
        return None
    return replace(former, asked=former.asked.after(admitted.elapsed.hours))


def _finding(
    config: HealthConfig, group: SignalGroup, state: RiseState, followed: Followed | None, admitted: Admitted
) -> Finding:
    baseline = state.baseline
    schedule = schedule_of(config, admitted.observation)
    leader = signal = overall = None
    if baseline.range and baseline.learning.can_judge:
        if admitted.is_running or baseline.rise:
            leader = leading_signal(group, schedule, baseline)
        if admitted.fault is None:
            overall = overall_level(group, schedule, baseline)
    if leader is not None:
        signal = signal_level(group, schedule, baseline, leader)
    concern = Concern.VIBRATION if group.name == VIBRATION else Concern.OTHER_READING
    stage = Stage.SOUND if baseline.learning.is_done else Stage.LEARNING
    finding = Finding(concern, stage=stage, signal=signal, overall=overall, followed=followed or Followed(baseline))

    if rise := baseline.rise:
        since = rise_words.when(config, admitted, rise.onset)
        finding = replace(
            finding,
            alarm=rise.alarm,
            reason=rise_words.of_rise(group, baseline, leader, signal, since),
            standing_reason=rise_words.of_standing_rise(group, signal, since),
        )
        if group.name == CURRENT:  # it may be the process that has changed, and no part need be worn
            return finding
        return replace(finding, stage=Stage.DAMAGED, onset_age=admitted.true_age(rise.onset.age))

    remark = ""
    if state.question:
        remark = rise_words.of_repair(group, rise_words.when(config, admitted, state.question.restart))
    elif _has_lost_its_ambient(config, group, admitted):
        remark = "The ambient temperature has stopped coming, so only a large rise in temperature would show."
    if config.model:  # it has the word while nothing is wrong
        if stage is Stage.LEARNING and group.name == VIBRATION:
            remark = rise_words.of_learning(group, schedule, baseline)
        return replace(finding, remark=remark)
    unmet = followed.unmet if followed else ()
    return replace(
        finding, reason=rise_words.of_no_rise(group, schedule, baseline, unmet, signal, overall), remark=remark
    )


def _accepted(state: RiseState) -> RiseState:
    baseline = state.baseline
    return RiseState(accepting(baseline) if baseline.range and baseline.learning.can_judge else baseline)


def _detector(name: str) -> Detector[RiseState]:
    return Detector(name, 1, RiseState, partial(_step, name), after_accept=_accepted)


VIBRATION_RISE = _detector(VIBRATION)
TEMPERATURE_RISE = _detector(TEMPERATURE)
CURRENT_RISE = _detector(CURRENT)
RISE_DETECTORS = (VIBRATION_RISE, TEMPERATURE_RISE, CURRENT_RISE)
