"""Traces a list of lives over each whole life, and not only at its one row, which is its end.

Every life is judged at the same even steps of age, from new. With late entry the parts' weights make up for those
that failed before they could come on record (see `censoring.py`).
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from model_export.evaluation.traces import Trace, trace_unit
from model_export.histories.fleet import Fleet, History
from wearline.model.model import Model

_STEPS = 100  # up to the oldest age
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2  # its multiples spread evenly between whole numbers


@dataclass(frozen=True)
class WholeLifeTrace(Trace):
    entry: float = 0.0  # the age at which the unit came on record


def age_step(fleet: Fleet) -> float:
    return float(fleet.lives.max()) / _STEPS or 1.0


def trace_whole_lives(model: Model, fleet: Fleet, step: float, horizon: float = math.inf) -> list[Trace]:
    """Units with as many steps and the same columns get the same answers, which are worked out once."""
    answers: dict[tuple[int, bytes], Trace] = {}
    traces: list[Trace] = []
    for position, history in enumerate(fleet.histories):
        life = _life_to_score(history, position)
        steps = max(math.ceil(life / step), 1)
        constants = history.values[:1, : len(model.readings)]
        key = (steps, constants.tobytes())
        if key not in answers:
            ages = step * np.arange(steps, dtype=np.float64)
            rows = History(history.name, ages, np.repeat(constants, steps, axis=0), life)
            answers[key] = trace_unit(model, rows, horizon)
        trace = replace(answers[key], unit=history.name, life=life, failed=history.failed, mode=history.mode)
        traces.append(WholeLifeTrace(**vars(trace), entry=history.entry))
    return traces


def _life_to_score(history: History, position: int) -> float:
    """Failures known only to an interval are spread evenly over it."""
    if history.last_good is None:
        return history.life
    share = (position + 1) * _GOLDEN_RATIO % 1
    earliest = max(history.last_good, history.entry)
    return earliest + share * (history.life - earliest)
