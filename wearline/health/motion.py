"""Whether a machine is running, and whether its sensor still lives.

A running flag, a speed or a configured level decides where there is one. Otherwise the machine is idle up to twice
its floor: what its sensor reads at rest. The floor starts from the sensor's own noise and is learnt from then on.
"""

import math
import zlib
from dataclasses import dataclass

import numpy as np

from wearline.arrays import Floats
from wearline.codec import added_later
from wearline.features.recipe import IDLE_BELOW_G
from wearline.frozen import replace
from wearline.health.indicators import Panel
from wearline.readings import Observation
from wearline.statuses import Fault


@dataclass(frozen=True)
class _Scale:
    surely_idle: float  # below it
    noisiest: float  # no sensor fit for the job reads more at rest
    fall: float  # the least ratio of running to rest that shows a stop


_IN_G = _Scale(IDLE_BELOW_G, 0.025, 3.0)
_IN_MM_S = _Scale(0.12, 0.25, 3.0)
_WITHOUT_UNIT = _Scale(0.0, math.inf, 10.0)

_IDLE_UP_TO = 2.0  # floors
_STIRRING_UP_TO = 8.0  # floors: what a neighbour may shake it by
_MOVING_MM_S = 0.5  # a noisy sensor hides a smooth machine in acceleration, but not in velocity
_STOPPED_SHARE = 0.02  # of the highest speed seen
_SPEED_STEP = 2.0
_MOST_JITTER = 20.0  # of a speed's reading at rest, in rpm, Hz or percent
_AS_RUNNING_WITHIN = 1.5  # times the running level
_TRACKING_STEP = 1.02  # a level that moves this much toward each reading settles at their median
_ROWS_TO_BELIEVE = 3
_EVEN_WITHIN = 1.6  # of amplitude: how much the bands of plain noise differ
_FEWEST_BANDS = 3
_NARROWEST_BAND_HZ = 50.0
_FROZEN_AFTER = 24  # equal rows, and also this many times the longest such run so far:
_FROZEN_MARGIN = 4


@dataclass(frozen=True)
class Motion:
    floor: float | None = None  # in g, in mm/s if there is only velocity, or else as read
    running_level: float | None = None  # about the median while it runs
    has_run: bool = False  # beyond doubt
    leaps: int = 0  # observations in a row far above a level that may have been rest
    top_speed: float = 0.0
    fingerprint: int = 0  # of the last running row's vibration
    repeats: int = 0
    longest_repeat: int = 0
    changes: int = 0  # counted only as far as it matters
    first_level: float | None = added_later(None)  # of the first observation that passed for running
    has_leapt: bool = added_later(False)  # at once, from that level to one that makes it look like rest

    def with_new_part(self) -> "Motion":
        """The sensor's noise and the machine's speeds are as they were."""
        return Motion(floor=self.floor, has_run=self.has_run, top_speed=self.top_speed)


@dataclass(frozen=True)
class Noticed:
    motion: Motion
    fault: Fault | None
    has_first_started: bool = False  # what passed for running so far was the machine at rest


def notice(panel: Panel, idle_below: float | None, motion: Motion, observation: Observation) -> Noticed:
    if observation.fault not in (None, Fault.IDLE):
        return Noticed(motion, observation.fault)
    values = observation.values
    level, scale = _level(panel, values)
    motion, runs = _as_told(panel, motion, observation, level)
    if runs is False or observation.fault is Fault.IDLE:
        return Noticed(_at_rest(motion, level, scale), Fault.IDLE)
    if panel.indicators and level != 0 and np.isnan(panel.vibration(values)).all():
        return Noticed(motion, Fault.READINGS_MISSING)
    if math.isnan(level):
        return Noticed(motion, None)
    if _is_silent(panel, motion, level, runs):
        return Noticed(motion, Fault.FLAT)

    is_learnt = runs is None and idle_below is None
    if runs is None and idle_below is not None and level < idle_below:
        return Noticed(motion, Fault.IDLE)
    if is_learnt and _is_at_rest(panel, motion, observation, level, scale):
        began_at_rest = scale is _WITHOUT_UNIT and motion.has_leapt and not motion.floor and _is_as_first(motion, level)
        return Noticed(_at_rest(motion, level, scale), Fault.IDLE, has_first_started=began_at_rest)
    motion = _with_repeats(motion, values[panel.vibration_positions])
    if _is_frozen(motion):
        return Noticed(motion, Fault.FLAT)
    return _running(motion, level, scale if is_learnt else _WITHOUT_UNIT, _is_moving(panel, values))


def _level(panel: Panel, values: Floats) -> tuple[float, _Scale]:
    """The loudest channel."""
    for gauges, scale in ((panel.acceleration, _IN_G), (panel.velocity, _IN_MM_S)):
        if len(gauges.positions):
            return gauges.highest(values), scale if gauges.has_unit else _WITHOUT_UNIT
    levels = panel.logs(values)[panel.is_level]
    return math.exp(np.fmax.reduce(levels, initial=math.nan)), _WITHOUT_UNIT


def _as_told(panel: Panel, motion: Motion, observation: Observation, level: float) -> tuple[Motion, bool | None]:
    """Either may say that it stands: a drive can be switched on and not turning."""
    flag = panel.runs(observation.values)
    speed = abs(panel.speed(observation))
    if given := observation.speed:
        # A line in the spectrum may be a neighbour's, and a column that has only ever read 0 may be unwired.
        speed = speed if given.source.is_measured and (given.rpm or motion.top_speed) else math.nan
    if math.isnan(speed):
        return motion, flag
    top_speed = _top_speed(motion, speed, level)
    if top_speed != motion.top_speed:
        motion = replace(motion, top_speed=top_speed)
    return motion, flag is not False and speed > _STOPPED_SHARE * top_speed


