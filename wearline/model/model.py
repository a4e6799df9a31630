"""A trained model: what it reads, what training saw, and the method's own tables."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wearline.arrays import Floats, Ints
from wearline.codec import added_later
from wearline.errors import InputError
from wearline.features.catalogue import feature_readings
from wearline.features.recipe import Recipe
from wearline.model.alarm import Policy
from wearline.model.estimator import Estimator, Explanation
from wearline.model.stages import Stages
from wearline.readings import Reading

_SIGNED_FROM = 0.21  # of the highest familiar value; the margin alone reaches 0.2 of it below 0


@dataclass(frozen=True)
class Experience:
    """What training saw. Outside it, a prognosis says so."""

    failed_units: int
    suspended_units: int
    oldest_age: float
    lowest: Floats  # for each reading, with a margin
    highest: Floats


@dataclass(frozen=True)
class Model:
    method: str
    time_unit: str
    recipe: Recipe | None  # None when the readings come from a table
    readings: tuple[Reading, ...]  # the recipe's features and joined readings, or the table's columns; then covariates
    covariates: int  # how many of the last readings are constant for a unit
    experience: Experience
    estimator: Estimator
    planning_time: float  # the warning that a planner needs; alarms follow the chance of failing within it
    validation: dict[str, float] = field(default_factory=dict)  # cross-validated figures, by name
    stages: Stages | None = added_later(None)  # for units that stay flat and then fail
    policy: Policy | None = added_later(None)  # without one, alarms are raised at fixed chances

    def __post_init__(self) -> None:
        if not self.experience.lowest.shape == self.experience.highest.shape == (len(self.readings),):
            raise ValueError("the ranges do not match the readings")
        if not self.planning_time > 0:
            raise InputError("the planning time must be above 0")
        if not 0 <= self.covariates <= len(self.readings):
            raise ValueError("there are more covariates than readings")

    def __repr__(self) -> str:
        """Short, as a notebook would otherwise print every table."""
        return f"<Model {self.method}: {len(self.readings)} readings, life in {self.time_unit}>"

    @cached_property
    def explanation(self) -> Explanation:
        return self.estimator.explain(self.readings, self.time_unit)

    @cached_property
    def gauges(self) -> Ints:
        """Where the measured numbers are that training saw. Categories and covariates outlast a dead sensor."""
        numeric = np.flatnonzero([not reading.categories for reading in self.measured])
        return numeric[~np.isnan(self.experience.lowest[numeric])]

    @property
    def signed_readings(self) -> set[str]:
        """The names of those that went well below 0 in training, as standardised ones do."""
        is_signed = self.experience.lowest < -_SIGNED_FROM * self.experience.highest
        return {reading.name for reading, signed in zip(self.readings, is_signed, strict=True) if signed}

    @property
    def measured(self) -> tuple[Reading, ...]:
        return self.readings[: len(self.readings) - self.covariates]

    @property
    def joined(self) -> tuple[Reading, ...]:
        """What it reads beside the features of a snapshot, such as a load."""
        return self.measured[len(feature_readings(self.recipe)) :] if self.recipe else ()

    def check_reads_recordings(self, path: object) -> None:
        if self.recipe is None:
            raise InputError(f"{path} is a recording, but the model was trained on a table; give it a table")
        if self.joined:
            raise InputError(
                f"{path} is a recording, but the model also reads '{self.joined[0].name}'; give it a gateway's export"
            )

    @property
    def constants(self) -> tuple[Reading, ...]:
        return self.readings[len(self.measured) :]
