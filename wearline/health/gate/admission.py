"""The gate's second half, once an observation has its age: what the detectors may make of it.

A bad signal is only blanked, so it silences just the detectors that need it.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from wearline.arrays import Floats
from wearline.durations import SECONDS_PER_HOUR
from wearline.findings import Findings
from wearline.frozen import replace
from wearline.health import tuning
from wearline.health.config import HealthConfig
from wearline.health.gate.clock import Clock, Elapsed, tick
from wearline.health.gate.missing import MissingReadings
from wearline.health.gate.running import RunningState, is_belied
from wearline.health.gate.transients import Transients, at_stop, while_running
from wearline.health.persistence import Spell
from wearline.health.roles import Role
from wearline.readings import Observation
from wearline.statuses import Fault


@dataclass(frozen=True)
class GateState:
    running: RunningState = field(default_factory=RunningState)
    clock: Clock = field(default_factory=Clock)
    missing: MissingReadings = field(default_factory=MissingReadings)
    transients: Transients = field(default_factory=Transients)
    age_correction: float = 0.0  # all that users have since added to the machine's age
    belied: Spell = field(default_factory=Spell)  # for so long an idle machine has given signs of running
    belied_at_s: float | None = None  # when last, as the running clock stands still


@dataclass(frozen=True)
class Admitted:
    """An observation as every detector gets it."""

    observation: Observation
    fault: Fault | None  # why its vibration is not judged
    values: Floats  # NaN for each that is missing or not believed
    age: float  # without users' corrections, so that the ages in a detector's state never need moving
    is_running: bool  # steadily
    elapsed: Elapsed
    clock_hours: float  # of running, since it was first seen
    lost: tuple[str, ...] = ()  # readings whose last values no longer hold
    long_lost: tuple[str, ...] = ()  # those of them that someone must be told of
    is_unconfirmed: bool = False  # a sudden rise that may yet be the machine's coasting down
    may_be_running: bool = False  # it counts as idle, but has long given signs of running

    @property
    def survey(self) -> Findings | None:
        """Clipping keeps the rhythm of the impacts, but any other fault spoils it."""
        return self.observation.findings if self.fault is None or self.fault.is_clipping else None

    def true_age(self, age: float) -> float:
        return max(age + (self.observation.age - self.age), 0.0)


def admit(config: HealthConfig, gate: GateState, observation: Observation) -> tuple[GateState, Admitted]:
    signals = config.signals
    age = observation.age - gate.age_correction
    values = signals.believed(observation.values)
    fault = observation.fault
    clock = gate.clock
    transients = gate.transients
    missing = gate.missing

    is_stopped = fault is Fault.IDLE or observation.told_running is False
    if is_stopped:
        elapsed = Elapsed()
        if not clock.has_stopped:
            clock = replace(clock, has_stopped=True)
            transients = at_stop(transients)
    else:
        clock, elapsed = tick(clock, observation, age, config.hours_per_age)
        missing = _without_stuck(config, missing, observation, values, elapsed)
        missing = _with_silences(config, missing, observation, values, elapsed)
        fault = fault or _missing_vibration(config, missing, observation, values)

    vibration = observation.values[signals.vibration_positions]
    if _should_change(config, observation, fault) and not np.isnan(vibration).all():
        least_hours = 0.0 if is_stopped else _least_hours(config, observation)
        missing = missing.with_vibration(vibration, elapsed.hours, least_hours)
        if missing.is_frozen(vibration):
            fault = Fault.FLAT

    if not is_stopped and signals.vibration and (fault is None or fault.is_clipping):
        levels = (signals.running_gauges.highest(values), signals.velocity.highest(values))
        hours = elapsed.hours if elapsed.is_timed else tuning.HOURS_WITHOUT_A_CLOCK
        transients, is_starting = while_running(transients, levels, fault is not None, hours)
        if is_starting:
            fault = Fault.STARTING

    belied = Spell()
    if fault is Fault.IDLE and is_belied(signals, gate.running, observation):
        belied = gate.belied.after(_hours_between(gate.belied_at_s, observation.wall_s))

    if fault:
        values[signals.vibration_positions] = np.nan
        values[: config.feature_count] = np.nan
    lost = tuple(name for name in config.needed_readings if missing.is_lost(name))
    admitted = Admitted(
        observation,
        fault,
        values,
        age,
        is_running=not is_stopped and fault is not Fault.STARTING,
        elapsed=elapsed,
        clock_hours=clock.hours,
        lost=lost,
        long_lost=tuple(name for name in lost if _is_long_lost(config, missing, observation, name)),
        is_unconfirmed=transients.is_unconfirmed,
        may_be_running=belied.has_lasted(tuning.WINDOW_HOURS),
    )
    belied_at_s = observation.wall_s if belied.observations else None
    return GateState(gate.running, clock, missing, transients, gate.age_correction, belied, belied_at_s), admitted


def _hours_between(former_s: float | None, now_s: float | None) -> float:
    if now_s is None:
        return tuning.HOURS_WITHOUT_A_CLOCK
    return 0.0 if former_s is None else max(now_s - former_s, 0.0) / SECONDS_PER_HOUR


def _without_stuck(
    config: HealthConfig, missing: MissingReadings, observation: Observation, values: Floats, elapsed: Elapsed
) -> MissingReadings:
    """Blanks each stuck reading in `values`. Vibration that is stuck as a whole has a fault of its own."""
    watched = dict.fromkeys(config.temperatures_that_may_stick, tuning.CALM_HOURS)  # they are often coarse
    if not missing.changes.is_lost:
        watched |= dict.fromkeys(config.vibration_that_may_stick, _least_hours(config, observation))
    if not (watched or missing.last_changes):
        return missing
    readings = {config.readings[position].name: (values.item(position), hours) for position, hours in watched.items()}
    missing = missing.with_values(readings, elapsed.hours)
    for position in watched:
        if missing.is_stuck(config.readings[position].name):
            values[position] = np.nan
    return missing


def _with_silences(
    config: HealthConfig, missing: MissingReadings, observation: Observation, values: Floats, elapsed: Elapsed
) -> MissingReadings:
    needed = {}
    for name, position in config.needed_readings.items():
        if position is None:
            needed[name] = math.nan
        elif observation.fault and position < config.feature_count:
            needed[name] = 0.0  # a bad snapshot has a fault of its own
        else:
            needed[name] = values.item(position)
    failed = _failed_readings(config, observation, values)
    return missing.with_row(needed, failed, elapsed.hours, _least_hours(config, observation))


def _failed_readings(config: HealthConfig, observation: Observation, values: Floats) -> set[str]:
    """Those whose source says so, those that hold a mark for no value, and all of a row that has nothing."""
    is_missing = np.isnan(values)
    if not is_missing.any():
        return set()
    if is_missing.all():
        return set(config.needed_readings)
    marked = np.flatnonzero(is_missing & ~np.isnan(observation.values))
    return {*observation.failed, *(config.readings[position].name for position in marked.tolist())}


def _is_long_lost(config: HealthConfig, missing: MissingReadings, observation: Observation, name: str) -> bool:
    """Vibration, and a reading with a limit, are missed at once. A plant's other readings may be away for a day."""
    position = config.needed_readings[name]
    if position in config.signals.vibration_positions.tolist() or name in map(config.name_of, config.options.limits):
        return True
    if position == config.signals.position(Role.AMBIENT):
        return False  # temperatures are still judged, if less keenly
    return not config.learning_hours(observation) or missing.hours_silent(name) >= tuning.CALM_HOURS


def _missing_vibration(
    config: HealthConfig, missing: MissingReadings, observation: Observation, values: Floats
) -> Fault | None:
    """A model may have other readings, and says itself when too few are left."""
    signals = config.signals
    judged = signals.vibration or (*signals.temperatures, *signals.currents)
    if config.model or not judged or not all(math.isnan(values.item(signal.position)) for signal in judged):
        return None
    failed = _failed_readings(config, observation, values)
    names = [signal.reading.name for signal in judged]
    if any(missing.holds(name) and name not in failed for name in names):
        return None
    return Fault.READINGS_MISSING


def _should_change(config: HealthConfig, observation: Observation, fault: Fault | None) -> bool:
    """A coarse reading may well stand still with its machine, unless that is said to run or it is a dead 0."""
    if fault is not Fault.IDLE:
        return fault is None
    if observation.told_running is None:
        return config.signals.acceleration.highest(observation.values) == 0
    return observation.told_running


def _least_hours(config: HealthConfig, observation: Observation) -> float:
    """For which a value holds in any case."""
    return tuning.WINDOW_HOURS if config.learning_hours(observation) else 0.0
