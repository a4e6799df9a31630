"""What a machine is judged by. It stays the same from one observation to the next."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wearline.arrays import Floats, Ints
from wearline.durations import SECONDS_PER_HOUR, seconds_in
from wearline.errors import InputError, suggest
from wearline.features.catalogue import feature_readings
from wearline.features.drivetrain import Drivetrain
from wearline.features.recipe import IDLE_BELOW_G, Recipe
from wearline.features.spectra import obstacle_to_a_zone
from wearline.findings import Obstacle
from wearline.frozen import replace
from wearline.health.baseline.groups import CURRENT, SignalGroup, signal_groups
from wearline.health.options import HealthOptions
from wearline.health.roles import Role
from wearline.health.signals import SignalMap, map_signals
from wearline.model.model import Model
from wearline.model.passage import FITTED_LAW, PassageLaw
from wearline.readings import Observation, Reading
from wearline.snapshot import Layout
from wearline.statuses import Fault


@dataclass(frozen=True)
class HealthConfig:
    readings: tuple[Reading, ...]  # of an observation's values. Rows begin with those of the model
    time_unit: str
    recipe: Recipe | None = None  # None for rows
    options: HealthOptions = field(default_factory=HealthOptions)
    model: Model | None = None
    constants: Floats = field(default_factory=lambda: np.zeros(0))  # the model's covariates
    law: PassageLaw = FITTED_LAW
    drivetrain: Drivetrain = field(default_factory=Drivetrain)
    is_live: bool = False  # whether the observations come from a machine as it runs

    @cached_property
    def signals(self) -> SignalMap:
        if self.recipe:
            return map_signals(self.readings, self.options, self.recipe.layout.channels)
        return map_signals(self.readings, self.options, signed=self.model.signed_readings if self.model else ())

    @cached_property
    def groups(self) -> dict[str, SignalGroup]:
        """Those that the machine has signals of, by name."""
        is_short = self.recipe is not None and obstacle_to_a_zone(self.recipe.layout) is Obstacle.TOO_SHORT
        return signal_groups(self.signals, has_rough_velocity=is_short)

    @cached_property
    def end_limits(self) -> dict[str, dict[int, float]]:
        """The ends that the user gave in a reading's own unit, by group and by signal."""
        ends = {self.signals.position_named(name): limit.end for name, limit in self.options.limits.items()}
        return {
            name: {
                number: end
                for number, signal in enumerate(group.signals)
                if (end := ends.get(signal.position)) is not None and group.tells_severity[number]
            }
            for name, group in self.groups.items()
            if name != CURRENT
        }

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

    def learning_hours(self, observation: Observation) -> float:
        """0 where there is no calendar to learn by."""
        return self.options.learning_hours(has_calendar=self.is_live or observation.wall_s is not None)

    @cached_property
    def feature_count(self) -> int:
        """How many of the first readings come from the snapshot."""
        return len(feature_readings(self.recipe)) if self.recipe else 0

    @cached_property
    def needed_readings(self) -> dict[str, int | None]:
        """Those whose loss would blind the judgement, with their positions. None for a limit's that never came."""
        signals = self.signals
        shaking = [signal for signal in signals.vibration if signal.shows_shaking]
        positions = [signal.position for signal in (*shaking, *signals.temperatures, *signals.currents)]
        if signals.temperatures and (ambient := signals.position(Role.AMBIENT)) is not None:
            positions.append(ambient)
        needed: dict[str, int | None] = {
            self.readings[position].name: position for position in positions if position >= self.feature_count
        }
        for name in self.options.limits:
            needed[self.name_of(name)] = signals.position_named(name)
        return needed

    @cached_property
    def temperatures_that_may_stick(self) -> list[int]:
        return [signal.position for signal in self.signals.temperatures if signal.position >= self.feature_count]

    @cached_property
    def vibration_that_may_stick(self) -> list[int]:
        """The positions of a row's levels and velocities, where one could stick while the others live."""
        vibration = self.signals.vibration
        if len(vibration) <= 1:
            return []
        return [each.position for each in vibration if each.shows_shaking and each.position >= self.feature_count]

    def name_of(self, given: str) -> str:
        """A reading's name as its source spells it."""
        position = self.signals.position_named(given)
        return given if position is None else self.readings[position].name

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
        if observation.wall_s is not None and not observation.is_running_time:
            # Its ages are from dates, and a logger may sleep for days before a start.
            return is_idle or not was_running
        return is_idle and not was_running  # a count of running hours would have stood still

    def model_values(self, values: Floats) -> Floats:
        """Without readings that the model does not know, and with the covariates."""
        return np.append(values[self._model_positions], self.constants)

    def check_names(self, where: str) -> None:
        """A limit on a misspelt reading would never sound."""
        for name in self.options.named_readings:
            position = self.signals.position_named(name)
            if position is None:
                raise InputError(f"{where} has no reading '{name}'; {suggest(name, _names(self.readings))}")
            if name in self.options.limits and self.readings[position].categories:
                raise InputError(f"{where}: '{name}' holds words, and a limit needs numbers")
        ended = {self.groups[name].signals[each].position for name, ends in self.end_limits.items() for each in ends}
        for name, limit in self.options.limits.items():
            if limit.end is not None and self.signals.position_named(name) not in ended:
                raise InputError(
                    f"{where}: '{name}' is not judged as a level of vibration or a temperature, so it cannot have an "
                    "end; give it a limit for act, or name it among the vibration or temperature columns"
                )

    @cached_property
    def _model_positions(self) -> Ints:
        assert self.model
        names = _names(self.readings)
        return np.array([names.index(reading.name) for reading in self.model.measured], np.int64)


def _names(readings: Sequence[Reading]) -> list[str]:
    return [reading.name for reading in readings]
