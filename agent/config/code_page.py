"""A configuration that is not Unicode does not say which code page it is in, so its names may be misread."""

import logging
import re
from pathlib import Path

import yaml

from wearline.errors import InputError
from wearline.text import read_lines

_EVERY_BYTE = "latin-1"
# No word of a Western language has so many accents in a row. Cyrillic, Greek or Chinese, read as Western, does.
_GARBLED = re.compile(r"[^\x00-\x7f]{4}|\ufffd")
_REMEDY = "save the file as UTF-8"
_log = logging.getLogger(__name__)


def is_legacy(path: Path) -> bool:
    content = "".join(read_lines(path, _EVERY_BYTE)).encode(_EVERY_BYTE)
    try:
        content.decode()
    except UnicodeDecodeError:
        return b"\0" not in content  # UTF-16 and UTF-32 have some
    return False


def check_code_page(path: Path, text: str) -> None:
    """`text` is the file as Windows-1252. Refuses what cannot be that, and shows the rest. Comments do not matter."""
    scalars = (token for token in yaml.scan(text, yaml.SafeLoader) if isinstance(token, yaml.ScalarToken))
    guessed = [token for token in scalars if not text[token.start_mark.index : token.end_mark.index].isascii()]
    for token in guessed:
        if _GARBLED.search(token.value):
            raise InputError(
                f"{path}, line {token.start_mark.line + 1}: the file is not UTF-8, "
                f"and in Windows-1252 this would read {token.value!r}; {_REMEDY}"
            )
    if guessed:
        words = ", ".join(f"{token.value!r} (line {token.start_mark.line + 1})" for token in guessed)
        _log.warning("%s is not UTF-8, and is read as Windows-1252: %s. If that is wrong, %s", path, words, _REMEDY)
