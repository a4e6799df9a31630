"""Opens a recording, whether it is one file or a folder of snapshot files."""

from dataclasses import replace
from pathlib import Path

from wearline.errors import InputError
from wearline.files.recordings.names import SIGNAL_SUFFIXES, stem_of
from wearline.files.recordings.npz import holds_snapshots, open_npz
from wearline.files.recordings.recording import Recording, RecordingOptions
from wearline.snapshot import Layout, samples_for_a_model


def is_recording_file(path: Path) -> bool:
    """By its name alone. Text and sheets may be recordings too."""
    return Path(path.name.lower().removesuffix(".gz")).suffix in SIGNAL_SUFFIXES


def open_recording(path: Path, options: RecordingOptions, wanted: Layout | None = None) -> Recording:
    """`wanted` is a model's layout: plain files are cut to its snapshot length, unless more is asked for."""
    if not path.exists():
        raise InputError(f"{path} does not exist; check the path")
    if path.is_file() and holds_snapshots(path):
        return open_npz(path, options)
    # The other readers take some megabytes of a gateway's memory.
    from wearline.files.recordings.formats import open_signal
    from wearline.files.recordings.signals import continuous_recording
    from wearline.files.recordings.snapshot_files import open_snapshot_files, vibration_files

    if wanted and not options.samples:
        options = replace(options, samples=samples_for_a_model(wanted, options.snapshot_length))
    if not path.is_dir():
        return continuous_recording(open_signal(path, options), options)
    files = vibration_files(path)
    if len(files) == 1:
        return open_recording(files[0], options)
    if not files or holds_snapshots(files[0]):
        raise InputError(f"{path} holds no snapshot files; name one unit's file or folder")
    return open_snapshot_files(path, files, options)


def recording_name(path: Path) -> str:
    """The unit that a recording stands for."""
    return path.resolve().name if path.is_dir() else stem_of(path)
