"""The monitor's export, as a list of lives. Of its readings, which may be gigabytes, only the titles are read."""

import csv
import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from wearline.errors import InputError, suggest
from wearline.files.exporting import HISTORIES_FILE
from wearline.files.table import Table, table_of_rows
from wearline.files.units import UNITS_FILE, UNITS_TITLES
from wearline.titles import split_title

_MOST_UNITS_BYTES = 2**26
_MOST_HEADER_BYTES = 2**20
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError, UnicodeError, csv.Error)


def read_export(path: Path, kind: str | None) -> Table | None:
    """None if `path` is no such export."""
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            folders = _folders(archive.namelist())
            if not folders:
                return None
            return _lives_in(archive, _chosen(path, folders, kind), path)
    except _UNREADABLE as error:
        raise InputError(f"{path} cannot be read ({error}); export it again, or unpack it") from None


def _folders(names: list[str]) -> list[PurePosixPath]:
    """Those with both tables of an export."""
    members = set(map(PurePosixPath, names))
    return sorted(
        each.parent for each in members if each.name == UNITS_FILE and each.with_name(HISTORIES_FILE) in members
    )


def _chosen(path: Path, folders: list[PurePosixPath], kind: str | None) -> PurePosixPath:
    by_name = {folder.name: folder for folder in folders}
    if len(folders) == 1:
        if kind and kind not in by_name:
            raise InputError(f"{path} holds one kind of machine; leave out --kind")
        return folders[0]
    if kind is None:
        raise InputError(
            f"{path} holds {len(folders)} kinds of machine, whose lives must not be mixed; choose one, "
            f"like --kind {folders[0].name}. Its README.txt lists the machines of each"
        )
    if kind not in by_name:
        raise InputError(f"{path} has no kind '{kind}'; {suggest(kind, by_name)}")
    return by_name[kind]


def _lives_in(archive: zipfile.ZipFile, folder: PurePosixPath, path: Path) -> Table:
    where = f"{path}/{folder / UNITS_FILE}"
    with archive.open(str(folder / HISTORIES_FILE)) as file:
        history_titles = next(csv.reader([file.readline(_MOST_HEADER_BYTES).decode()]), [])
    with archive.open(str(folder / UNITS_FILE)) as file:
        content = file.read(_MOST_UNITS_BYTES + 1)
    if len(content) > _MOST_UNITS_BYTES:
        raise InputError(f"{where} is over {_MOST_UNITS_BYTES >> 20} MB, the limit; export fewer machines")
    rows = [row[: len(UNITS_TITLES)] for row in csv.reader(io.StringIO(content.decode(), newline="")) if row]
    is_whole = all(len(row) == len(UNITS_TITLES) for row in rows)
    if not (rows and is_whole and tuple(rows[0]) == UNITS_TITLES and len(history_titles) > 1):
        raise InputError(f"{where} is not as the monitor writes it; unpack the file, and name the folder")
    *titles, life = UNITS_TITLES
    _, time_unit = split_title(history_titles[1])
    return table_of_rows(where, (*titles, f"{life} ({time_unit})"), rows[1:])
