"""How often the likely failure mode is the one that came."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from model_export.evaluation.traces import Trace


def labelled(traces: Sequence[Trace]) -> list[Trace]:
    return [trace for trace in traces if trace.failed and trace.mode and len(trace.ages)]


def mode_figures(traces: Sequence[Trace]) -> dict[str, float]:
    """Over the failed units whose mode is known, each counting once. NaN for a method that names no modes."""
    units = labelled(traces)
    if not any(any(trace.likely_modes) for trace in units):
        return dict.fromkeys(("mode_right", "late_mode_right", "last_mode_right"), math.nan)
    right = [np.array([mode == trace.mode for mode in trace.likely_modes]) for trace in units]
    late = [rows[trace.left <= trace.life / 10] for trace, rows in zip(units, right, strict=True)]
    late_shares = [rows.mean() for rows in late if len(rows)]
    return {
        "mode_right": float(np.mean([rows.mean() for rows in right])),
        "late_mode_right": float(np.mean(late_shares)) if late_shares else math.nan,
        "last_mode_right": float(sum(rows[-1] for rows in right)),
    }


def commonest_mode(traces: Sequence[Trace]) -> tuple[str, float]:
    """And its share of the units: what a method must beat. There must be a labelled unit."""
    modes = [str(trace.mode) for trace in labelled(traces)]
    mode, count = Counter(modes).most_common(1)[0]
    return mode, count / len(modes)
