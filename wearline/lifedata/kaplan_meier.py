"""The Kaplan-Meier curve with late entry and intervals. Its bounds are Greenwood's, on the log-log scale.

With late entry, few parts may have been at risk when young, and one failure among them would sink the whole curve.
So the curve starts at the age at which enough were, and is of the parts that reach that age. It ends where none
is at risk, even if others entered later, as nothing joins the two groups.
"""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from wearline.arrays import Floats
from wearline.lifedata.risk_table import RiskTable, parts_at_risk, risk_table
from wearline.lifedata.sample import LifeSample
from wearline.lifedata.weibull import DEFAULT_CONFIDENCE, Estimate, tails

ENOUGH_AT_RISK = 5
_ROUNDING = 1e-9


@dataclass(frozen=True)
class KaplanMeier:
    """The share that still works just after each of `ages`."""

    start: float  # the age from which it holds; above 0 only with late entry
    end: float  # the age up to which it holds
    ages: Floats  # of failure, rising; for intervals, the ends of the spans that hold failures
    survival: Floats
    low: Floats  # NaN where there is no bound: where intervals overlap, and once none is left
    high: Floats

    def at(self, ages: Floats | float) -> Floats:
        return np.asarray(np.concatenate([[1.0], self.survival])[np.searchsorted(self.ages, ages, side="right")])

    def age_at_share(self, share_failed: float) -> Estimate:
        """Where the curve and its bounds first reach that share (Brookmeyer and Crowley 1982). NaN for never."""
        level = 1 - share_failed + _ROUNDING
        ages = np.append(self.ages, np.nan)

        def first_at_level(curve: Floats) -> float:
            return float(ages[np.argmax(np.append(curve <= level, True))])

        value = first_at_level(self.survival)
        if np.isnan(self.low).all():
            return Estimate(value, np.nan, np.nan)
        low = first_at_level(np.fmin(self.low, self.survival))
        if low == self.ages[0]:  # the curve has no bounds before the first failure, so it may be any earlier age
            low = np.nan
        return Estimate(value, low, first_at_level(self.high))

    def from_new(self, reaching_start: Estimate) -> "KaplanMeier":
        """Given the share of new parts that reach the start."""
        return replace(
            self,
            survival=self.survival * reaching_start.value,
            low=self.low * reaching_start.low,
            high=self.high * reaching_start.high,
        )


def fit_kaplan_meier(sample: LifeSample, confidence: float = DEFAULT_CONFIDENCE) -> KaplanMeier:
    start = _start(sample)
    if start > 0:
        sample = sample.only(sample.ages >= start)
        failed = sample.failed & (sample.ages > start)
        sample = LifeSample.of(sample.ages, failed, np.maximum(sample.entries, start), sample.last_good)
    end = float(sample.ages[parts_at_risk(sample, sample.ages) == 0].min())
    table = risk_table(sample.only(sample.ages <= end))
    survival = np.cumprod(1 - table.failures / table.at_risk, dtype=np.float64)
    return KaplanMeier(start, end, table.ages, survival, *_bounds(table, survival, confidence))


def _start(sample: LifeSample) -> float:
    if not sample.entered_late.any():
        return 0.0
    entries = np.unique(sample.entries)
    at_risk = parts_at_risk(sample, entries)
    return entries.item(np.argmax(at_risk >= min(ENOUGH_AT_RISK, at_risk.max())))


def _bounds(table: RiskTable, survival: Floats, confidence: float) -> tuple[Floats, Floats]:
    low = np.full(len(survival), np.nan)
    high = np.full(len(survival), np.nan)
    if not table.is_counted:  # Greenwood's formula would leave out the doubt about where the failures lie
        return low, high
    left = survival > 0
    at_risk = table.at_risk[left]
    failures = table.failures[left]
    error = np.sqrt(np.cumsum(failures / (at_risk * (at_risk - failures)))) / -np.log(survival[left])
    factor = np.exp(NormalDist().inv_cdf(tails(confidence)[1]) * error)
    low[left] = survival[left] ** factor
    high[left] = survival[left] ** (1 / factor)
    return low, high
