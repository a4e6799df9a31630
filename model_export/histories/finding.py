"""Finds the recordings in DATA, telling them from tables, and one unit's files from many units'."""

import re
from pathlib import Path

from model_export.histories.options import DataOptions
from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.files.folders import natural_listing
from wearline.files.history import read_units
from wearline.files.recordings.columns import SampleColumns
from wearline.files.recordings.formats import read_columns
from wearline.files.recordings.names import moment_in_name, name_pattern, stem_of
from wearline.files.recordings.notes import without_notes
from wearline.files.recordings.npz import holds_snapshots
from wearline.files.recordings.opening import is_recording_file, recording_name
from wearline.files.recordings.roles import Roles, assign_roles
from wearline.files.recordings.signals import clock_of
from wearline.files.recordings.snapshot_files import vibration_files
from wearline.files.recordings.titles import Title, read_title
from wearline.files.recordings.waveforms import SLOWEST_VIBRATION_HZ, IsASpectrum, refuse_a_spectrum, swings
from wearline.files.units import find_units
from wearline.model.model import Model

_FEWEST_SAMPLES = 32
_MOST_UNNAMED_COLUMNS = 16
_SNAPSHOT_NAME = re.compile(r"(acc|accel|vib|vibration|snap|snapshot|log|data|file|sample|capture)?[\W_]*#")


def find_recordings(data: Path, options: DataOptions, model: Model | None) -> list[Path]:
    """One for each unit. Empty if DATA is a table."""
    if not data.is_dir():
        return [data] if _is_recording(data, options, model) else []
    others = tables_beside(data, options)
    files = [file for file in vibration_files(data) if file.resolve() not in others]
    folders = [path for path in natural_listing(data) if path.is_dir() and vibration_files(path)]
    if len(files) == 1 and not _is_recording(files[0], options, model):
        return []
    if any(map(is_recording_file, files)):
        files = [file for file in files if _is_recording(file, options, model)]
    elif files and not _is_recording(files[0], options, model):
        return []
    if len(files) > 1 and not folders and _are_snapshots(data, files, options):
        return [data]
    found = [*folders, *files]
    names = set()
    for path in found:
        if (name := recording_name(path)) in names:
            raise InputError(f"{data} holds the unit '{name}' twice; move {path.name} away or rename it")
        names.add(name)
    return found


def tables_beside(data: Path, options: DataOptions) -> list[Path]:
    """Those that tell of the data, and are not part of it."""
    given = (find_units(data, options.units), options.log, options.replacements)
    return [each.resolve() for each in given if isinstance(each, Path)]


@without_notes()
def _is_recording(path: Path, options: DataOptions, model: Model | None) -> bool:
    if is_recording_file(path):
        return True
    is_said_to_be_a_table = options.unit_column or options.age_column or options.sheet or options.each_row
    if is_said_to_be_a_table or (model and not model.recipe):
        return False
    try:
        columns = read_columns(path, options)
        titles = [read_title(title) for title in columns.titles]
        if any(title.name.casefold() in ("unit", "age") for title in titles):
            return False
        return _holds_samples(columns, titles, options)
    except IsASpectrum:
        raise
    except InputError:
        return False  # the reader of tables says what is wrong with it


def _holds_samples(columns: SampleColumns, titles: list[Title], options: DataOptions) -> bool:
    if options.rate or options.time_column or options.clock_unit or columns.rate_hz:
        return True
    if not any(columns.titles):
        return len(titles) <= _MOST_UNNAMED_COLUMNS and len(columns.usable) == len(titles)
    if all(title.kind == "vibration" for title in titles):
        return True
    head = next(columns.blocks(columns.usable), None) if columns.usable else None
    if head is None:
        return False
    refuse_a_spectrum(columns, head)
    roles = assign_roles(columns, head, options)
    try:
        clock, _ = clock_of(columns, roles, head[:, [columns.usable.index(each) for each in roles.time]], options)
    except InputError:
        clock = None
    if clock:
        return clock.rate_hz >= SLOWEST_VIBRATION_HZ
    return _looks_like_a_waveform(columns, roles, head)


def _looks_like_a_waveform(columns: SampleColumns, roles: Roles, head: Floats) -> bool:
    """Where no clock tells. The reader of recordings then asks for what is lacking."""
    if len(head) < _FEWEST_SAMPLES or columns.stamped or len(columns.usable) < len(columns.titles):
        return False
    swinging = {column: swings(head[:, columns.usable.index(column)]) for column in roles.channels}
    is_named = any(swinging[column] and title.kind == "vibration" for column, title in roles.channels.items())
    return is_named or (all(swinging.values()) and len(swinging) + 1 >= len(columns.titles))


def _are_snapshots(folder: Path, files: list[Path], options: DataOptions) -> bool:
    if options.each_file:
        return options.each_file == "snapshot"
    if holds_snapshots(files[0]) or len(set(map(name_pattern, files))) > 1:
        return False
    if units := read_units(folder, options):
        if units.starts_a_row(recording_name(folder)):
            return True
        if units.starts_a_row(recording_name(files[0])):
            return False
    first = files[0]
    if _SNAPSHOT_NAME.fullmatch(name_pattern(first)) or moment_in_name(first) or re.search(r"\d{4}$", stem_of(first)):
        return True
    raise InputError(
        f"{folder}: {first.name} and {files[1].name} could be two units or two snapshots of one; "
        "say which with --each-file unit or --each-file snapshot"
    )
