"""Histories from raw vibration: one recording for each unit."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from model_export.histories.fleet import Fleet, History
from model_export.histories.observing import observe_recording
from model_export.histories.options import DataOptions
from model_export.judging import screened
from wearline.features.catalogue import feature_readings
from wearline.features.recipe import Recipe, default_recipe
from wearline.files.recordings.opening import open_recording, recording_name
from wearline.health.config import HealthConfig
from wearline.health.options import HealthOptions
from wearline.model.model import Model
from wearline.parallel import parallel_map
from wearline.progress import Progress
from wearline.snapshot import Layout
from wearline.statuses import Fault

_log = logging.getLogger(__name__)


def read_recorded_fleet(paths: Sequence[Path], options: DataOptions, model: Model | None) -> Fleet:
    if model:
        model.check_reads_recordings(paths[0])
    wanted = model.recipe.layout if model and model.recipe else None
    layouts = [open_recording(path, options, wanted).layout for path in paths]
    recipe = model.recipe if model and model.recipe else default_recipe(layouts[0])
    if not model or recipe.bearing:  # a model without envelope features cannot be given them
        recipe = replace(recipe, bearing=options.bearing or recipe.bearing)
    if options.idle_below is not None:
        recipe = replace(recipe, idle_below_g=options.idle_below)
    for path, layout in zip(paths, layouts, strict=True):
        recipe.channel_order(layout, str(path), "the model" if model else paths[0].name)
    histories = []
    # Each worker reads its own recordings, so raw vibration never passes through this process.
    work = partial(_history, recipe, options, wanted)
    with Progress("Recordings", len(paths)) as progress:
        for history in parallel_map(work, [path.absolute() for path in paths]):
            histories.append(history)
            progress.advance()
    if not model:
        _tell_of_faults(histories)
    return Fleet(tuple(histories), feature_readings(recipe), "hours", recipe)


def _tell_of_faults(histories: Sequence[History]) -> None:
    for history in histories:
        if faults := Counter(fault for fault in history.faults.values() if fault is not Fault.IDLE):
            counts = ", ".join(f"{count} {fault}" for fault, count in faults.items())
            _log.warning("Of the %d snapshots of '%s', these are left out: %s", len(history.ages), history.name, counts)


def _history(recipe: Recipe, options: DataOptions, wanted: Layout | None, path: Path) -> History:
    observations = observe_recording(recipe, open_recording(path, options, wanted))
    health_config = HealthConfig(
        feature_readings(recipe), "hours", recipe, HealthOptions(idle_below=options.idle_below)
    )
    return History.of(recording_name(path), screened(health_config, observations))
