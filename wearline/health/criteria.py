"""What a machine is judged by. It stays the same from one observation to the next."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wearline.arrays import Floats, Ints
from wearline.durations import SECONDS_PER_HOUR, seconds_in
from wearline.errors import InputError, suggest
from wearline.features.drivetrain import Drivetrain
from wearline.features.recipe import IDLE_BELOW_G, Recipe
from wearline.features.spectra import obstacle_to_a_zone
from wearline.findings import Obstacle
from wearline.frozen import replace
from wearline.health.diagnosis import bearings_key
from wearline.health.indicators import Panel, make_panel
from wearline.health.options import HealthOptions
from wearline.model.law import FITTED_LAW, Law
from wearline.model.model import Model
from wearline.readings import Observation, Reading
from wearline.snapshot import Layout
from wearline.statuses import Fault


@dataclass(frozen=True)
class Criteria:
    readings: tuple[Reading, ...]  # of an observation's values. Rows begin with those of the model
    time_unit: str
    recipe: Recipe | None = None  # None for rows
    options: HealthOptions = field(default_factory=HealthOptions)
    model: Model | None = None
    constants: Floats = field(default_factory=lambda: np.zeros(0))  # the model's covariates
    law: Law = FITTED_LAW
    drivetrain: Drivetrain = field(default_factory=Drivetrain)

    @cached_property
    def panel(self) -> Panel:
        if self.recipe:
            return make_panel(self.readings, self.options, self.recipe.layout.channels)
        return make_panel(self.readings, self.options, signed=self.model.signed_readings if self.model else ())

    @cached_property
    def hours_per_age(self) -> float | None:
        """None if age is not a time."""
        unit_s = seconds_in(self.time_unit)
        return unit_s / SECONDS_PER_HOUR if unit_s else None

    def layout_of(self, observation: Observation) -> Layout | None:
        """Of the whole snapshot. None for a row."""
        if self.recipe and observation.whole:
            return replace(self.recipe.layout, samples=observation.whole.samples)
        return self.recipe.layout if self.recipe else None

    def obstacle_to_a_zone(self, layout: Layout | None) -> Obstacle | None:
        """None also where no zone is asked for."""
        return obstacle_to_a_zone(layout) if layout and self.options.iso_class != "none" else None

    def limit_options(self, observation: Observation) -> HealthOptions:
        """Without zones where the snapshot cannot show them."""
        return self._without_zones if self.obstacle_to_a_zone(self.layout_of(observation)) else self.options

    @cached_property
    def _without_zones(self) -> HealthOptions:
        return replace(self.options, iso_class="none")

    @cached_property
    def bearings_key(self) -> int:
        return bearings_key(self.drivetrain)

    @property
    def idle_below(self) -> float | None:
        """The level that the user gave, here or when the model was trained."""
        if self.options.idle_below is None and self.recipe and self.recipe.idle_below_g != IDLE_BELOW_G:
            return self.recipe.idle_below_g
        return self.options.idle_below

    def was_at_rest(self, observation: Observation, was_running: bool) -> bool:
        """Whether the time since the observation before is taken off the age that the source gave."""
        is_idle = observation.fault is Fault.IDLE
        if self.recipe:
            return is_idle
        if self.model:  # it has learnt its table's ages as they are
            return False
        if observation.wall_s is not None:  # ages from dates; a logger may sleep for days before a start
            return is_idle or not was_running
        return is_idle and not was_running  # a count of running hours would have stood still

    def model_values(self, values: Floats) -> Floats:
        """Without readings that the model does not know, and with the covariates."""
        return np.append(values[self._model_positions], self.constants)

    def check_names(self, where: str) -> None:
        """A limit on a misspelt reading would never sound."""
        for name in self.options.named_readings:
            position = self.panel.position_named(name)
            if position is None:
                raise InputError(f"{where} has no reading '{name}'; {suggest(name, _names(self.readings))}")
            if name in self.options.limits and self.readings[position].categories:
                raise InputError(f"{where}: '{name}' holds words, and a limit needs numbers")

    @cached_property
    def _model_positions(self) -> Ints:
        assert self.model
        names = _names(self.readings)
        return np.array([names.index(reading.name) for reading in self.model.measured], np.int64)


def _names(readings: Sequence[Reading]) -> list[str]:
    return [reading.name for reading in readings]
