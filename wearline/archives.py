"""A zipped export, such as a phone's: one text file of data, perhaps with others about it."""

import re
import zipfile
from pathlib import Path, PurePosixPath
from typing import IO

from wearline.errors import InputError

ZIP_START = b"PK\x03\x04"
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".asc", ".log", ".lvm")
_ABOUT_THE_DATA = re.compile(r"(__macosx|meta)/.*|(.*/)?(\.[^/]*|(readme|licen[cs]e|notes?|info|meta(data)?)\.\w+)")
_ACCELERATION = re.compile(r"accelerometer|acceleration|accel|acc")
_OFFICE_PARTS = {"mimetype": "an OpenDocument file", "word/document.xml": "a Word document"}
_NAMES_LISTED = 4


def is_plain_archive(path: Path) -> bool:
    """As against a workbook, which is a zip file too. A damaged one goes by its name."""
    try:
        with zipfile.ZipFile(path) as archive:
            return not any(name.startswith("xl/") for name in archive.namelist())
    except zipfile.BadZipFile:
        return path.suffix.lower() == ".zip"


def open_only_text(path: Path) -> IO[bytes]:
    try:
        with zipfile.ZipFile(path) as archive:  # the file stays open until the member is closed too
            return archive.open(_choose(path, archive.namelist()))
    except (RuntimeError, NotImplementedError):
        raise InputError(f"{path} is a zip file with a password or an unusual packing; unpack it") from None


def _choose(path: Path, names: list[str]) -> str:
    for part, kind in _OFFICE_PARTS.items():
        if part in names:
            raise InputError(f"{path} is {kind}, which Wearline does not read; save the table as CSV or .xlsx")
    files = [name for name in names if not name.endswith("/") and not _ABOUT_THE_DATA.fullmatch(name.casefold())]
    texts = [name for name in files if name.casefold().endswith(_TEXT_SUFFIXES)]
    shaking = [name for name in texts if _ACCELERATION.fullmatch(PurePosixPath(name).stem.casefold())]
    if len(shaking or texts) != 1:
        listing = ", ".join(repr(name) for name in files[:_NAMES_LISTED]) or "no data"
        more = " and more" * (len(files) > _NAMES_LISTED)
        raise InputError(f"{path} is a zip file with {listing}{more}; unpack it, and name a file or the folder")
    return (shaking or texts)[0]
