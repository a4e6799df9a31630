"""What a file's name says: whether it may be vibration, and when it was recorded."""

import re
from datetime import UTC, datetime
from pathlib import Path

from wearline.files.recordings.titles import words_of

_OF_INSTRUMENTS = (".lvm", ".uff", ".unv", ".uf", ".uff58", ".tdms", ".h5", ".hdf5", ".hdf")
SIGNAL_SUFFIXES = (".npz", ".npy", ".wav", ".mat", *_OF_INSTRUMENTS)  # never a table of histories
_SUFFIXES = (*SIGNAL_SUFFIXES, ".csv", ".tsv", ".txt", ".dat", ".asc", ".log", ".xlsx", ".parquet")
_PAPERS = re.compile(r"readme.*|licen[cs]e.*|notes?|info|meta(data)?|units", re.IGNORECASE)
_OTHER_QUANTITY = re.compile(r"temp|temperature|gyro|gyroscope|magnetometer|orientation|pressure|humidity|force|torque")
_MOMENT = re.compile(r"(?<!\d)((?:19|20)\d\d)\D?(\d\d)\D?(\d\d)\D{0,3}(\d\d)\D?(\d\d)(?:\D?(\d\d))?(?!\d)")


def _suffix(path: Path) -> str:
    """Empty where the last dot only stands within a date."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    return "" if suffix[1:].isdigit() else suffix


def stem_of(path: Path) -> str:
    name = re.sub(r"(?i)\.gz$", "", path.name)
    return name[: len(name) - len(_suffix(path))]


def is_data_file(path: Path) -> bool:
    known = _suffix(path) in _SUFFIXES or (not _suffix(path) and any(map(str.isdigit, path.name)))
    return known and not _PAPERS.fullmatch(stem_of(path)) and path.is_file()


def is_other_quantity(path: Path) -> bool:
    """As temp_00001.csv is, but not high_temp_run.csv."""
    words = [word for word in words_of(stem_of(path)) if not word.isdigit()]
    return len(words) == 1 and bool(_OTHER_QUANTITY.fullmatch(words[0]))


def name_pattern(path: Path) -> str:
    """What the files of one series share."""
    return re.sub(r"\d+", "#", stem_of(path).casefold())


def moment_in_name(path: Path) -> float | None:
    """Seconds since 1970, from a date and time with the year first."""
    match = _MOMENT.search(path.name)
    if not match:
        return None
    year, month, day, hour, minute, second = map(int, match.groups("0"))
    try:
        return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
    except ValueError:
        return None
