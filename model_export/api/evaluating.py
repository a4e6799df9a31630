"""`evaluate`: errors and alarms on units that were left out of training."""

import importlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from model_export.api.keywords import Given, Length, data_source, field_names, plain_options, refuse_unknown
from model_export.api.process import call_in_process
from model_export.choosing import train_chosen
from model_export.evaluation.censoring import running_time_coverage
from model_export.evaluation.costs import cost_figures
from model_export.evaluation.folds import ValidationOptions, cross_validate, split_units
from model_export.evaluation.held_out import load_test_fleet, refuse_overlap
from model_export.evaluation.policies import (
    best_fixed_age,
    best_fixed_ages,
    cheapest_policy,
    fleet_policy,
    under_other_folds,
)
from model_export.evaluation.results import Results, as_text, figures_by_method
from model_export.evaluation.traces import Trace, trace_fleet
from model_export.evaluation.whole_lives import age_step, trace_whole_lives
from model_export.histories.account import tell
from model_export.histories.fleet import Fleet
from model_export.histories.loading import load_fleet
from model_export.histories.options import DataOptions
from model_export.method_flags import method_of_option, method_options
from model_export.pages.html import check_page_path
from model_export.training import BY_AGE, DEFAULT_METHOD, train_model, warn_if_unsuited
from wearline.durable import replace_file
from wearline.errors import InputError
from wearline.files.table import Data, Table
from wearline.flags import parse_flags, positive_span
from wearline.model.model import Model

_REPORT_MODULE = "model_export.evaluation.report"  # needs matplotlib
_OWN_OPTIONS = ("method", "horizon", "test", "truth", "test_units", "report")


@dataclass(frozen=True)
class Evaluation:
    text: str  # what `wearline evaluate` prints
    figures: dict[str, dict[str, float]]  # by method, then by measure; NaN where one is unknown
    time_unit: str

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True)
class _Setup:
    fleet: Fleet
    methods: dict[str, dict[str, Any]]  # each one's options; `age` is the last
    planning_time: float | None
    horizon: float
    failure_cost: float

    def train(self, method: str) -> Model:
        return train_chosen(self.fleet, method, self.planning_time, **self.methods[method])

    def with_policy(self, method: str, model: Model) -> Model:
        """As `train` sets it, from the training units alone."""
        fleet = self.fleet
        try:
            splits = split_units(fleet)
            traces = cross_validate(
                fleet, method, splits, self.methods[method], model.planning_time, train=train_chosen
            )
        except InputError:
            return replace(model, policy=fleet_policy(fleet, model.planning_time, self.failure_cost))
        return replace(model, policy=cheapest_policy(traces, self.failure_cost))


@dataclass(frozen=True)
class Trial:
    results: Results
    setup: _Setup
    models: dict[str, Model]  # those already trained on the whole fleet


def evaluate(
    data: Data,
    *,
    method: str | Sequence[str] | None = None,
    folds: int | None = None,
    horizon: Length | None = None,
    planning_time: Length | None = None,
    failure_cost: float | None = None,
    test: Data | None = None,
    truth: Data | None = None,
    test_units: Data | None = None,
    report: str | PathLike[str] | None = None,
    cluster: str | None = None,
    **options: object,
) -> Evaluation:
    """Measures one or more methods, and age alone, by folds of units or on a test set.

    The options are the flags of `wearline evaluate`, with underscores. Raises InputError for bad input.
    """
    given = {
        "method": [method] if isinstance(method, str) else method,
        "folds": folds,
        "horizon": horizon,
        "planning_time": planning_time,
        "failure_cost": failure_cost,
        "test": test,
        "truth": truth,
        "test_units": test_units,
        "report": Path(report).expanduser() if report else None,
    }
    work = partial(_from_keywords, data_source(data, options), plain_options(given | options))
    return call_in_process(work, cluster)


def _from_keywords(data: Path | Table, given: Given) -> Evaluation:
    refuse_unknown(
        "evaluate", given, [*_OWN_OPTIONS, *field_names(ValidationOptions, DataOptions), *method_of_option()]
    )
    trial = run_trial(data, given)
    if given["report"]:
        write_report(trial, data, given["report"])
    return Evaluation(as_text(trial.results), figures_by_method(trial.results), trial.results.time_unit)


def run_trial(data: Path | Table, given: Given) -> Trial:
    asked = dict.fromkeys(given["method"] or [DEFAULT_METHOD])
    methods = method_options(given, [*(method for method in asked if method != "age"), "age"])
    _check(given)
    validation = ValidationOptions(**parse_flags(given, ValidationOptions))
    options = DataOptions(**parse_flags(given, DataOptions))
    fleet = load_fleet(data, options)
    if fleet.is_list and not given["method"]:
        methods = method_options(given, [BY_AGE])
    for method in methods:
        warn_if_unsuited(fleet, method)
    planning_time = positive_span("--planning-time", validation.planning_time, fleet.time_unit)
    horizon = positive_span("--horizon", given["horizon"], fleet.time_unit) or math.inf
    setup = _Setup(fleet, methods, planning_time, horizon, validation.failure_cost)
    if given["test"]:
        return _on_test_set(setup, given["test"], given["truth"], replace(options, units=given["test_units"]))
    return _by_folds(setup, validation.folds)


