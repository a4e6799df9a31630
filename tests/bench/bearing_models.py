"""Trained models on bearings run to failure, beside the judgement without one.

python -m tests.bench.bearing_models [pronostia xjtu paderborn]

The shipped law has seen these rigs. So each figure is also given for a model that starts from a law fitted without
the rig under test, and that is the one to expect on a new kind of machine.
"""

import os
import sys
from dataclasses import replace
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from model_export.evaluation.costs import Outcomes, replaced_after
from model_export.evaluation.folds import DEFAULT_FAILURE_COST, without
from model_export.evaluation.measures import fleet_errors
from model_export.evaluation.policies import cheapest_policy, default_policy
from model_export.evaluation.traces import trace_unit
from model_export.histories.loading import load_fleet
from model_export.prediction import WITHOUT_ZONES, judged_history, verdicts
from model_export.training import train_method
from model_export.two_stages import fit_stages
from tests.bench.day_one import bearings
from tests.rigs.data import public_data
from wearline.health.config import HealthConfig
from wearline.model.passage import FITTED_LAW
from wearline.parallel import parallel_map
from wearline.progress import IN_WORKER

MEASURES = ("changes", "quiet", "timely", "warned", "forward", "late", "noticed", "whole", "coverage", "width")
RATIOS = ("late", "noticed", "whole", "width")
COLUMNS = (*MEASURES, "MAE", "late MAE", "whole cov.", "cost")


def measured(rig, history, said):
    """To the failure. The last four take in every damaged row that has a figure, however few there are."""
    onset = bearings.marked_rows("onsets.csv")[rig, history.name]
    life = bearings.Life(rig, history.name, history.ages, said, onset, len(said) - 1)
    day_one = dict(zip(bearings.MEASURES, bearings.measures(life), strict=True))
    rows = [
        (history.life - age + life.interval / 2, own.rul_low, own.rul_median, own.rul_high, bool(each.condition.course))
        for age, each in zip(history.ages[onset:], said[onset:], strict=True)
        if (own := each.prognosis).rul_median is not None
    ]
    left, low, median, high, is_noticed = np.array(rows, float).reshape(-1, 5).T
    errors = np.abs(np.log(np.maximum(median, life.interval / 2) / left))
    return (
        *(day_one[name] for name in MEASURES[:-4]),
        np.exp(_mean(errors[is_noticed > 0])),
        np.exp(_mean(errors)),
        _mean((low <= left) & (left <= high)),
        np.exp(_mean(np.log(high[low > 0] / low[low > 0]))),
    )


def _mean(values):
    return values.mean() if len(values) else np.nan


def show(label, rows, traces=None, acts=None):
    cells = [*bearings.averaged(rows, RATIOS, MEASURES), np.nan, np.nan, np.nan, np.nan]
    if traces and acts is None:
        errors = fleet_errors(traces).figures()
        cells[-4:-1] = errors["mae"], errors["late_mae"], errors["coverage"]
        acts = [trace.first_act for trace in traces]
    if traces:
        cells[-1] = Outcomes.of(traces, DEFAULT_FAILURE_COST).cost(replaced_after(traces, acts))
    print(f"{label:<28}" + "".join(f"{cell:>10.3f}" for cell in cells), flush=True)


def without_a_model(fleet, prior, history):
    return list(
        judged_history(HealthConfig(fleet.readings, fleet.time_unit, fleet.recipe, WITHOUT_ZONES, law=prior), history)
    )


def trained_without(fleet, unit):
    return train_method(without(fleet, [unit]), "index")


def each_left_out(rig, fleet, estimators, label, prior):
    models = [replace(model, stages=fit_stages(without(fleet, [unit]), prior)) for unit, model in enumerate(estimators)]
    traces = [trace_unit(model, history) for model, history in zip(models, fleet.histories, strict=True)]
    rows = []
    for unit, (model, history) in enumerate(zip(models, fleet.histories, strict=True)):
        policy = cheapest_policy(traces[:unit] + traces[unit + 1 :], DEFAULT_FAILURE_COST)
        said = list(verdicts(replace(model, policy=policy), history))
        rows.append(measured(rig, history, said))
        acts = (age for age, each in zip(history.ages, said, strict=True) if each.prognosis.alarm == "act")
        traces[unit] = replace(traces[unit], first_act=next(acts, None))
    show(label, rows, traces)
    return traces


def from_pairs(rig, fleet, prior):
    """Each bearing is judged by a model of the two before it."""
    rows = []
    for unit, history in enumerate(fleet.histories):
        pair = fleet.only([unit - 2, unit - 1])
        model = train_method(pair, "age")
        policy = default_policy(pair.lives, pair.failed, model.planning_time, DEFAULT_FAILURE_COST)
        model = replace(model, stages=fit_stages(pair, prior), policy=policy)
        rows.append(measured(rig, history, list(verdicts(model, history))))
    show("two failures, rig unseen", rows)


def main(rig):
    fleet = load_fleet(public_data(rig))
    unseen = bearings.law_without(rig)
    estimators = list(parallel_map(partial(trained_without, fleet), range(len(fleet.histories))))
    print(f"{f'{rig}, in {fleet.time_unit}':<28}" + "".join(f"{name:>10}" for name in COLUMNS))
    each_left_out(rig, fleet, estimators, "index, shipped law", FITTED_LAW)
    traces = each_left_out(rig, fleet, estimators, "index, rig unseen", unseen)
    rows = [measured(rig, history, without_a_model(fleet, unseen, history)) for history in fleet.histories]
    show("no model, rig unseen", rows, traces, [trace.own_act for trace in traces])
    from_pairs(rig, fleet, unseen)


if __name__ == "__main__":
    IN_WORKER.set(True)  # no progress lines among the tables
    for name in sys.argv[1:] or ("pronostia", "xjtu"):
        main(name)
