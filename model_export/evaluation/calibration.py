"""Whether stated chances and intervals come true as often as they say."""

from collections.abc import Sequence

import numpy as np

from model_export.evaluation.censoring import entries_of, still_watched, unit_weights
from model_export.evaluation.measures import unit_errors
from model_export.evaluation.traces import Trace
from wearline.arrays import Floats

_EDGES = (0.02, 0.1, 0.25, 0.5, 0.75, 0.9)
_STAGES = 5


def calibration(traces: Sequence[Trace]) -> tuple[Floats, Floats]:
    """The stated and the observed chance, for each band of stated chances that occurs.

    Rows count equally here: weighting them by their unit's length would weight them by their outcome.
    A suspended unit counts for as long as it is known to have outlasted the planning time.
    """
    ages = np.concatenate([trace.ages for trace in traces])
    stated = np.concatenate([trace.failure_chance for trace in traces])
    facts = np.array([(trace.life, trace.planning_time, trace.failed) for trace in traces])
    life, planning_time, failed = np.repeat(facts, [len(trace.ages) for trace in traces], axis=0).T
    ended = life <= ages + planning_time
    is_on_record = ages >= np.repeat(entries_of(traces), [len(trace.ages) for trace in traces])
    known = (~ended | (failed > 0)) & is_on_record
    weights = known * still_watched(traces, ages) / still_watched(traces, np.minimum(life, ages + planning_time))
    band = np.digitize(stated, _EDGES)
    total = np.bincount(band, weights)
    said, seen = (np.bincount(band, weights * values)[total > 0] / total[total > 0] for values in (stated, ended))
    return said, seen


def coverage_by_stage(traces: Sequence[Trace]) -> list[float]:
    """The interval's coverage in each fifth of life, averaged by unit. NaN for a stage with no observation."""
    covered = np.zeros(_STAGES)
    total = np.zeros(_STAGES)
    for trace, weight in zip(traces, unit_weights(traces), strict=True):
        starts = np.searchsorted(trace.ages, trace.life * np.arange(_STAGES) / _STAGES).tolist()
        for stage, (start, stop) in enumerate(zip(starts, [*starts[1:], len(trace.ages)], strict=True)):
            if weight and start < stop:
                covered[stage] += weight * unit_errors(trace, slice(start, stop))["coverage"]
                total[stage] += weight
    return [float(part / whole) if whole else np.nan for part, whole in zip(covered, total, strict=True)]
