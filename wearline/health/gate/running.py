"""Whether a machine is running.

A running flag or a speed that says "stopped" is believed. One that says "running" is not, as it may be only a
command: the machine is idle whenever it is as quiet as at rest. What it reads at rest is learnt, unless `idle_below`
says. A motor's current tells a first start from sudden damage.

The level is that of the loudest axis: in g, in mm/s if there is only velocity, or else as it is read.
"""

import math
from dataclasses import dataclass

import numpy as np

from wearline.arrays import Floats
from wearline.features.recipe import IDLE_BELOW_G
from wearline.frozen import replace
from wearline.health import tuning
from wearline.health.config import HealthConfig
from wearline.health.roles import Role
from wearline.health.signals import SignalMap
from wearline.readings import Observation
from wearline.statuses import Fault


@dataclass(frozen=True)
class RunningState:
    is_idle: bool = False
    rest_level: float | None = None
    rest_mm_s: float = 0.0  # the velocity at rest, which is mostly the sensor's noise
    running_level: float | None = None  # about the median
    looks_moving: bool = False  # by its velocity, when it last passed for running
    first_level: float | None = None  # of the first observation that passed for running
    has_run: bool = False  # beyond doubt
    has_leapt: bool = False  # at once, from the first level to one that makes it look like rest
    leaps: int = 0  # observations in a row far above a level that may have been rest
    top_speed: float = 0.0
    top_current: float | None = None  # while it has passed for running
    # These three may be logged only when they change, so they hold.
    flag: bool | None = None
    is_turning: bool | None = None
    current: float | None = None

    @property
    def told_running(self) -> bool | None:
        """Either may say that it stands: a drive can be switched on and not turning."""
        if self.flag is False or self.is_turning is False:
            return False
        return self.flag or self.is_turning

    def with_new_part(self) -> "RunningState":
        """The sensor's noise and the machine's speeds are as they were."""
        return replace(self, running_level=None, first_level=None, has_leapt=False, leaps=0)


@dataclass(frozen=True)
class _Level:
    """One observation's level, and what is known of rest in its unit."""

    value: float
    velocity_mm_s: float  # NaN unless there is a velocity beside an acceleration
    sure_rest: float = 0.0
    loudest_rest: float = math.inf
    is_acceleration: bool = False

    @property
    def has_unit(self) -> bool:
        return self.loudest_rest < math.inf

    @property
    def stop_ratio(self) -> float:
        return tuning.STOP_RATIO if self.has_unit else tuning.STOP_RATIO_WITHOUT_UNIT


def detect_running(
    config: HealthConfig, state: RunningState, observation: Observation, is_young: bool
) -> tuple[RunningState, Observation]:
    """Marks an observation as idle, or as the first start. `is_young` is for a machine's first weeks."""
    if config.model and not config.signals.vibration:
        return state, replace(observation, is_screened=True)  # such a model has learnt from every row
    level = _level_of(config.signals, observation.values)
    state = _with_what_is_told(config.signals, state, observation, level)
    fault = observation.fault or _standstill_or_silence(config, state, observation, level)

    is_first_start = False
    if fault is Fault.IDLE:
        is_first_start = state.has_leapt and not state.has_run and _is_near(level.value, state.first_level)
        state = _at_rest(state, level)
        if is_first_start:  # it has fallen back to where it began, so it began at rest
            state = replace(state, has_run=True, has_leapt=False)
    elif fault is None and level.value > 0:
        state, is_first_start = _while_running(config, state, level, is_young)
    if fault is None or not fault.hides_motion:
        state = replace(state, is_idle=fault is Fault.IDLE)
    return state, replace(
        observation, fault=fault, is_first_start=is_first_start, told_running=state.told_running, is_screened=True
    )


def is_belied(signals: SignalMap, state: RunningState, observation: Observation) -> bool:
    """Whether an idle machine gives a clear sign of running. With a current, only that counts: neighbours shake it."""
    if not signals.vibration:
        return False
    draws_current = None
    if state.current is not None:
        draws_current = state.current > max((state.top_current or 0.0) / tuning.STOP_RATIO, tuning.MOST_REST_AMPS)
    if observation.told_running is False:
        return draws_current is not False and _vibrates_as_running(signals, state, observation.values)
    return bool(draws_current) and state.has_run


def _vibrates_as_running(signals: SignalMap, state: RunningState, values: Floats) -> bool:
    level = _level_of(signals, values)
    if state.running_level is None:
        return level.value > tuning.STOP_RATIO * level.loudest_rest
    return level.value > state.running_level / tuning.WATCH_RATIO


