"""Patterns for each failure mode, with its cumulative incidence function (Ragab 2014, chapter 5)."""

from dataclasses import dataclass

import numpy as np

from model_export.histories.fleet import Fleet
from model_export.methods.lad.cdet import cdet_scores
from model_export.methods.lad.learning import LadOptions, coverage_of, learn_patterns
from model_export.survival import baseline_of, completed_curve, cumulative_incidence, knot_times
from wearline.errors import InputError
from wearline.estimators.lad.cif import LadCif
from wearline.options import option


@dataclass(frozen=True, kw_only=True)
class Options(LadOptions):
    cdet: float = option(
        0.2, "leave out readings that tell failure modes apart less well than this; 0 keeps all", minimum=0, maximum=1
    )


def train(fleet: Fleet, options: Options) -> LadCif:
    lives = fleet.lives
    failed = fleet.failed
    labels = [h.mode if h.failed and h.life > 0 else None for h in fleet.histories]
    modes = sorted({label for label in labels if label})
    if len(modes) < 2:
        raise InputError("lad-cif needs units that failed in at least two ways; name each one's mode in units.csv")
    mode_of_unit = np.array([modes.index(label) if label else -1 for label in labels])
    unit_of_row = fleet.unit_of_row
    labelled = mode_of_unit[unit_of_row] >= 0
    values = fleet.values[labelled]
    classes = mode_of_unit[unit_of_row][labelled]
    is_numeric = np.array([not reading.categories for reading in fleet.readings], bool)
    dropped = np.flatnonzero(is_numeric & (cdet_scores(np.where(is_numeric, values, 0.0), classes) < options.cdet))
    values[:, dropped] = np.nan
    classifier = learn_patterns(values, classes, fleet.readings, options)

    # A failure of unknown mode still competes. With suspensions, a mode's share is its last incidence.
    times = knot_times(lives, failed)
    incidence = np.array([cumulative_incidence(lives, failed, mode_of_unit == m, times) for m in range(len(modes))])
    shares = incidence[:, -1]
    curves = np.vstack([completed_curve(lives, failed, times), 1 - incidence / shares[:, np.newaxis]])
    units = [len(np.unique(unit_of_row[labelled][rows])) for rows in coverage_of(classifier, values)]
    return LadCif(
        baseline_of(times, curves, lives[failed]), classifier, tuple(modes), shares, np.array(units, np.int64), dropped
    )
