"""Works out what DATA is and reads it."""

from pathlib import Path

from agent.model.model import Model
from firmware_bridge.errors import InputError
from firmware_bridge.files.folders import natural_listing
from firmware_bridge.recordings.opening import is_recording_file
from model_export.histories.fleet import Fleet
from model_export.histories.options import DataOptions
from model_export.histories.recordings import read_recorded_fleet
from model_export.histories.tables import read_table_fleet
from model_export.histories.units import find_units_file, with_units


def load_fleet(data: Path | str, options: DataOptions | None = None, model: Model | None = None) -> Fleet:
    """With a `model`, the data is read as that model reads it, or refused."""
    path, options = Path(data), options or DataOptions()
    if not path.exists():
        raise InputError(f"{path} does not exist; check the path")
    units_file = find_units_file(path, options)
    files = [file for file in natural_listing(path) if file != units_file] if path.is_dir() else [path]
    recordings = [file for file in files if is_recording_file(file)]
    if recordings:
        fleet = read_recorded_fleet(recordings, options, model)
    elif len(files) == 1:
        fleet = read_table_fleet(files[0], options, model)
    else:
        raise InputError(f"{path} holds neither recordings nor one table; name the file to read")
    return with_units(fleet, units_file, options, model)
