"""A machine's configuration and model, checked against each other and against its source."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from agent.config.schema import MachineConfig
from agent.runtime.supply import Supply
from agent.storage.history import Columns
from firmware_bridge.live import LiveSettings
from wearline.arrays import Floats
from wearline.durations import Seconds, parse_span
from wearline.errors import InputError
from wearline.estimators.loading import load_model
from wearline.features.catalogue import feature_readings
from wearline.features.drivetrain import Drivetrain
from wearline.features.recipe import Recipe, default_recipe
from wearline.files.recordings.recording import RecordingOptions
from wearline.health.config import HealthConfig
from wearline.health.detectors.zone import GUESSED_CLASS
from wearline.health.rows import value_of
from wearline.model.file import model_id
from wearline.model.model import Model
from wearline.readings import Reading
from wearline.snapshot import DEFAULT_SAMPLES, Layout, Row
from wearline.titles import name_key


@dataclass(frozen=True)
class Setup:
    config: MachineConfig
    model: Model | None
    model_id: str | None
    time_unit: str
    constants: Floats
    initial_age: float
    drivetrain: Drivetrain
    supply: Supply

    @property
    def wanted(self) -> Layout | None:
        return self.model.recipe.layout if self.model and self.model.recipe else None

    @property
    def is_live(self) -> bool:
        return self.config.source.patience_s is not None

    def health_config_for(self, columns: Columns, keeps_guessed_class: bool = False) -> HealthConfig:
        """`keeps_guessed_class` is for a machine whose zones raised the alarm before it was upgraded."""
        options = self.config
        if keeps_guessed_class and options.iso_class is None:
            options = replace(options, iso_class=GUESSED_CLASS)
        return HealthConfig(
            columns.readings,
            self.time_unit,
            columns.recipe,
            options,
            self.model,
            self.constants,
            drivetrain=self.drivetrain,
            is_live=self.is_live,
        )

    def recipe_for(self, layout: Layout, former: Recipe | None) -> Recipe:
        """The model's. Without one, the former if it still fits: a measured rate is never the same twice."""
        recipe = self.model.recipe if self.model else None
        if recipe is None:
            fits = (
                former
                and former.fits_rate(layout.rate_hz)
                and replace(layout, rate_hz=former.layout.rate_hz) == former.layout
            )
            recipe = default_recipe(former.layout if former and fits else layout)
        recipe = replace(recipe, bearing=self.config.envelope_bearing or recipe.bearing)
        idle_below = self.config.idle_below
        return recipe if idle_below is None else replace(recipe, idle_below_g=idle_below)


def set_up(config: MachineConfig, load: Callable[[Path], Model] = load_model) -> Setup:
    return with_model(config, load(config.model) if config.model else None, str(config.model))


def with_model(config: MachineConfig, model: Model | None, model_name: str) -> Setup:
    time_unit = model.time_unit if model else config.source.counts_age_in()
    try:
        initial_age = parse_span(config.initial_age, time_unit)
        identity = model_id(model) if model else None
        if model and config.planning_time:
            model = replace(model, planning_time=parse_span(config.planning_time, time_unit))
    except InputError as error:
        raise InputError(f"planning_time or initial_age of '{config.name}': {error}") from None
    constants = np.array([_covariate(config, reading) for reading in model.constants] if model else [], np.float64)
    try:
        drivetrain = config.drivetrain(model.recipe.bearing if model and model.recipe else None)
    except InputError as error:
        raise InputError(f"'{config.name}': {error}") from None
    setup = Setup(config, model, identity, time_unit, constants, initial_age, drivetrain, Supply.of(config))
    for join in config.joins:
        join.source.check_fit({}, "hours")  # its ages are not used
    if config.source.gives is Row:
        _check_rows(setup)
    else:
        _check_snapshots(setup, model_name)
    return setup


def _check_rows(setup: Setup) -> None:
    config = setup.config
    supply = setup.supply
    measured = setup.model.measured if setup.model else ()
    supply.check_feeds(measured, config.name)
    if supply.is_complete:
        HealthConfig(supply.readings, setup.time_unit, options=config).check_names(f"'{config.name}'")
    wanted = dict.fromkeys(config.named_readings, "") | {reading.name: reading.unit for reading in measured}
    joined = {name_key(reading.name) for reading in supply.joined}
    # Any reading may be among those of a joined source that does not name its own.
    of_own = {name: unit for name, unit in wanted.items() if supply.knows_joined and name_key(name) not in joined}
    config.source.check_fit(of_own, setup.time_unit)


def _check_snapshots(setup: Setup, model_name: str) -> None:
    config = setup.config
    if setup.model and setup.model.recipe is None:
        raise InputError(
            f"the model {model_name} was trained on a table, but '{config.name}' has a vibration source; "
            "use a source of rows, such as table or mqtt"
        )
    setup.supply.check_feeds(setup.model.joined if setup.model else (), config.name)
    if layout := config.source.layout(setup.wanted):
        recipe = setup.recipe_for(layout, None)
        recipe.channel_order(layout, f"the source of '{config.name}'", f"the model {model_name}")
        if setup.supply.is_complete:
            columns = Columns((*feature_readings(recipe), *setup.supply.joined), recipe)
            setup.health_config_for(columns).check_names(f"'{config.name}'")


def with_snapshot_length(setup: Setup, former: Recipe | None) -> Setup:
    """Asks the source for about a second, unless a model, the user or the machine's past has set another length."""
    source = setup.config.source
    if setup.model or not isinstance(source, LiveSettings | RecordingOptions):
        return setup
    if source.samples or source.snapshot_length:
        return setup
    if former:
        unasked = setup.config.source.layout(None)
        if former.layout.samples == (unasked.samples if unasked else DEFAULT_SAMPLES):
            return setup
    sized = replace(source, snapshot_length=Seconds(setup.drivetrain.snapshot_s))
    return replace(setup, config=replace(setup.config, source=sized))


def _covariate(config: MachineConfig, reading: Reading) -> float:
    given = {name.casefold(): text for name, text in config.covariates.items()}
    value = value_of(reading, given.get(reading.name.casefold(), ""))
    if math.isnan(value):
        raise InputError(f"the model of '{config.name}' needs a value for '{reading.name}' under covariates")
    return value
