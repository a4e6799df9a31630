"""Histories from raw vibration: one recording for each unit."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from agent.features.catalogue import feature_readings
from agent.features.recipe import default_recipe
from agent.model.model import Model
from agent.model.odometer import Odometer
from agent.model.readings import Observation
from agent.offline_features import observe_recordings
from firmware_bridge.errors import InputError
from firmware_bridge.recordings.opening import open_recording, recording_name
from model_export.histories.fleet import Fleet, History
from model_export.histories.options import DataOptions


def read_recorded_fleet(paths: Sequence[Path], options: DataOptions, model: Model | None) -> Fleet:
    if model and model.recipe is None:
        raise InputError(f"{paths[0]} is a recording, but the model was trained on a table; give it a table")
    recordings = [
        open_recording(path, options, model.recipe.layout if model and model.recipe else None) for path in paths
    ]
    recipe = model.recipe if model and model.recipe else default_recipe(recordings[0].layout)
    recipe = replace(recipe, bearing=options.bearing or recipe.bearing) if not model or recipe.bearing else recipe
    if options.idle_below is not None:
        recipe = replace(recipe, idle_below_g=options.idle_below)
    for path, recording in zip(paths, recordings, strict=True):
        recipe.channel_order(recording.layout, str(path), "the model" if model else paths[0].name)
    observed: list[list[Observation]] = [[] for _ in paths]
    odometers = [Odometer()] * len(paths)
    for unit, observation in observe_recordings(recipe, recordings):
        odometers[unit] = odometers[unit].at_recorded(observation.age, observation.fault == "idle")
        observed[unit].append(replace(observation, age=odometers[unit].age))
    histories = tuple(
        History(
            name=recording_name(path),
            ages=np.array([observation.age for observation in rows]),
            values=np.array([observation.values for observation in rows]),
            life=rows[-1].age,
            faults={row: observation.fault for row, observation in enumerate(rows) if observation.fault},
        )
        for path, rows in zip(paths, observed, strict=True)
    )
    return Fleet(histories, feature_readings(recipe), "hours", recipe)
