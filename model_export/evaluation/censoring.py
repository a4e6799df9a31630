"""Inverse-censoring weights: units whose end was seen stand in for like ones that were suspended first.

They assume that a suspension says nothing about how near failure the unit was.
"""

from collections.abc import Sequence

import numpy as np

from model_export.evaluation.traces import Trace
from model_export.evaluation.whole_lives import WholeLifeTrace
from wearline.arrays import Floats
from wearline.lifedata.kaplan_meier import ENOUGH_AT_RISK
from wearline.lifedata.risk_table import risk_table
from wearline.lifedata.sample import LifeSample


def still_watched(traces: Sequence[Trace], ages: Floats) -> Floats:
    """The chance of not being suspended before each age: Kaplan-Meier with the outcomes swapped.

    At a tie the failure comes first, as in `kaplan_meier`, so the weights reproduce that curve's steps.
    """
    ends, position = np.unique([trace.life for trace in traces], return_inverse=True)
    suspended = np.bincount(position, [not trace.failed for trace in traces])
    yet_to_enter = len(traces) - np.searchsorted(np.sort(entries_of(traces)), ends, side="right")
    at_risk = len(traces) - yet_to_enter - np.cumsum(np.bincount(position)) + suspended
    at_risk = np.where(yet_to_enter > 0, np.maximum(at_risk, suspended + 1), at_risk)  # older ones are watched too
    staying = np.concatenate([[1.0], np.cumprod(1 - suspended / np.maximum(at_risk, 1))])
    return np.asarray(staying[np.searchsorted(ends, ages)])


def unit_weights(traces: Sequence[Trace]) -> Floats:
    """0 for a suspended unit. Their mean is the share of the fleet that fails by the oldest failure seen."""
    failed = np.array([trace.failed for trace in traces])
    lives = np.array([trace.life for trace in traces])
    entries = entries_of(traces)
    if entries.any():
        return _weights_with_late_entry(LifeSample.of(lives, failed, entries))
    return np.asarray(failed / still_watched(traces, lives))


def entries_of(traces: Sequence[Trace]) -> Floats:
    """The age at which each unit came on record."""
    return np.array([trace.entry if isinstance(trace, WholeLifeTrace) else 0.0 for trace in traces])


def running_time_coverage(traces: Sequence[Trace]) -> float:
    """The share of the failed units' running time for which the interval held the truth. The rows must be even.

    By age alone, the shortest lives are bound to fall outside the interval throughout. If every unit counted once,
    a flawless model of random failures would get 81%.
    """
    held = np.array([np.count_nonzero((trace.low <= trace.left) & (trace.left <= trace.high)) for trace in traces])
    rows = np.array([len(trace.ages) for trace in traces])
    weights = unit_weights(traces)
    return float(held @ weights / (rows @ weights))


def _weights_with_late_entry(sample: LifeSample) -> Floats:
    """The steps of Kaplan-Meier, each shared among its failures. A lone young part must not take all the weight."""
    table = risk_table(sample)
    at_risk = table.at_risk.copy()
    is_young = table.ages < sample.entries.max()
    at_risk[is_young] = np.maximum(at_risk[is_young], ENOUGH_AT_RISK)
    before = np.concatenate([[1.0], np.cumprod(1 - table.failures / at_risk)[:-1]])
    weights = np.zeros(len(sample.ages))
    weights[sample.failed] = (before / at_risk)[np.searchsorted(table.ages, sample.ages[sample.failed])]
    return len(weights) * weights
