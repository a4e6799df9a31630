"""Short-life and long-life patterns with a Kaplan-Meier curve each (Ragab 2014, chapters 3 and 4)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from agent.estimators.lad_km import LadKm
from agent.progress import Progress
from firmware_bridge.errors import InputError
from firmware_bridge.options import option
from model_export.histories.fleet import Fleet
from model_export.lad.binarise import binarise
from model_export.lad.bitsets import Literals, Pattern, to_rules
from model_export.lad.greedy import greedy_patterns
from model_export.lad.selection import pattern_weights, select_cover
from model_export.survival import fit_baseline


@dataclass(frozen=True)
class Options:
    formula: Literal[1, 2, 3] = option(3, "how pattern curves are blended into the unit's")
    cuts: int = option(24, "most cut points for one reading", minimum=1)
    patterns: int = option(512, "most patterns to keep", minimum=2)


def train(fleet: Fleet, options: Options) -> LadKm:
    lives, failed = fleet.lives, fleet.failed
    boundary = fit_baseline(lives, failed).forecast(0.0).curve.mean()
    # A unit suspended before the boundary could be either, so it joins no class.
    short, long = failed & (lives <= boundary), lives > boundary
    if not (short.any() and long.any()):
        raise InputError(
            f"lad-km needs units that failed by {boundary:g} {fleet.time_unit} and units that lasted longer; "
            "add histories or use --method age"
        )
    values, unit_of_row = fleet.values, fleet.unit_of_row
    labelled = (short | long)[unit_of_row]
    cuts = binarise(values[labelled], short[unit_of_row][labelled].astype(np.int64), fleet.readings, options.cuts)
    short_rows, long_rows = (Literals.of(cuts, values[units[unit_of_row]]) for units in (short, long))
    by_class: list[list[Pattern]] = []
    weights = []
    with Progress("Rows covered by patterns", int(labelled.sum())) as progress:
        for own, others in ((short_rows, long_rows), (long_rows, short_rows)):
            by_class.append(select_cover(greedy_patterns(own, others, progress), own, options.patterns // 2))
            weights.append(pattern_weights(by_class[-1], own))
    patterns = by_class[0] + by_class[1]
    every_row = Literals.of(cuts, values)
    groups = [np.bincount(unit_of_row[every_row.covered(p)], minlength=len(lives)) > 0 for p in patterns]
    return LadKm(
        baseline=fit_baseline(lives, failed, groups),
        rules=to_rules(cuts, patterns),
        weights=np.concatenate(weights),
        is_short_life=np.arange(len(patterns)) < len(by_class[0]),
        units=np.array([group.sum() for group in groups], np.int64),
        boundary=boundary,
        formula=options.formula,
    )
