"""Lifetimes alone: the baseline that every result is shown against."""

from dataclasses import dataclass

from model_export.histories.fleet import Fleet
from model_export.lifetimes import fit_lifetimes
from wearline.estimators.age.estimator import Age


@dataclass(frozen=True)
class Options:
    pass


def train(fleet: Fleet, options: Options) -> Age:
    return Age(fit_lifetimes(fleet))
