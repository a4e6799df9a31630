"""Opens text however it was saved: gzip, zip, byte-order marks, UTF-16, Windows code pages."""

import codecs
import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, cast

from wearline.archives import ZIP_START, open_only_text
from wearline.errors import InputError

MAX_LINE_CHARACTERS = 1_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GZIP_START = b"\x1f\x8b"
_BYTES_TO_JUDGE_BY = 512


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error("wearline-cp1252", _as_windows_text)


def read_lines(path: Path, encoding: str | None = None) -> Iterator[str]:
    """Streams lines, each ending in a plain newline. Bytes that are not UTF-8 are Windows-1252."""
    try:
        with _open_bytes(path) as raw:
            errors = "strict" if encoding else "wearline-cp1252"
            text = io.TextIOWrapper(raw, encoding or _detect_encoding(path, raw), errors)
            while line := text.readline(MAX_LINE_CHARACTERS):
                if len(line) == MAX_LINE_CHARACTERS:
                    raise InputError(f"{path} has a line of over {MAX_LINE_CHARACTERS:,} characters, the limit")
                yield line.lstrip("\ufeff")
    except (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is a damaged or cut zip or gzip file ({error}); copy it again") from None
    except (LookupError, UnicodeError) as error:
        raise InputError(f"{path} cannot be read as {encoding or 'text'} ({error}); check --encoding") from None


def _open_bytes(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        start = file.read(len(ZIP_START))
    if start == ZIP_START:
        return open_only_text(path)
    return cast(IO[bytes], gzip.open(path)) if start.startswith(_GZIP_START) else path.open("rb")


def _detect_encoding(path: Path, raw: IO[bytes]) -> str:
    start = raw.read(_BYTES_TO_JUDGE_BY)
    raw.seek(0)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if b"\0" not in start.rstrip(b"\0"):
        return "utf-8"
    # Digits and separators in UTF-16 have a zero in every second byte.
    even = start[0::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    raise InputError(f"{path} is not a text file, nor of a kind that Wearline reads; save it as CSV")
