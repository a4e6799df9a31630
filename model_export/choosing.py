"""`auto`: picks a method by cross-validation, among those that the histories allow."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from model_export.evaluation.folds import FEWEST_FAILURES, cross_validate, split_units
from model_export.evaluation.measures import against_age
from model_export.histories.account import listed
from model_export.histories.fleet import Fleet
from model_export.histories.spread import unseen_stage
from model_export.lifetimes import weibull_in_use
from model_export.training import BY_AGE, DEFAULT_METHOD, method_names, train_in_stages, train_method, train_model
from wearline.errors import InputError
from wearline.lifedata.weibull import DEFAULT_CONFIDENCE
from wearline.model.model import Model
from wearline.wording import number, quantity

AUTO = "auto"
_FAILURES_FOR_DEFAULT = 6  # with fewer, the default's curves rest on too little to be taken on trust
_LEAST_COVERAGE = 0.7


@dataclass(frozen=True)
class Choice:
    method: str
    why: tuple[str, ...] = ()  # empty for a method that was asked for

    @property
    def train(self) -> Callable[..., Model]:
        """Whatever `auto` picks gets two stages, if the fleet has them."""
        return train_in_stages if self.why else train_model


def method_choices() -> list[str]:
    """What `--method` takes."""
    return sorted([*method_names(), AUTO])


def default_method(fleet: Fleet) -> str:
    if fleet.failed.sum() >= _FAILURES_FOR_DEFAULT and not fleet.is_list and not unseen_stage(fleet):
        return DEFAULT_METHOD
    return AUTO


def choose_method(fleet: Fleet, asked: str, folds: int | None = None) -> Choice:
    """The method asked for. For `auto`, the one with the least error of those whose intervals can be believed."""
    if asked != AUTO:
        return Choice(asked)
    if fleet.is_list:
        return _for_a_list(fleet)
    if fleet.failed.sum() < FEWEST_FAILURES:
        return _without_validation(fleet)
    return _by_validation(fleet, split_units(fleet, folds or None))


def train_chosen(fleet: Fleet, method: str, planning_time: float | None = None, **options: Any) -> Model:
    """As `train_model`, but `method` may be `auto`. In a fold, the choice then sees only that fold's training units."""
    choice = choose_method(fleet, method)
    return choice.train(fleet, choice.method, planning_time, **options)


def _for_a_list(fleet: Fleet) -> Choice:
    why = ["Chose age: a list of lives has no readings from before their ends. `wearline lives` tells more of it."]
    if fleet.readings:
        why.append(f"Not used: {listed(reading.name for reading in fleet.readings)}.")
    if fit := weibull_in_use(fleet):
        median = fit.estimate(lambda weibull: weibull.age_at_share(0.5), DEFAULT_CONFIDENCE)
        why.append(
            "Kaplan-Meier leaves much of the curve open, so the model follows a Weibull fit. Its median life is "
            f"{quantity(median.value, fleet.time_unit)}, with {DEFAULT_CONFIDENCE:.0%} bounds of "
            f"{number(median.low)} to {number(median.high)}."
        )
    return Choice(BY_AGE, tuple(why))


def _by_validation(fleet: Fleet, splits: list[list[int]]) -> Choice:
    by_age = cross_validate(fleet, "age", splits)
    errors = {}
    believable = []
    why = [f"Compared methods on {int(fleet.failed.sum())} failed units:"]
    for method in method_names():
        try:
            traces = cross_validate(fleet, method, splits, train=train_in_stages)
            figures = against_age(traces, by_age)
        except InputError as error:
            why.append(f"  {error}")
            continue
        errors[method] = figures["mae"]
        if figures["coverage"] >= _LEAST_COVERAGE:
            believable.append(method)
        why.append(f"  {method}: MAE {quantity(figures['mae'], fleet.time_unit)}, coverage {figures['coverage']:.0%}")
    best = min(believable or errors, key=errors.__getitem__)
    among = f" of those whose intervals cover {_LEAST_COVERAGE:.0%} or more" if believable else ""
    why.append(
        f"Chose {best}, which has the least cross-validated error{among}. Being the winner's, its figures flatter it."
    )
    return Choice(best, tuple(why))


def _without_validation(fleet: Fleet) -> Choice:
    too_few = f"{int(fleet.failed.sum())} failed unit(s) are too few to compare methods"
    try:
        train_method(fleet, "trend")
    except InputError as error:
        return Choice("age", (f"Chose age: {too_few}, and trend cannot be trained ({error}).",))
    return Choice("trend", (f"Chose trend: {too_few}, and it alone can learn from the readings of so few.",))