def write_report(trial: Trial, data: Path | Table, path: Path) -> None:
    models = {method: trial.models.get(method) or trial.setup.train(method) for method in trial.results.judged}
    title = data.resolve().name if isinstance(data, Path) else str(data.path)
    page = importlib.import_module(_REPORT_MODULE).report_page(title, trial.results, models)
    replace_file(path, page.encode(errors="replace"))


def _check(given: Given) -> None:
    if not given["test"] and (given["truth"] or given["test_units"]):
        raise InputError("--truth and --test-units describe a test set; name it with --test")
    if given["test"] and given["folds"] is not None:
        raise InputError("--folds and --test are two ways to evaluate; give one of them")
    if page := given["report"]:
        check_page_path(page)
        importlib.import_module(_REPORT_MODULE)  # a missing matplotlib is told before the long work


def _by_folds(setup: _Setup, folds: int | None) -> Trial:
    fleet = setup.fleet
    splits = split_units(fleet, folds)
    tell(fleet.account)
    traces = {}
    problems = []
    for method, options in setup.methods.items():
        try:
            traces[method] = cross_validate(
                fleet, method, splits, options, setup.planning_time, setup.horizon, train=train_chosen
            )
        except InputError as error:
            problems.append(str(error))
            # One method's trouble does not cost the others their figures.
            if method == "age" or len(problems) == len(setup.methods) - 1:
                raise
    way = "each left out in turn" if len(splits) == len(fleet.histories) else f"in {len(splits)} folds"
    remarks = tuple(f"Left out, because {problem}." for problem in problems)
    remarks += _remarks_on_a_list(fleet, traces)
    failure_cost = setup.failure_cost
    traces = {method: under_other_folds(run, splits, failure_cost) for method, run in traces.items()}
    fixed_ages = best_fixed_ages(traces["age"], splits, failure_cost)
    costs = {method: cost_figures(run, fixed_ages, failure_cost) for method, run in traces.items()}
    procedure = f"Cross-validated on {_census(fleet)}, {way}."
    results = Results(traces, fleet.time_unit, procedure, remarks=remarks, costs=costs, failure_cost=failure_cost)
    return Trial(results, setup, {})


def _on_test_set(setup: _Setup, data: Path | Table, truth: Path | Table | None, options: DataOptions) -> Trial:
    fleet = setup.fleet
    name = data.path if isinstance(data, Table) else data
    test = load_test_fleet(data, truth, options, train_model(fleet, "age"))
    refuse_overlap(fleet, test, name)
    if not test.failed.any():
        raise InputError(f"no unit of {name} failed, so no error can be measured; add one, or give --truth")
    tell([*fleet.account, *test.account])
    models = {method: setup.train(method) for method in setup.methods}
    if not truth:
        models = {method: setup.with_policy(method, model) for method, model in models.items()}
    traces = {method: _traces(model, test, setup.horizon) for method, model in models.items()}
    remarks = list(_remarks_on_a_list(test, traces))
    if not truth and not test.outcome_source:
        remarks.append("With no --truth and no units table, every test unit is taken to fail at its last row.")
    procedure = f"Trained on {_census(fleet)}; tested on {_census(test)}."
    costs = {}
    if not truth:
        fixed_age = best_fixed_age(_traces(models["age"], fleet), setup.failure_cost)
        fixed_ages = np.full(len(test.histories), fixed_age)
        costs = {method: cost_figures(run, fixed_ages, setup.failure_cost) for method, run in traces.items()}
    results = Results(traces, fleet.time_unit, procedure, bool(truth), tuple(remarks), costs, setup.failure_cost)
    return Trial(results, setup, models)


def _traces(model: Model, fleet: Fleet, horizon: float = math.inf) -> list[Trace]:
    if fleet.is_list:
        return trace_whole_lives(model, fleet, age_step(fleet), horizon)
    return trace_fleet(model, fleet, horizon)


def _remarks_on_a_list(fleet: Fleet, traces: dict[str, list[Trace]]) -> tuple[str, ...]:
    if not fleet.is_list:
        return ()
    coverages = ", ".join(f"{running_time_coverage(run):.0%} for {method}" for method, run in traces.items())
    remarks = [
        "Each life of the list is judged at even steps of age. The coverage above counts each unit once, which "
        f"understates it by age alone; over all running time, as `train` gives it, it is {coverages}."
    ]
    if fleet.sample.in_interval.any():
        remarks.append("Failures known only to an interval are taken to be spread evenly over it.")
    return tuple(remarks)


def _census(fleet: Fleet) -> str:
    units = len(fleet.histories)
    suspended = int((~fleet.failed).sum())
    return f"{units} unit{'s' * (units != 1)}" + (f" ({suspended} suspended)" if suspended else "")
