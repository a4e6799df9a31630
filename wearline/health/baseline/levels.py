"""Where signals stand against their baseline, in their readings' own units: for sentences, reports and drawings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearline.health.baseline.groups import TEMPERATURE, SignalGroup
from wearline.health.baseline.learning import Schedule
from wearline.health.baseline.state import Baseline
from wearline.health.baseline.tracking import alarm_steps, evidence, excess, thresholds
from wearline.health.roles import Role
from wearline.health.signals import Signal
from wearline.wording import number

_ENVELOPE = "envelope_"
_PLAIN_NAMES = {
    "rms": "Vibration",
    "velocity_rms": "Vibration velocity",
    "peak": "Peak vibration",
    "peak_to_peak": "Peak vibration",
    "kurtosis": "Kurtosis",
    "crest_factor": "The crest factor",
}


@dataclass(frozen=True)
class SignalLevel:
    """One signal, or the axes of one measure together, at the present speed and load."""

    subject: str  # as a sentence begins with it
    reading: str  # its name, or that of the loudest axis
    unit: str
    value: float  # smoothed
    usual: float
    bottom: float
    ceiling: float
    limits: tuple[float, ...]  # that raise watch, plan and act; NaN for one that it cannot raise
    is_temperature: bool = False

    @property
    def ratio(self) -> float | None:
        """A temperature has none."""
        return None if self.is_temperature else self.value / self.usual

    @property
    def is_raised(self) -> bool:
        """Halfway from its ceiling to the alarm."""
        return self.value > (self.ceiling + self.limits[0]) / 2

    @property
    def title(self) -> str:
        return f"{self.subject} ({self.unit})" if self.unit else self.subject


def leading_signal(group: SignalGroup, schedule: Schedule, baseline: Baseline) -> int | None:
    """The one behind the alarm, or else the one nearest to an alarm. None if none can be judged.

    A level leads whenever it would raise that alarm by itself, as it is the easiest to check.
    """
    rise = baseline.rise
    present = evidence(group, baseline.window)
    excesses = np.fmax(excess(group, schedule, baseline, rise.peak if rise else present), -np.inf)
    excesses[np.isnan(present)] = -np.inf
    if rise:
        is_enough = excesses > alarm_steps()[rise.alarm.rank - 1]
        for is_preferred in (is_enough & ~group.is_early_sign, is_enough & group.tells_severity):
            if is_preferred.any():
                return int(np.where(is_preferred, excesses, -np.inf).argmax())
    leader = int(excesses.argmax())
    return leader if excesses[leader] > -np.inf else None


def signal_level(group: SignalGroup, schedule: Schedule, baseline: Baseline, signal: int) -> SignalLevel:
    assert baseline.range
    usual = baseline.range
    offset = baseline.offsets.item(signal)
    figures = [each.item(signal) for each in (baseline.window.high, usual.usual, usual.bottom, usual.ceiling)]
    scaled = [*figures, *thresholds(group, schedule, baseline, signal)]
    value, middle, bottom, ceiling, *limits = (group.in_own_unit(signal, each + offset) for each in scaled)
    own = group.signals[signal]
    is_temperature = group.name == TEMPERATURE
    subject = _subject(own, is_one_of_several=sum(each.measure == own.measure for each in group.signals) > 1)
    return SignalLevel(
        subject, own.reading.name, own.reading.unit, value, middle, bottom, ceiling, tuple(limits), is_temperature
    )


def overall_level(group: SignalGroup, schedule: Schedule, baseline: Baseline) -> SignalLevel | None:
    """Of the measure that has risen most."""
    assert baseline.range
    is_heard = (~np.isnan(baseline.window.high + baseline.range.ceiling)).tolist()
    measures = ([axis for axis in axes if is_heard[axis]] for axes in group.level_measures.values())
    levels = [level_of(group, schedule, baseline, axes) for axes in measures if axes]
    return max(levels, key=lambda level: level.value / level.ceiling, default=None)


def level_of(group: SignalGroup, schedule: Schedule, baseline: Baseline, axes: list[int]) -> SignalLevel:
    """Several axes of vibration are pooled. Their limits are those of a rise on all of them alike."""
    if len(axes) == 1:
        return signal_level(group, schedule, baseline, axes[0])
    assert baseline.range
    usual = baseline.range
    offsets = baseline.offsets
    figures = [(each + offsets).tolist() for each in (baseline.window.high, usual.usual, usual.bottom, usual.ceiling)]
    value, middle, bottom, ceiling = (group.in_own_unit(0, pooled([each[axis] for axis in axes])) for each in figures)
    loudest = max(axes, key=figures[0].__getitem__)
    margins = [each - usual.ceiling.item(loudest) for each in thresholds(group, schedule, baseline, loudest)]
    limits = tuple(ceiling * math.exp(margin) for margin in margins)
    own = group.signals[loudest]
    is_one_measure = all(group.signals[axis].measure == own.measure for axis in axes)
    subject = _of_all_axes(own) if is_one_measure else "Overall vibration"
    return SignalLevel(subject, own.reading.name, own.reading.unit, value, middle, bottom, ceiling, limits)


def pooled(logs: Sequence[float]) -> float:
    """The logarithm of the root mean square. NaN if one is."""
    top = max(logs)
    return top + math.log(sum([math.exp(2 * (each - top)) for each in logs]) / len(logs)) / 2


def _subject(signal: Signal, is_one_of_several: bool) -> str:
    plain = _plain_name(signal)
    if plain and signal.channel:
        return f"{plain} on '{signal.channel}'"
    return plain if plain and not is_one_of_several else f"The reading '{signal.reading.name}'"


def _of_all_axes(signal: Signal) -> str:
    return _plain_name(signal) or f"Vibration by '{signal.measure.split()[0]}'"


def _plain_name(signal: Signal) -> str | None:
    if signal.band_hz:
        low_hz, high_hz = signal.band_hz
        if low_hz < 1000:
            return f"Vibration at {low_hz:.0f}-{high_hz:.0f} Hz"
        return f"Vibration at {number(low_hz / 1000, 2)}-{number(high_hz / 1000, 2)} kHz"
    name = signal.measure.split()[0]
    if name.startswith(_ENVELOPE) and signal.role is Role.IMPULSES:
        return f"The {name.removeprefix(_ENVELOPE).replace('_', ' ')} line in the envelope"
    return _PLAIN_NAMES.get(name)
