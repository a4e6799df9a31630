"""The lines that `wearline explain` prints."""

import math
from collections.abc import Iterator

from wearline.model.estimator import Gist
from wearline.model.model import Model
from wearline.model.summary import summarise

_READINGS_SHOWN = 5
_RULES_SHOWN = 10


def on_one_screen(model: Model) -> Iterator[str]:
    yield from summarise(model)
    yield from _how_it_works(model)
    yield from _readings(model, _READINGS_SHOWN)
    rules = model.explanation.rules
    if shown := _weightiest(model):
        yield ""
        yield f"The {len(shown)} weightiest of {len(rules)} rules:" if len(shown) < len(rules) else "The rules:"
        for pattern, gist in shown:
            figure = f" ({gist.figure})" if gist.figure else ""
            yield f"{pattern:>5}  if {gist.condition}, {gist.outcome}{figure}"
    is_rough = any("about" in gist.condition and not gist.is_exact for _, gist in shown)
    if is_rough:
        yield "Where a rule says 'about', it weighs several readings together, and this one tells it best."
    if model.explanation.summary != model.explanation.overview:
        yield f"Add --all for {'every rule exactly, and ' if rules else ''}how the method works."


def in_full(model: Model) -> Iterator[str]:
    yield from summarise(model, in_full=True)
    yield from _of_stages(model)
    if model.explanation.rules or not model.stages:
        yield from model.explanation.summary
    yield from _readings(model, None)
    trained_on = model.experience.failed_units + model.experience.suspended_units
    for pattern, rule in enumerate(model.explanation.rules):
        yield f"\nRule {pattern}, seen in {rule.units} of {trained_on} units"
        yield "  if    " + rule.condition.replace(" and ", "\n  and   ")
        yield f"  then  {rule.meaning}"


def _how_it_works(model: Model) -> Iterator[str]:
    yield ""
    if model.stages:
        yield from _of_stages(model)
    else:
        yield from model.explanation.overview


def _of_stages(model: Model) -> Iterator[str]:
    if not model.stages:
        return
    yield "A sound unit's life follows from its age, and a damaged one's from how far and how fast its vibration rises."
    if end := model.stages.end:
        yield f"It counts to the failure, which came at about {math.exp(end.rise):.1f} times the usual vibration."
    if model.explanation.rules:
        yield f"The readings and rules below adjust that, with a say of {model.stages.estimator_share:.0%}."


def _readings(model: Model, most: int | None) -> Iterator[str]:
    if readings := model.explanation.readings[:most]:
        yield ""
        yield "The readings that matter most:"
        yield from (f"  {sentence}" for sentence in readings)


def _weightiest(model: Model) -> list[tuple[int, Gist]]:
    """Rules that read alike count as one."""
    ranked = sorted(enumerate(rule.gist for rule in model.explanation.rules), key=lambda each: -each[1].weight)
    distinct: dict[tuple[str, str], tuple[int, Gist]] = {}
    for pattern, gist in ranked:
        distinct.setdefault((gist.condition, gist.outcome), (pattern, gist))
    return list(distinct.values())[:_RULES_SHOWN]
