"""Picks the reader for a recording."""

from pathlib import Path

from firmware_bridge.errors import InputError
from firmware_bridge.recordings.npz import open_npz
from firmware_bridge.recordings.recording import Recording, RecordingOptions


def is_recording_file(path: Path) -> bool:
    return path.suffix.lower() == ".npz"


def open_recording(path: Path, options: RecordingOptions) -> Recording:
    if not path.exists():
        raise InputError(f"{path} does not exist; check the path")
    if not is_recording_file(path):
        raise InputError(f"{path} is not a recording; give an .npz file")
    return open_npz(path, options)


def recording_name(path: Path) -> str:
    """The unit that a recording stands for."""
    return path.resolve().name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem
