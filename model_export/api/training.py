"""`train`: from data to a cross-validated model."""

import logging
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from model_export.api.keywords import Given, Length, data_source, field_names, plain_options, refuse_unknown
from model_export.api.process import call_in_process
from model_export.choosing import Choice, choose_method, default_method
from model_export.evaluation.censoring import running_time_coverage
from model_export.evaluation.costs import cost_figures
from model_export.evaluation.folds import ValidationOptions, cross_validate, split_units
from model_export.evaluation.measures import against_age
from model_export.evaluation.policies import best_fixed_ages, cheapest_policy, fleet_policy, under_other_folds
from model_export.histories.account import tell
from model_export.histories.fleet import Fleet
from model_export.histories.loading import load_fleet
from model_export.histories.options import DataOptions
from model_export.method_flags import method_of_option, method_options
from model_export.training import BY_AGE, DEFAULT_METHOD, warn_if_unsuited
from wearline.errors import InputError
from wearline.files.table import Data, Table
from wearline.flags import parse_flags, positive_span
from wearline.model.model import Model
from wearline.model.summary import cautions, summarise

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Training:
    model: Model
    why_method: tuple[str, ...]  # where it was chosen automatically
    why_not_validated: str | None
    unused_options: str | None  # a sentence, where the method chosen does not take those given


def train(
    data: Data,
    *,
    method: str | None = None,
    folds: int | None = None,
    planning_time: Length | None = None,
    failure_cost: float | None = None,
    cluster: str | None = None,
    **options: object,
) -> Model:
    """Learns a model from units' histories: a path, or a pandas frame with a row for each observation.

    The options are the flags of `wearline train`, with underscores. A reason to distrust the model is logged
    as a warning, and `model.validation` has its cross-validated figures. Raises InputError for bad input.
    """
    source = data_source(data, options)
    given = {"method": method, "folds": folds, "planning_time": planning_time, "failure_cost": failure_cost} | options
    training = call_in_process(partial(_from_keywords, source, plain_options(given)), cluster)
    model = training.model
    _log.info("%s", "\n".join([*training.why_method, *summarise(model)]))
    if training.unused_options:
        _log.warning("%s", training.unused_options)
    if training.why_not_validated:
        _log.warning("The model was not cross-validated, so its error is unknown: %s.", training.why_not_validated)
    for caution in cautions(model):
        _log.warning("%s", caution)
    return model


def _from_keywords(data: Path | Table, given: Given) -> Training:
    refuse_unknown("train", given, ["method", *field_names(ValidationOptions, DataOptions), *method_of_option()])
    return run_training(data, given)


def run_training(data: Path | Table, given: Given) -> Training:
    asked = given["method"]
    if isinstance(asked, list):
        raise InputError("--method: give one value, not a list; `evaluate` compares several")
    [options] = method_options(given, [asked or DEFAULT_METHOD]).values()
    validation = ValidationOptions(**parse_flags(given, ValidationOptions))
    folds = validation.folds
    if folds is not None and (folds < 0 or folds == 1):
        raise InputError("--folds must be 2 or more, or 0 to skip cross-validation")
    fleet = load_fleet(data, DataOptions(**parse_flags(given, DataOptions)))
    planning_time = positive_span("--planning-time", validation.planning_time, fleet.time_unit)
    tell(fleet.account)

    choice = choose_method(fleet, asked or default_method(fleet), folds)
    unused_options = None
    if options and not asked and choice.method != DEFAULT_METHOD:
        options = {}
        unused_options = f"The options that you gave are {DEFAULT_METHOD}'s, and were not used."
    model = choice.train(fleet, choice.method, planning_time, **options)
    model = replace(model, policy=fleet_policy(fleet, model.planning_time, validation.failure_cost))
    warn_if_unsuited(fleet, choice.method)

    why_not_validated = None
    if folds != 0:
        try:
            model = _validated(model, fleet, choice, options, validation)
        except InputError as error:
            why_not_validated = str(error)
    return Training(model, choice.why, why_not_validated, unused_options)


def _validated(
    model: Model, fleet: Fleet, choice: Choice, options: dict[str, Any], validation: ValidationOptions
) -> Model:
    """With its figures, and the policy of least cost."""
    splits = split_units(fleet, validation.folds)
    failure_cost = validation.failure_cost
    planning_time = positive_span("--planning-time", validation.planning_time, fleet.time_unit)
    traces = cross_validate(fleet, choice.method, splits, options, planning_time, train=choice.train)
    is_plain_age = choice.method == BY_AGE and (fleet.is_list or not choice.why)
    age_traces = traces if is_plain_age else cross_validate(fleet, BY_AGE, splits)
    fixed_ages = best_fixed_ages(traces, splits, failure_cost)
    costs = cost_figures(under_other_folds(traces, splits, failure_cost), fixed_ages, failure_cost)
    figures = {"folds": float(len(splits))} | against_age(traces, age_traces) | costs
    if fleet.is_list:
        figures |= {"coverage": running_time_coverage(traces), "age_coverage": running_time_coverage(age_traces)}
    return replace(model, validation=figures, policy=cheapest_policy(traces, failure_cost))