def _top_speed(motion: Motion, speed: float, level: float) -> float:
    """It moves by steps both ways, so that wild values do not make every true speed look like rest."""
    top_speed = motion.top_speed
    if speed > top_speed:
        return min(speed, _SPEED_STEP * top_speed) if top_speed else speed
    seems_to_creep = _MOST_JITTER < speed <= _STOPPED_SHARE * top_speed
    usual = motion.running_level or math.inf
    vibrates_as_running = usual / _AS_RUNNING_WITHIN < level < usual * _AS_RUNNING_WITHIN
    return top_speed / _SPEED_STEP if seems_to_creep and vibrates_as_running else top_speed


def _is_silent(panel: Panel, motion: Motion, level: float, runs: bool | None) -> bool:
    """A live accelerometer never reads 0, though a coarse reading of velocity may while the machine stands."""
    if level <= 0:
        return bool(runs or len(panel.acceleration.positions)) and motion.floor != 0
    has_fallen_off = level < (motion.running_level or 0.0) / _WITHOUT_UNIT.fall
    return bool(runs) and has_fallen_off and level < _IDLE_UP_TO * (motion.floor or IDLE_BELOW_G)


def _is_moving(panel: Panel, values: Floats) -> bool:
    return panel.velocity.has_unit and panel.velocity.highest(values) > _MOVING_MM_S


def _is_at_rest(panel: Panel, motion: Motion, observation: Observation, level: float, scale: _Scale) -> bool:
    if level <= scale.surely_idle:
        return True
    if _is_moving(panel, observation.values):
        return False
    floor = motion.floor or observation.noise_g
    if floor:
        return level < _IDLE_UP_TO * floor
    if level > scale.noisiest:
        return False
    # After a gradual rise, a fall to the first level is a repair.
    is_repaired = not motion.has_leapt and _is_as_first(motion, level)
    has_fallen = level < (motion.running_level or 0.0) / scale.fall and not is_repaired
    return has_fallen or (scale is _IN_G and _is_plain_noise(panel, observation.values))


def _is_as_first(motion: Motion, level: float) -> bool:
    first_level = motion.first_level
    return first_level is not None and first_level / _IDLE_UP_TO < level < first_level * _IDLE_UP_TO


def _is_plain_noise(panel: Panel, values: Floats) -> bool:
    """A sensor's own noise is spread evenly over its frequencies. A turning machine's vibration is not."""
    for bands in panel.bands:
        # The last band may be cut short by the sample rate.
        wide = [band for band in bands[:-1] if band.width_hz >= _NARROWEST_BAND_HZ]
        densities = [values[band.position] / math.sqrt(band.width_hz) for band in wide]
        if len(densities) < _FEWEST_BANDS or not max(densities) < _EVEN_WITHIN * min(densities):
            return False
    return bool(panel.bands)


def _at_rest(motion: Motion, level: float, scale: _Scale) -> Motion:
    if not level <= scale.noisiest:
        return motion
    if not motion.floor or 0 < level < motion.floor / _IDLE_UP_TO**2:
        return replace(motion, floor=max(level, 0.0), leaps=0)
    return replace(motion, floor=_toward(motion.floor, level), leaps=0)


def _running(motion: Motion, level: float, scale: _Scale, is_moving: bool) -> Noticed:
    usual = motion.running_level
    if usual is None:
        return Noticed(replace(motion, running_level=level, first_level=level), None)
    if level > scale.fall * usual and _is_as_first(motion, usual):
        motion = replace(motion, has_leapt=True)
    is_near_floor = not motion.floor or usual < _STIRRING_UP_TO * motion.floor
    may_have_been_rest = not motion.has_run and scale is not _WITHOUT_UNIT and usual <= scale.noisiest and is_near_floor
    if not (may_have_been_rest and level > scale.fall * usual):
        # While it may be rest it follows closely, so that a gradual rise is never taken for a start.
        has_run = motion.has_run or is_moving or usual > scale.noisiest
        followed = level if may_have_been_rest else _toward(usual, level)
        return Noticed(replace(motion, running_level=followed, leaps=0, has_run=has_run), None)
    if motion.leaps + 1 < _ROWS_TO_BELIEVE:
        return Noticed(replace(motion, leaps=motion.leaps + 1), None)
    motion = replace(motion, floor=motion.floor or usual, running_level=level, leaps=0, has_run=True)
    return Noticed(motion, None, has_first_started=True)


def _toward(tracked: float, level: float) -> float:
    return min(max(level, tracked / _TRACKING_STEP), tracked * _TRACKING_STEP)


def _with_repeats(motion: Motion, vibration: Floats) -> Motion:
    fingerprint = zlib.crc32(vibration.tobytes())
    if fingerprint == motion.fingerprint:
        return replace(motion, repeats=motion.repeats + 1)
    return replace(
        motion,
        fingerprint=fingerprint,
        repeats=0,
        longest_repeat=motion.longest_repeat if _is_frozen(motion) else max(motion.longest_repeat, motion.repeats),
        changes=min(motion.changes + 1, _FROZEN_AFTER),
    )


def _is_frozen(motion: Motion) -> bool:
    """A logger or PLC often repeats the last value of a sensor that has died."""
    used_to_change = motion.changes >= _FROZEN_AFTER
    return used_to_change and motion.repeats >= max(_FROZEN_AFTER, _FROZEN_MARGIN * motion.longest_repeat)