def _level_of(signals: SignalMap, values: Floats) -> _Level:
    gauges = signals.running_gauges
    value = gauges.highest(values)
    is_acceleration = gauges is signals.acceleration
    velocity = math.nan
    if is_acceleration and signals.velocity.has_unit:
        velocity = signals.velocity.highest(values)
    if not gauges.has_unit:
        return _Level(value, velocity, is_acceleration=is_acceleration)
    if is_acceleration:
        return _Level(value, velocity, IDLE_BELOW_G, tuning.LOUDEST_REST_G, is_acceleration)
    return _Level(value, velocity, tuning.SURE_REST_MM_S, tuning.LOUDEST_REST_MM_S)


def _with_what_is_told(
    signals: SignalMap, state: RunningState, observation: Observation, level: _Level
) -> RunningState:
    if signals.currents and not math.isnan(current := signals.current.highest(observation.values)):
        state = replace(state, current=current)
    flag = signals.running_flag(observation.values)
    if flag is None and _may_hold(signals, Role.RUNNING, observation):
        flag = state.flag

    speed = signals.speed(observation)
    if given := observation.speed:
        # A line in the spectrum may be a neighbour's, and a column that has only ever read 0 may be unwired.
        is_wired = given.rpm > 0 or state.top_speed > 0
        if not (given.source.is_measured and is_wired):
            speed = math.nan
    if math.isnan(speed):
        is_turning = state.is_turning if _may_hold(signals, Role.SPEED, observation) else None
        return replace(state, flag=flag, is_turning=is_turning)

    # The top speed moves by steps, so that one wild value does not make every true speed look like rest.
    top_speed = state.top_speed or speed
    is_slow = 0 < speed <= tuning.STOPPED_SPEED_SHARE * top_speed
    if speed > top_speed:
        top_speed = min(speed, tuning.REST_MARGIN * top_speed)
    elif is_slow and level.value > (state.running_level or math.inf) / tuning.WATCH_RATIO:
        top_speed /= tuning.REST_MARGIN
    return replace(state, flag=flag, top_speed=top_speed, is_turning=speed > tuning.STOPPED_SPEED_SHARE * top_speed)


def _may_hold(signals: SignalMap, role: Role, observation: Observation) -> bool:
    """Not for a reading whose source says that it has failed."""
    position = signals.position(role)
    return position is not None and signals.readings[position].name not in observation.failed


def _standstill_or_silence(
    config: HealthConfig, state: RunningState, observation: Observation, level: _Level
) -> Fault | None:
    if state.told_running is False:
        return Fault.IDLE
    warmth = _degrees_from_ambient(config.signals, observation.values)
    if state.told_running is None and not math.isnan(warmth):
        calm_within = tuning.DEGREES_PER_STEP * math.log(tuning.WATCH_RATIO) / 2
        return Fault.IDLE if warmth < calm_within else None
    if math.isnan(level.value):  # it stays as it was last seen
        return Fault.IDLE if state.is_idle and state.told_running is None else None
    if level.value == 0 and level.is_acceleration and not state.is_idle and state.rest_level != 0:
        return Fault.FLAT  # only a coarse accelerometer reads 0, and only at rest
    if config.idle_below is not None:
        return Fault.IDLE if level.value < config.idle_below else None
    return Fault.IDLE if _is_as_quiet_as_rest(config.signals, state, observation, level) else None


def _degrees_from_ambient(signals: SignalMap, values: Floats) -> float:
    """Of the furthest temperature. NaN unless there are only temperatures to go by."""
    ambient = signals.position(Role.AMBIENT)
    if signals.vibration or signals.currents or ambient is None:
        return math.nan
    apart = [
        abs(values[each.position] - values[ambient]) * (each.meaning.scale or 1.0) for each in signals.temperatures
    ]
    return float(np.max(apart)) if apart else math.nan


def _is_as_quiet_as_rest(signals: SignalMap, state: RunningState, observation: Observation, level: _Level) -> bool:
    if level.value <= level.sure_rest:
        return True
    rest_level = state.rest_level or observation.noise_g
    if level.has_unit and not level.is_acceleration and state.rest_level is not None:
        rest_level = max(state.rest_level, level.sure_rest)  # velocity is coarse, and feels the machines nearby
    if rest_level:
        return level.value < tuning.REST_MARGIN * rest_level and not _shows_in_velocity(state, level)

    if level.value > level.loudest_rest:
        return False
    if not level.has_unit and 0 < signals.speed(observation) < state.top_speed / tuning.REST_MARGIN:
        return False  # a slow machine may well be that much quieter
    is_repaired = not state.has_leapt and _is_near(level.value, state.first_level)  # after a gradual rise
    if level.value < (state.running_level or 0.0) / level.stop_ratio and not is_repaired:
        return True
    return level.has_unit and not _shows_in_velocity(state, level) and _is_plain_noise(signals, observation.values)


