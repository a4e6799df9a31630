"""Where the indicators stand against their baseline, in the readings' own units."""

import math
from dataclasses import dataclass

import numpy as np

from wearline.arrays import Floats
from wearline.health.indicators import Panel
from wearline.health.thresholds import Thresholds
from wearline.health.wear import Wear


@dataclass(frozen=True)
class Standing:
    """One indicator beside its baseline, in the unit of its readings and at the present speed and load."""

    indicator: int
    feature: str  # the loudest of its readings
    value: float  # smoothed
    usual: float
    bottom: float
    top: float
    limits: tuple[float, ...]  # that raise watch, plan and act; NaN for one that it cannot raise

    @property
    def ratio(self) -> float:
        return self.value / self.usual


def standings(
    panel: Panel, wear: Wear, thresholds: Thresholds, values: Floats
) -> tuple[Standing | None, Standing | None]:
    """Gives that of the overall level, and that of the indicator nearest to an alarm or behind the present one.

    The overall level leads whenever it would raise that alarm by itself, as it is the easiest to check.
    """
    usual = thresholds.range.usual
    damage = wear.evidence.damage
    logs = damage.highest if damage else wear.window.smoothed
    threshold = thresholds.levels[damage.alarm.rank - 1 if damage else 0]
    progress = np.fmax((logs - usual) / (threshold - usual), -np.inf)
    progress[np.isnan(wear.window.smoothed)] = -np.inf

    leader = int(progress.argmax())
    best_level = int(np.where(panel.is_level, progress, -np.inf).argmax())
    has_level = panel.is_level[best_level] and progress[best_level] > -np.inf
    level = _standing(panel, wear, thresholds, values, best_level) if has_level else None
    if progress[leader] == -np.inf:
        return None, None
    if level and (leader == best_level or progress[best_level] >= 1):
        return level, level
    return level, _standing(panel, wear, thresholds, values, leader)


def _standing(panel: Panel, wear: Wear, thresholds: Thresholds, values: Floats, indicator: int) -> Standing:
    members = panel.indicators[indicator].members
    loudest = max(members, key=lambda position: -math.inf if math.isnan(values[position]) else values[position])
    usual = thresholds.range
    offset = wear.points.offset_of(indicator)
    logs = (wear.window.smoothed, usual.usual, usual.bottom, usual.top)
    value, middle, bottom, top = (math.exp(each.item(indicator) + offset) for each in logs)
    limits = tuple(math.exp(each + offset) for each in thresholds.levels[:, indicator].tolist())
    return Standing(indicator, panel.readings[loudest].name, value, middle, bottom, top, limits)
