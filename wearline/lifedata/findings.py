"""What an analysis of lives finds. The names of these fields are those of `wearline lives --json`.

Ages are in the data's time unit, and bounds are two-sided, at the analysis's confidence.
"""

from dataclasses import dataclass

from wearline.lifedata.replacement import Replacement
from wearline.lifedata.spares import Spares
from wearline.lifedata.weibull import Estimate

_LANDMARKS = 6


@dataclass(frozen=True)
class CurvePoint:
    """The share of parts that still work at an age. A bound is NaN where there is none."""

    age: float
    survival: float
    low: float
    high: float


@dataclass(frozen=True)
class WeibullFigures:
    shape: Estimate
    scale: Estimate
    b10: Estimate
    median: Estimate
    mean: Estimate
    is_poor: bool | None  # None if the failures are too few to tell
    curve: tuple[CurvePoint, ...]


@dataclass(frozen=True)
class KaplanMeierFigures:
    """A figure is NaN where the curve does not get so far, or where failures are known only to an interval."""

    b10: Estimate
    median: Estimate
    curve: tuple[CurvePoint, ...]  # just after each age of failure
    start: float  # the ages between which enough parts were at risk
    end: float
    reaching_start: float  # the share of new parts, by the Weibull fit; 1 if there is none

    @property
    def landmarks(self) -> list[CurvePoint]:
        """A few points, evenly spread over the curve, at which it is compared with the Weibull fit."""
        last = len(self.curve) - 1
        positions = {round(last * step / (_LANDMARKS - 1)) for step in range(_LANDMARKS)}
        return [point for position, point in enumerate(self.curve) if position in positions]


@dataclass(frozen=True)
class ModeFigures:
    """Of all failures, or of one mode as if it were the only one."""

    mode: str | None  # None for all failures
    failures: int
    kaplan_meier: KaplanMeierFigures
    weibull: WeibullFigures | None
    why_no_fit: str | None


@dataclass(frozen=True)
class Findings:
    time_unit: str
    confidence: float
    failed: int
    removed: int  # while they still worked
    running: int
    entered_late: int
    in_interval: int
    oldest_age: float
    overall: ModeFigures
    modes: tuple[ModeFigures, ...]  # the commonest first; empty unless there are several
    spares: Spares | None
    why_no_spares: str | None
    replacement: Replacement | None  # None without a fit
    cost_curve: tuple[tuple[float, float], ...]  # replacement ages, each with its cost against running to failure
    cautions: tuple[str, ...]  # reasons to distrust the figures
    notes: tuple[str, ...]  # what was assumed