def _shows_in_velocity(state: RunningState, level: _Level) -> bool:
    """A noisy sensor hides a smooth machine in acceleration, but not in velocity."""
    if level.value < (state.running_level or 0.0) / tuning.STOP_RATIO_WITHOUT_UNIT:
        return False  # this machine is not that smooth
    return level.velocity_mm_s > max(tuning.LOUDEST_REST_MM_S, tuning.STOP_RATIO * state.rest_mm_s)


def _is_plain_noise(signals: SignalMap, values: Floats) -> bool:
    """A sensor's own noise is spread evenly over its frequencies. A turning machine's vibration is not."""
    for bands in signals.bands:
        inner = bands[1:-1]  # the first is too narrow to be steady, and the sample rate may cut the last short
        densities = [values[band.position] / math.sqrt(band.width_hz) for band in inner]
        if len(densities) < tuning.VOTES or not max(densities) < tuning.NOISE_EVEN_WITHIN * min(densities):
            return False
    return bool(signals.bands)


def _at_rest(state: RunningState, level: _Level) -> RunningState:
    """Learns what the sensor reads at rest, but not from a flag that is stuck while the machine runs."""
    has_fallen = level.value < (state.running_level or 0.0) / level.stop_ratio
    if not (level.value <= level.loudest_rest and (level.has_unit or has_fallen)):
        return state
    rest_mm_s = state.rest_mm_s
    if level.velocity_mm_s > 0:
        rest_mm_s = _toward(rest_mm_s or level.velocity_mm_s, level.velocity_mm_s)
    rest_level = state.rest_level
    if not rest_level or 0 < level.value < rest_level / tuning.STOP_RATIO:
        rest_level = level.value
    has_run = state.has_run or (has_fallen and not level.has_unit)
    return replace(state, rest_level=_toward(rest_level, level.value), rest_mm_s=rest_mm_s, leaps=0, has_run=has_run)


def _while_running(
    config: HealthConfig, state: RunningState, level: _Level, is_young: bool
) -> tuple[RunningState, bool]:
    """Also says whether this is the first start: a sudden and lasting rise from a level that may have been rest."""
    usual = state.running_level
    looks_moving = level.velocity_mm_s > tuning.LOUDEST_REST_MM_S
    if usual is None:
        state = replace(state, running_level=level.value, first_level=level.value, looks_moving=looks_moving)
        return _with_top_current(state), False
    is_leap = level.value > usual * (tuning.STOP_RATIO_WITHOUT_UNIT if state.looks_moving else level.stop_ratio)
    if is_leap and _is_near(usual, state.first_level):
        state = replace(state, has_leapt=True)

    has_run = state.has_run or usual > level.loudest_rest
    may_start = not has_run and (level.has_unit or (is_young and not state.is_turning))
    is_start = may_start and is_leap
    if state.current is not None and state.top_current is not None:
        if state.current > tuning.STOP_RATIO_WITHOUT_UNIT * state.top_current:  # then any level may have been rest
            is_start = level.value > tuning.WATCH_RATIO * usual
        elif is_leap and state.current <= tuning.REST_MARGIN * state.top_current:
            may_start = is_start = False

    if not is_start or config.idle_below is not None:
        state = replace(_with_top_current(state), leaps=0)
        if may_start and config.idle_below is None:  # it follows closely, so that a gradual rise is never a start
            return replace(state, running_level=level.value, looks_moving=looks_moving), False
        return replace(state, running_level=_toward(usual, level.value), has_run=has_run), False
    if state.leaps + 1 < tuning.VOTES:
        return replace(state, leaps=state.leaps + 1), False
    rest_level = max(state.rest_level or 0.0, usual) if is_leap else state.rest_level
    started = replace(state, running_level=level.value, leaps=0, has_run=True, has_leapt=False)
    return replace(started, rest_level=rest_level, top_current=state.current), True


def _with_top_current(state: RunningState) -> RunningState:
    """It moves by steps, so that one wild value changes little."""
    if state.current is None or (state.top_current is not None and state.current <= state.top_current):
        return state
    return replace(state, top_current=min(state.current, tuning.REST_MARGIN * (state.top_current or math.inf)))


def _is_near(level: float, other: float | None) -> bool:
    return other is not None and other / tuning.REST_MARGIN < level < other * tuning.REST_MARGIN


def _toward(tracked: float, level: float) -> float:
    return min(max(level, tracked / tuning.TRACKING_STEP), tracked * tuning.TRACKING_STEP)
