"""Numbers as people and spreadsheets spell them."""

import math
import re
from collections.abc import Iterable

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "?", "\u2014", "\u2013"})
_SPACERS = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "'": " ", "\u2019": " "})
_PLAIN = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?)", re.IGNORECASE)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}((,\d{2,3})*,\d{3}|( \d{3})+)(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. ]\d{3})+(,\d*)?"),
}


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in MISSING


def parse_number(cell: str, decimal: str) -> float | None:
    """NaN for a missing value, None for anything that is no number with this decimal mark."""
    if is_missing(cell):
        return math.nan
    text = cell.translate(_SPACERS).strip()
    other_mark = "," if decimal == "." else "."
    if _GROUPED[decimal].fullmatch(text):
        text = text.replace(other_mark, "").replace(" ", "")
    elif other_mark in text:
        return None
    text = text.replace(decimal, ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def looks_numeric(cell: str) -> bool:
    return not is_missing(cell) and any(parse_number(cell, mark) is not None for mark in ".,")


def is_word(cell: str) -> bool:
    """As against a mistyped number, such as 1.2.5 or 12 mm. A spreadsheet's #DIV/0! counts."""
    starts_so = cell.lstrip("[<(")[:1].isalpha() and not any(map(str.isdigit, cell))
    return (starts_so or cell.startswith("#")) and parse_number(cell, ".") is None


def decimal_marks(cells: Iterable[str]) -> tuple[str | None, str | None]:
    """The decimal mark that most cells prove, and a cell (1,234) that reads differently with each."""
    proofs = {".": 0, ",": 0}
    doubtful = None
    for cell in cells:
        with_point = parse_number(cell, ".")
        with_comma = parse_number(cell, ",")
        if (with_point is None) != (with_comma is None):
            proofs["," if with_point is None else "."] += 1
        elif with_point != with_comma and "," in cell:
            doubtful = cell
    return (max(proofs, key=proofs.__getitem__) if any(proofs.values()) else None), doubtful
