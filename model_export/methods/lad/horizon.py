"""Patterns for "fails in the next period", each with a curve of remaining life (Ghasemi et al. 2013)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from model_export.histories.fleet import Fleet
from model_export.histories.spread import require_every_stage
from model_export.methods.lad.learning import LadOptions, coverage_of, learn_patterns
from model_export.survival import fit_baseline, kaplan_meier
from wearline.arrays import Bools, Floats
from wearline.errors import InputError
from wearline.estimators.lad.horizon import LadHorizon
from wearline.flags import Span, positive_span
from wearline.model.curves import CurveTable
from wearline.options import option
from wearline.readings import Reading

_PERIODS_IN_A_LIFE = 20
_MAX_PERIODS = 2048


@dataclass(frozen=True, kw_only=True)
class Options(LadOptions):
    blend: Literal[1, 2] = option(2, "1 favours the patterns; 2 gives the fleet's curve half the weight")
    period: Span | None = option(
        None, "the time step, such as 10 or 2h (default: a twentieth of the mean life or the rows' interval)"
    )


def train(fleet: Fleet, options: Options) -> LadHorizon:
    require_every_stage(fleet, "lad-horizon")
    baseline = fit_baseline(fleet.lives, fleet.failed)
    unit_of_row = fleet.unit_of_row
    ages = fleet.ages
    period = positive_span("--period", options.period, fleet.time_unit)
    if period is None:
        intervals = np.diff(ages)[np.diff(unit_of_row) == 0]
        period = max(
            baseline.forecast(0.0).curve.mean() / _PERIODS_IN_A_LIFE, np.median(intervals) if len(intervals) else 0
        )
    if not period * _MAX_PERIODS >= baseline.table.times[-1]:
        raise InputError(f"--period must be at least {baseline.table.times[-1] / _MAX_PERIODS:.3g} {fleet.time_unit}")
    periods = np.floor((fleet.lives[unit_of_row] - ages) / period + 1e-9)
    failed = fleet.failed[unit_of_row]
    labelled = failed | (periods > 0)  # of a unit suspended within the period, nobody knows
    values = np.column_stack([fleet.values, ages])
    readings = [*fleet.readings, Reading("age", "age", fleet.time_unit)]
    classifier = learn_patterns(
        values[labelled], (periods[labelled] == 0).astype(np.int64), readings, options, apart=[len(fleet.readings)]
    )
    covers = coverage_of(classifier, values)
    count = int(baseline.table.times[-1] / period) + 2
    curves = np.array([lasting_chances(periods[rows], failed[rows], count) for rows in covers])
    units = np.array([len(np.unique(unit_of_row[rows])) for rows in covers], np.int64)
    table = CurveTable.quantise(period * np.arange(count, dtype=np.float64), curves.reshape(-1, count))
    return LadHorizon(baseline, classifier, table, units, options.blend)


def lasting_chances(periods: Floats, failed: Bools, count: int) -> Floats:
    """Equation 2 as a Kaplan-Meier curve, from the whole periods that each covered row's unit went on to last."""
    # A unit suspended during a period was not seen through it, so it was not at risk of failing in it.
    lasting = kaplan_meier(periods - 0.5 * ~failed, failed, np.linspace(-0.5, count - 1.5, count))
    unseen = np.arange(count) - periods.max()
    lasting *= np.exp(-np.maximum(unseen, 0) / (periods.mean() + 1))  # where the longest run ended in a suspension
    lasting[-1] = 0.0
    return lasting
