"""What a model is, in a few sentences."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wearline.model.file import model_id
from wearline.model.model import Model
from wearline.wording import number, time_span

_COLUMNS_NAMED = 5
_COMPARED = ("mae", "rmse", "coverage")
_NEEDED = {"folds", "failures", "represented", "gain_error", *_COMPARED, *(f"age_{name}" for name in _COMPARED)}
_LEAST_GAIN = 0.05  # of age's error; a smaller one changes no plan
_SURE_GAIN = 2  # in standard errors
_LEAST_COVERAGE = 0.8
_FEW_FAILURES = 5
_LEAST_REPRESENTED = 0.8
_LEAST_SAVING = 0.05  # of another rule's cost
_OTHER_RULES = {"no_model_cost": "the alarm without a model", "fixed_age_cost": "replacing at the best fixed age"}


def summarise(model: Model, in_full: bool = False) -> list[str]:
    """Unless `in_full`, a long list of columns is cut short."""
    seen = model.experience
    lines = [
        f"Model {model_id(model)}, method {model.method}, from {seen.failed_units} failed and "
        f"{seen.suspended_units} suspended units up to {time_span(seen.oldest_age, model.time_unit)} old."
    ]
    if model.recipe:
        layout = model.recipe.layout
        lines.append(
            f"It takes snapshots of {layout.samples:,} samples at {layout.rate_hz:,g} Hz "
            f"from the channels {', '.join(layout.channels)}."
        )
        if model.joined:
            lines.append(f"A joined source must give it {', '.join(reading.name for reading in model.joined)}.")
        if bearing := model.recipe.bearing:
            lines.append(
                f"Its envelope features are for {bearing.balls} balls of {bearing.ball_to_pitch:g} pitch diameters "
                f"at {bearing.rpm:,g} rpm, unless a machine's configuration gives its own."
            )
    else:
        names = [reading.name for reading in model.measured]
        if not in_full and len(names) > _COLUMNS_NAMED + 1:
            names[_COLUMNS_NAMED - 1 :] = [f"{names[_COLUMNS_NAMED - 1]} and {len(names) - _COLUMNS_NAMED} more"]
        lines.append(f"It takes rows of {', '.join(names) or 'ages alone'}.")
    if model.constants:
        lines.append(f"Each unit also needs its {', '.join(reading.name for reading in model.constants)}.")
    return [*lines, *_stages(model), *_alarms(model), *_validation(model)]


def _stages(model: Model) -> Iterator[str]:
    if model.stages:
        onsets = model.stages.onsets
        yield (
            f"These units stay flat and then fail: damage shows at about {time_span(onsets.median, model.time_unit)}, "
            f"and failure follows some {time_span(float(np.median(onsets.durations)), model.time_unit)} later."
        )


def _alarms(model: Model) -> Iterator[str]:
    planning_time = time_span(model.planning_time, model.time_unit)
    policy = model.policy
    if policy is None:
        yield f"Alarms follow the chance of failing within {planning_time}."
        return
    how = "costs least" if "cost" in model.validation else "is the rule of thumb"
    yield (
        f"'act' comes at a {number(100 * policy.risk, 2)}% chance of failing within {planning_time}, "
        f"which {how} where a failure costs {policy.failure_cost:g} planned changes."
    )
    if model.stages and policy.sound_risk is None:
        yield "A unit that shows no damage gets no alarm from the model."
    elif policy.sound_risk is not None:
        yield f"For a unit that shows no damage, that chance is {number(100 * policy.sound_risk, 2)}%."


def _name(model: Model) -> str:
    return "two-stage age" if model.stages and model.method == "age" else model.method


def verdict(method: str, figures: dict[str, float]) -> list[str]:
    """Whether to trust a method, from its figures and `age`'s on units left out of training."""
    return [finding.text for finding in _findings(method, figures)]


def cautions(model: Model) -> list[str]:
    """The part of the verdict that speaks against the model. Empty if it was not cross-validated."""
    if not model.validation.keys() >= _NEEDED:
        return []
    return [finding.text for finding in _findings(_name(model), model.validation) if finding.is_caution]


