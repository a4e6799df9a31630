"""Names a file's format by its first bytes, so that one that is not read is refused as what it is."""

import re
from pathlib import Path

from wearline.errors import InputError

_AS_CSV = "export it as CSV"
_AS_WAV = "record or convert it as WAV"
_UNPACK = "unpack it"
_FORMATS = (
    (rb"%PDF", "a PDF document", _AS_CSV),
    (rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*", "a picture", _AS_CSV),
    (rb"SQLite format 3", "an SQLite database", _AS_CSV),
    (rb"....Standard (Jet|ACE)", "an Access database", _AS_CSV),
    (rb"\xd0\xcf\x11\xe0", "an old .xls workbook, or one with a password", "save it as plain .xlsx or CSV"),
    (rb"ID3[\x02-\x04]|\xff[\xfb\xf3\xf2]", "an MP3 file", _AS_WAV),
    (rb"fLaC", "a FLAC file", _AS_WAV),
    (rb"OggS", "an Ogg file", _AS_WAV),
    (rb"\0...ftyp", "an MP4 or M4A file", _AS_WAV),
    (rb"FORM....AIF", "an AIFF file", _AS_WAV),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!", "a RAR archive", _UNPACK),
    (rb"BZh\d1AY", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ", "an xz archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb".{257}ustar", "a tar archive", _UNPACK),
    (rb"MDF {5}|UnFinMF", "an ASAM MDF file", _AS_CSV),
    (rb"ARROW1|FEA1", "an Arrow or Feather file", "save it as Parquet or CSV"),
    (rb"CDF[\x01\x02\x05]", "a netCDF file", _AS_CSV),
    (rb"\x80[\x02-\x05]", "a Python pickle", _AS_CSV),
    (rb"\x89HDF|MATLAB \d", "an HDF5 or MATLAB file", "it is read only as a recording, named .h5 or .mat"),
    (rb"TDSm", "a TDMS file", "it is read only as a recording, named .tdms"),
    (rb"RIFF....WAVE", "a WAV file", "name it .wav"),
    (rb"\x93NUMPY", "a NumPy array", "name it .npy"),
)
_TEXT_FORMATS = (
    (r'\{\s*["}]|\[\s*([{\[]|[-\d"][^\]]*(,|$))', "JSON", "save it as CSV, with a row for each sample or observation"),
    (r"<(!doctype )?html", "an HTML page", _AS_CSV),
    (r"<\?xml", "XML", _AS_CSV),
    (r"\{\\rtf", "a Rich Text document", "save it as plain text"),
    (r"-1\s*\n\s*\d+b?\b.*\n\s*[^\d\s.-]", "a Universal File (UFF)", "it is read only as a recording, named .uff"),
    (r"version https://git-lfs", "a Git LFS pointer, and not the data", "fetch the file itself"),
)
_BYTES_TO_JUDGE_BY = 300


def refuse_foreign_bytes(path: Path) -> None:
    with path.open("rb") as file:
        start = file.read(_BYTES_TO_JUDGE_BY)
    for pattern, kind, remedy in _FORMATS:
        if re.match(pattern, start, re.DOTALL):
            raise InputError(f"{path} is {kind}; {remedy}")


def refuse_foreign_text(path: Path, start: str) -> None:
    for pattern, kind, remedy in _TEXT_FORMATS:
        if re.match(pattern, start.lstrip()[:_BYTES_TO_JUDGE_BY], re.IGNORECASE):
            raise InputError(f"{path} is {kind}; {remedy}")
