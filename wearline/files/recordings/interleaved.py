"""A recording with a row for each sensor or axis is split by that key, and never read as one signal."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.files.recordings.columns import BLOCK_ROWS, SampleColumns
from wearline.files.recordings.notes import note
from wearline.files.recordings.recording import RecordingOptions
from wearline.files.recordings.titles import Title, read_title, words_of
from wearline.files.records.long_tables import VALUE_TITLE
from wearline.files.table import MAX_TABLE_CELLS
from wearline.snapshot import MAX_CHANNELS

_KEY = re.compile(
    r"(sensor|tag|channel|chan|axis|device|node|signal|variable|field|point|position|location|machine|asset|mac)"
    r"(_(id|name|no|nr|number))?|id|name"
)
_ROWS_TO_JUDGE_BY = 200
_OFTEN = 0.2  # of rows
_SAME_LENGTH = 0.95


def split_by_key(columns: SampleColumns, options: RecordingOptions) -> SampleColumns:
    """With a column for each key's channels. Such a file is read whole."""
    found = next(filter(None, (_keys_in(columns, column, options) for column in range(len(columns.titles)))), None)
    if found is None:
        return columns
    key_column, keys = found
    title = columns.titles[key_column] or f"column_{key_column + 1}"
    rest = [column for column in columns.usable if column != key_column]
    codes = np.fromiter(islice(_codes(columns, key_column, keys), MAX_TABLE_CELLS // len(rest) + 1), np.int16)
    if len(codes) * len(rest) > MAX_TABLE_CELLS:
        raise InputError(
            f"{columns.path} has several '{title}', and over {MAX_TABLE_CELLS:,} cells; save a file for each"
        )
    whole = np.concatenate(list(columns.blocks(rest)))
    named = [key for key in keys if any(_names(wanted, key) for wanted in options.channels)]
    parts = {key: whole[codes[: len(whole)] == keys.index(key)] for key in named or keys}
    titles = [read_title(columns.titles[column]) for column in rest]
    clocks = [place for place, column in enumerate(rest) if column in columns.stamped or titles[place].kind == "time"]
    _check_alike(columns, title, parts, clocks)
    note(f"The rows are split by '{title}' into {', '.join(parts)}.")
    measured = [place for place in range(len(rest)) if place not in clocks]
    length = min(map(len, parts.values()))
    first = next(iter(parts.values()))
    series = np.hstack([first[:length, clocks], *(part[:length, measured] for part in parts.values())])

    def blocks(wanted: Sequence[int]) -> Iterator[Floats]:
        return (series[start : start + BLOCK_ROWS, wanted] for start in range(0, length, BLOCK_ROWS))

    texts = [titles[place].text for place in clocks]
    texts += [_channel_title(key, titles[place], place) for key in parts for place in measured]
    stamped = tuple(number for number, place in enumerate(clocks) if rest[place] in columns.stamped)
    usable = tuple(range(len(texts)))
    return replace(columns, titles=tuple(texts), usable=usable, blocks=blocks, stamped=stamped, labels=None)


def _keys_in(columns: SampleColumns, column: int, options: RecordingOptions) -> tuple[int, list[str]] | None:
    """A column with such a title, or of words that take turns. None unless it has several values."""
    name = "_".join(words_of(columns.titles[column]))
    is_titled = bool(_KEY.fullmatch(name)) and name not in ["_".join(words_of(each)) for each in options.channels]
    if columns.labels is None or not (is_titled or column not in columns.usable):
        return None
    first = list(islice(columns.labels(column), _ROWS_TO_JUDGE_BY))
    takes_turns = sum(a != b for a, b in pairwise(first)) > _OFTEN * len(first)
    is_measured = column in columns.usable and not all(map(str.isdigit, first))
    if is_measured or "" in first or 2 * len(set(first)) > len(first) or not (is_titled or takes_turns):
        return None
    keys: dict[str, None] = {}
    for key in columns.labels(column):
        keys[key] = None
        if len(keys) > MAX_CHANNELS:
            return None  # a counter of packets
    return (column, list(keys)) if len(keys) > 1 else None


def _codes(columns: SampleColumns, column: int, keys: list[str]) -> Iterator[int]:
    assert columns.labels
    code_of = {key: code for code, key in enumerate(keys)}
    return (code_of[key] for key in columns.labels(column))


def _names(wanted: str, key: str) -> bool:
    return bool(words_of(key)) and words_of(wanted)[: len(words_of(key))] == words_of(key)


def _check_alike(columns: SampleColumns, title: str, parts: dict[str, Floats], clocks: list[int]) -> None:
    lengths = [len(part) for part in parts.values()]
    is_alike = min(lengths) >= _SAME_LENGTH * max(lengths) - 1
    for clock in clocks:
        times = np.array([part[: min(lengths), clock] for part in parts.values()])
        is_alike &= bool(np.ptp(times[:, [0, -1]], axis=0).max() <= (1 - _SAME_LENGTH) * np.ptp(times))
    if not is_alike:
        raise InputError(
            f"{columns.path} has rows of several '{title}' ({', '.join(parts)}), at different rates or times; "
            "save a file for each, or pick one with --channels"
        )


def _channel_title(key: str, title: Title, place: int) -> str:
    if VALUE_TITLE.fullmatch(title.name.casefold()):
        return f"{key} ({title.unit})" if title.unit else key
    return f"{key} {title.text or f'ch{place}'}"