@dataclass(frozen=True)
class _Finding:
    text: str
    is_caution: bool


def _findings(method: str, figures: dict[str, float]) -> Iterator[_Finding]:
    if "cost" in figures:
        yield _of_cost(method, figures)
    if method != "age":
        yield _against_age(method, figures)
    if figures["coverage"] < _LEAST_COVERAGE and method == "age" and figures["represented"] < _LEAST_REPRESENTED:
        # By age alone, the units that fail soonest are bound to fall short of the interval more often.
        yield _Finding("Too few lives were seen to their end to test the 90% intervals of age.", is_caution=True)
    elif figures["coverage"] < _LEAST_COVERAGE:
        yield _Finding(
            f"The 90% intervals of {method} held the truth only {figures['coverage']:.0%} of the time: "
            "that is far too little, so do not rely on them.",
            is_caution=True,
        )
    else:
        text = f"The 90% intervals of {method} held the truth {figures['coverage']:.0%} of the time."
        yield _Finding(text, is_caution=False)
    if figures["represented"] < _LEAST_REPRESENTED:
        yield _Finding(
            f"These figures speak only for the {figures['represented']:.0%} of units that fail soonest; "
            "no longer life was seen to its end.",
            is_caution=True,
        )


def _best_other_rule(figures: dict[str, float]) -> tuple[str, float]:
    costs = {"running to failure": 1.0} | {rule: figures[key] for key, rule in _OTHER_RULES.items() if key in figures}
    return min(costs.items(), key=lambda each: each[1])


def _alarm_pays(figures: dict[str, float]) -> bool:
    return "cost" in figures and figures["cost"] < (1 - _LEAST_SAVING) * _best_other_rule(figures)[1]


def _of_cost(method: str, figures: dict[str, float]) -> _Finding:
    cost = figures["cost"]
    rule, other = _best_other_rule(figures)
    is_dearer = cost > (1 + _LEAST_SAVING) * other
    compared = "less than" if _alarm_pays(figures) else "more than" if is_dearer else "about the same as"
    return _Finding(
        f"The alarm of {method} warned of {figures['in_time']:.0f} of {figures['failures']:.0f} failures in time. "
        f"Following it costs {cost:.0%} of running to failure, which is {compared} "
        + (f"{rule} ({other:.0%})." if other < 1 else "any other rule tried."),
        is_caution=is_dearer,
    )


def _against_age(method: str, figures: dict[str, float]) -> _Finding:
    """Where the ranking of units has been tested, that test decides what may be chance."""
    error = figures["mae"]
    age_error = figures["age_mae"]
    gain = age_error - error
    outranks = figures.get("outranks_age")
    if gain <= _LEAST_GAIN * age_error:
        though = ", though it is closer on most units" if outranks else ""
        advice = "Go by its alarm, not by its median" if _alarm_pays(figures) else "Do not plan by its median"
        return _Finding(
            f"On average {method} is no better than age alone{though}: its MAE is {number(error)} against "
            f"{number(age_error)}. {advice}; add failed units or other indicators.",
            is_caution=True,
        )
    if outranks is None:
        unsure = figures["failures"] < _FEW_FAILURES or gain < _SURE_GAIN * figures["gain_error"]
    else:
        unsure = not outranks
    doubt = ", but with so few failures or such uneven results that may be chance" if unsure else ""
    return _Finding(f"{method} has {gain / age_error:.0%} less error (MAE) than age alone{doubt}.", is_caution=unsure)


def _validation(model: Model) -> list[str]:
    figures = model.validation
    if not figures.keys() >= _NEEDED:
        return ["It was not cross-validated, so its error is unknown."]
    lines = [f"Cross-validated in {figures['folds']:.0f} folds of units, in {model.time_unit}:"]
    lines.append(f"  {'':<14}{'MAE':>10}{'RMSE':>10}{'coverage':>10}")
    for method, prefix in ({_name(model): ""} | {"age": "age_"}).items():
        mae, rmse, coverage = (figures[prefix + name] for name in _COMPARED)
        lines.append(f"  {method:<14}{number(mae):>10}{number(rmse):>10}{coverage:>10.0%}")
    return lines + verdict(_name(model), figures)
