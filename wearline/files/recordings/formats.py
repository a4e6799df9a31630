"""Picks the reader for one file."""

from dataclasses import replace
from pathlib import Path

from wearline.errors import InputError
from wearline.files.recordings.arrays import array_columns, read_npy
from wearline.files.recordings.columns import SampleColumns
from wearline.files.recordings.instruments import read_hdf5, read_tdms, read_uff
from wearline.files.recordings.interleaved import split_by_key
from wearline.files.recordings.matlab import is_version_7_3, read_variables
from wearline.files.recordings.names import is_other_quantity
from wearline.files.recordings.notes import note
from wearline.files.recordings.npz import read_arrays
from wearline.files.recordings.recording import RecordingOptions
from wearline.files.recordings.sheets import read_sheet
from wearline.files.recordings.signals import Signal, read_signal
from wearline.files.recordings.text import read_text
from wearline.files.recordings.wav import read_wav

_PHONE_TITLES = {"time", "seconds_elapsed", "x", "y", "z"}  # such a file has no gravity by which to check its unit


def read_columns(path: Path, options: RecordingOptions) -> SampleColumns:
    match path.suffix.lower():
        case ".wav":
            return read_wav(path)
        case ".npy":
            return read_npy(path)
        case ".npz":
            return array_columns(path, read_arrays(path), options.channels)
        case ".uff" | ".unv" | ".uf" | ".uff58":
            return read_uff(path, options.channels)
        case ".tdms":
            return read_tdms(path, options.channels)
        case ".h5" | ".hdf5" | ".hdf":
            return read_hdf5(path, options.channels)
        case ".mat" if is_version_7_3(path):
            return read_hdf5(path, options.channels)
        case ".mat":
            return array_columns(path, read_variables(path), options.channels)
        case ".xlsx" | ".parquet":
            return read_sheet(path, options)
    return read_text(path, options)


def open_signal(path: Path, options: RecordingOptions) -> Signal:
    columns = read_columns(path, options)
    is_of_a_phone = set(columns.titles) == _PHONE_TITLES
    if is_other_quantity(path) and (is_of_a_phone or not any(columns.titles)) and not options.channels:
        raise InputError(f"{path} is not vibration, by its name; if it is, name its channels with --channels")
    if is_of_a_phone:
        note("The columns are those of the app Sensor Logger, so m/s2 is assumed; --accel-unit says otherwise.")
        columns = replace(columns, unit="m/s2")
    return read_signal(split_by_key(columns, options), options)
