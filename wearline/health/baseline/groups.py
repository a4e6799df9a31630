"""Vibration, temperature and current, each on a scale where one rule can judge them all.

On that scale vibration and current are logarithms, and a temperature is its degrees over DEGREES_PER_STEP. A signal's
weight then says how much a rise of it counts.
"""

import math
import sys
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearline.arrays import Bools, Floats, Ints
from wearline.health import tuning
from wearline.health.baseline.operating_model import Cause
from wearline.health.roles import Role
from wearline.health.signals import KURTOSIS_OF_NOISE, NO_VALUE_FROM, Signal, SignalMap

VIBRATION = "vibration"
TEMPERATURE = "temperature"
CURRENT = "current"
_LEAST_VALUE = 1e-6  # so that a coarse reading of 0 has a logarithm
_LARGEST_LOG = math.log(sys.float_info.max)
_ABSOLUTE_ZERO = -273.0


@dataclass(frozen=True, eq=False)
class SignalGroup:
    """Arrays have an entry for each signal."""

    name: str
    signals: tuple[Signal, ...]
    weights: Floats
    is_early_sign: Bools  # bands, peaks and the like: they are spiky on sound machines, so their rise must last longer
    causes: tuple[Cause, ...]  # of changes that are no fault
    seasonal_drift: float = 0.0  # so much of a slow drift is no evidence, as its causes are not given

    @cached_property
    def keys(self) -> tuple[str, ...]:
        return tuple(f"{signal.reading.name} ({signal.reading.unit})" for signal in self.signals)

    @cached_property
    def tells_severity(self) -> Bools:
        """Kurtosis and envelope lines rise early and then fall again. They show damage, but not how bad it is."""
        return np.array([signal.role is not Role.IMPULSES for signal in self.signals])

    @cached_property
    def level_measures(self) -> dict[str, list[int]]:
        """The measures that make up the overall level, each with the signals that are its axes."""
        measures: dict[str, list[int]] = {}
        for number, signal in enumerate(self.signals):
            if signal.is_level:
                measures.setdefault(signal.measure, []).append(number)
        return measures

    @cached_property
    def overall_axes(self) -> list[int]:
        """The levels of vibration that can be pooled, as they share the first one's unit."""
        unit = self.signals[0].reading.unit
        return [number for number, each in enumerate(self.signals) if each.is_level and each.reading.unit == unit]

    @property
    def doubt_factor(self) -> float:
        """On this scale a load may change a temperature far more than it does vibration."""
        return 1 / tuning.WEIGHT_WITHOUT_AMBIENT if self.name == TEMPERATURE else 1.0

    def scaled(self, values: Floats) -> Floats:
        """From all of an observation's values. NaN for a missing one."""
        own = values[self._positions]
        if self.name == TEMPERATURE:
            is_believable = (own > _ABSOLUTE_ZERO) & (own < NO_VALUE_FROM)
            return np.where(is_believable, own * self._steps_per_degree, np.nan)
        if self.name == CURRENT:
            own = np.abs(own)  # its sign is only its direction
        return np.asarray(np.log(np.maximum(own, self._least_values)))

    def on_scale(self, number: int, value: float) -> float:
        if self.name == TEMPERATURE:
            return float(value * self._steps_per_degree[number])
        return math.log(max(value, _LEAST_VALUE))

    def in_own_unit(self, number: int, scaled: float) -> float:
        if self.name == TEMPERATURE:
            return float(scaled / self._steps_per_degree[number])
        return math.exp(min(scaled, _LARGEST_LOG))

    @cached_property
    def _positions(self) -> Ints:
        return np.array([signal.position for signal in self.signals], np.int64)

    @cached_property
    def _least_values(self) -> Floats:
        """Kurtosis and crest factor say nothing below what noise gives."""
        return np.where(self.tells_severity, _LEAST_VALUE, KURTOSIS_OF_NOISE)

    @cached_property
    def _steps_per_degree(self) -> Floats:
        return np.array([(signal.meaning.scale or 1.0) / tuning.DEGREES_PER_STEP for signal in self.signals])


def signal_groups(signals: SignalMap, has_rough_velocity: bool) -> dict[str, SignalGroup]:
    """`has_rough_velocity` is for snapshots that are too short to measure it well."""
    groups = []
    if signals.vibration:
        is_early_sign = np.array([_is_early_sign(signal, has_rough_velocity) for signal in signals.vibration])
        weights = np.where(is_early_sign, tuning.WEAK_WEIGHT, 1.0)
        groups.append(SignalGroup(VIBRATION, signals.vibration, weights, is_early_sign, (Cause.SPEED, Cause.LOAD)))

    # A temperature or a current counts for less where its causes are not given.
    has_load = signals.position(Role.LOAD) is not None
    if signals.temperatures:
        has_ambient = signals.position(Role.AMBIENT) is not None
        causes = (Cause.AMBIENT, Cause.PAST_AMBIENT, Cause.SPEED, Cause.PAST_SPEED, Cause.PAST_LOAD, Cause.PRESENT_LOAD)
        weight = 1.0 if has_load else tuning.WEAK_WEIGHT
        drift = 0.0
        if not has_ambient:
            weight = tuning.WEIGHT_WITHOUT_AMBIENT
            drift = math.log(tuning.WATCH_RATIO) / weight
        groups.append(_uniform(TEMPERATURE, signals.temperatures, weight, causes, drift))
    if signals.currents:
        weight = tuning.CURRENT_WEIGHT if has_load else 1.0
        groups.append(_uniform(CURRENT, signals.currents, weight, (Cause.SPEED, Cause.LOAD)))
    return {group.name: group for group in groups}


def _is_early_sign(signal: Signal, has_rough_velocity: bool) -> bool:
    if signal.role is Role.VELOCITY and not has_rough_velocity:
        return False
    return not signal.is_level


def _uniform(
    name: str, signals: tuple[Signal, ...], weight: float, causes: tuple[Cause, ...], seasonal_drift: float = 0.0
) -> SignalGroup:
    count = len(signals)
    return SignalGroup(name, signals, np.full(count, weight), np.zeros(count, bool), causes, seasonal_drift)
