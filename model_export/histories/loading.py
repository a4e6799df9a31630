"""Works out what DATA is and reads it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from model_export.histories.finding import find_recordings, tables_beside
from model_export.histories.fleet import Fleet
from model_export.histories.options import DataOptions
from model_export.histories.recordings import read_recorded_fleet
from model_export.histories.tables import read_table_fleet
from model_export.histories.units import with_covariates, with_endings
from wearline.errors import InputError
from wearline.features.catalogue import feature_readings
from wearline.files.exporting import RECIPE_FILE, read_recipe
from wearline.files.folders import natural_listing
from wearline.files.table import Data, Table, path_or_table
from wearline.model.model import Model


def load_fleet(
    data: Data | Table, options: DataOptions | None = None, model: Model | None = None, needs_outcomes: bool = False
) -> Fleet:
    """With a `model`, the data is read as that model reads it, and how its lives ended is read only on request."""
    options = options or DataOptions()
    needs_outcomes = needs_outcomes or model is None
    source = path_or_table(data, decimal=options.decimal)
    if isinstance(source, Table):
        fleet = read_table_fleet(source, options, model, needs_outcomes)
    else:
        fleet = _read_path(source, options, model, needs_outcomes)
    fleet = with_covariates(fleet, source, options, model)
    return with_endings(fleet, source, options) if needs_outcomes else fleet


def find_table(data: Path, options: DataOptions) -> Path:
    """DATA itself, or the one table in that folder, or else the one named `readings`."""
    if not data.is_dir():
        return data
    others = tables_beside(data, options)
    files = [file for file in natural_listing(data) if file.resolve() not in others and file.name != RECIPE_FILE]
    if len(files) > 1:
        files = [file for file in files if file.name.casefold().startswith("readings.")]
    if len(files) != 1:
        raise InputError(
            f"{data} holds neither recordings nor one table; name the file to read, or for recordings give --rate"
        )
    return files[0]


def _read_path(path: Path, options: DataOptions, model: Model | None, needs_outcomes: bool) -> Fleet:
    if not path.exists():
        raise InputError(f"{path} does not exist; check the path")
    if recordings := find_recordings(path, options, model):
        if options.log or options.replacements:
            raise InputError(f"{path} holds recordings, and a log cuts only tables; give each life its own recording")
        return read_recorded_fleet(recordings, options, model)
    table = find_table(path, options)
    fleet = read_table_fleet(table, options, model, needs_outcomes)
    return fleet if model else _with_recipe(fleet, table.with_name(RECIPE_FILE))


def _with_recipe(fleet: Fleet, path: Path) -> Fleet:
    """Exported features come with their recipe, so that a model trained on them can read the sensor again."""
    if not path.exists():
        return fleet
    recipe = read_recipe(path)
    names = [reading.name for reading in fleet.readings]
    readings = feature_readings(recipe)
    if not {reading.name for reading in readings} & set(names):
        return fleet  # another table in the same folder
    features = {reading.name for reading in readings}
    readings += tuple(reading for reading in fleet.readings if reading.name not in features)  # from joined sources
    columns = [names.index(reading.name) if reading.name in names else -1 for reading in readings]
    histories = tuple(
        replace(history, values=np.where(np.array(columns) < 0, np.nan, history.values[:, columns]))
        for history in fleet.histories
    )
    return replace(fleet, histories=histories, readings=readings, recipe=recipe)
