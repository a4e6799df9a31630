"""Picks the reader for one file."""

from pathlib import Path

from firmware_bridge.errors import InputError
from firmware_bridge.recordings.arrays import array_columns, read_npy
from firmware_bridge.recordings.columns import Columns
from firmware_bridge.recordings.matlab import read_variables
from firmware_bridge.recordings.names import is_other_quantity
from firmware_bridge.recordings.npz import read_arrays
from firmware_bridge.recordings.recording import RecordingOptions
from firmware_bridge.recordings.sheets import read_sheet
from firmware_bridge.recordings.signals import Signal, read_signal
from firmware_bridge.recordings.text import read_text
from firmware_bridge.recordings.wav import read_wav


def read_columns(path: Path, options: RecordingOptions) -> Columns:
    match path.suffix.lower():
        case ".wav":
            return read_wav(path)
        case ".npy":
            return read_npy(path)
        case ".npz":
            return array_columns(path, read_arrays(path), options.channels)
        case ".mat":
            return array_columns(path, read_variables(path), options.channels)
        case ".xlsx" | ".parquet":
            return read_sheet(path, options)
    return read_text(path, options)


def open_signal(path: Path, options: RecordingOptions) -> Signal:
    columns = read_columns(path, options)
    if is_other_quantity(path) and not any(columns.titles) and not options.channels:
        raise InputError(f"{path} is not vibration, by its name; if it is, name its channels with --channels")
    return read_signal(columns, options)
