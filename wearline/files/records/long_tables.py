"""Turns a table with a row for each tag or sensor into one with a column for each."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearline.arrays import Floats, Ints
from wearline.errors import InputError
from wearline.files import table as tables
from wearline.files.ages import counted_ages, gives_timestamps, row_times, unix_seconds
from wearline.files.records.options import HistoryOptions
from wearline.files.records.titles import is_hindsight, titled
from wearline.files.roles import age_column, is_calendar, measures_nothing, unit_column, words_of
from wearline.files.table import Column, Table
from wearline.titles import name_key, split_title

MAX_TAGS = 256
VALUE_TITLE = re.compile(r"(\w+_)?(value|val)|reading|measurement|v")
_TAG = re.compile(
    r"(tag|variable|parameter|metric|measurement|signal|field|key|quantity|item|point)(_?(id|name))?|name"
)
_SENSOR = re.compile(r"(sensor|channel|axis|position|location|direction|node)(_?(id|name|no|nr|type))?")
_MEASURE_TITLE = re.compile(r"units?|uom|eu|(eng|engineering)_units?|unit_of_measure(ment)?")
_MEASURE = re.compile(
    r"|m?g|[mu]?m(/s.*)?|in/s|ips|(deg ?|\u00b0)[cf]|rpm|k?hz|bar|[km]?pa|psi|%|[km]?[wv]|[acf]|n ?m?"
)
_QUALITY = re.compile(r"quality|qual|status_code")
_BAD_QUALITY = re.compile(r"bad.*|uncertain.*|questionable|invalid")
# P1.TEMP and site/pump/speed, or with a number in the machine's name, P101_TEMP.
_MACHINE_IN_TAG = (re.compile(r"(.+)[.:/\\](\D.*)"), re.compile(r"(\D*\d+[A-Za-z]?)[_ -](\D.*)"))
_HELD_FOR = 1.5  # of a tag's own usual interval


@dataclass(frozen=True)
class _Keys:
    """One entry for each row of the long table."""

    machines: Sequence[str]
    tags: Sequence[str]
    moments: Floats


def widened(table: Table, options: HistoryOptions) -> tuple[Table, str | None]:
    """The table with a column for each reading, and the title that it was split by, if it was."""
    value = next((each for each in titled(table.columns, VALUE_TITLE) if not table.is_text(each)), None)
    tags = _tag_column(table, options, has_one_value=value is not None)
    if tags is None:
        return table, None
    measures = _measure_column(table, tags) if value else None
    rest = replace(table, columns=tuple(each for each in table.columns if each is not tags and each is not measures))
    names = unit_column(rest, options.unit_column)
    is_of_sensors = not options.tag_column and _SENSOR.fullmatch(words_of(tags))
    if is_of_sensors and names is None and not options.unit_column and (value is None or _are_numbered(tags)):
        return table, None  # each sensor is a unit
    times = age_column(rest, options.age_column)
    keys = _Keys(names.cells if names else ("",) * len(table.lines), tags.cells, _moments(table, times, options))
    if not (value or options.tag_column or _overlap(keys)):
        return table, None
    if names is None and not options.unit_column and (split := _split_tags(tags.cells)):
        keys = replace(keys, machines=split[0], tags=split[1])
        names = Column("unit", tuple(keys.machines))
    measured = [value] if value else _measured(rest, [names, times, *map(table.require, options.ignore)])
    shared = [each for each in rest.columns if each is not names and not any(each is other for other in measured)]
    quality = next(iter(titled(shared, _QUALITY)), None)
    measured = [_without_bad(column, quality) for column in measured]
    shared = [*([names] if names else []), *(each for each in shared if each is not quality)]
    return _pivoted(table, keys, shared, measured, measures, is_one_value=value is not None), tags.title


def _tag_column(table: Table, options: HistoryOptions, has_one_value: bool) -> Column | None:
    if named := options.tag_column:
        return None if named.casefold() == "none" else table.require(named)
    spoken_for = [name_key(name) for name in (options.unit_column, *options.ignore) if name]
    free = [column for column in table.columns if name_key(column.name) not in spoken_for]
    found = [*(titled(free, _TAG) if has_one_value else []), *titled(free, _SENSOR)]
    labels = [each for each in found if not each.unit and (table.is_text(each) or all(map(str.isdigit, each.cells)))]
    return next((each for each in labels if 1 < len(set(each.cells)) < len(each.cells)), None)


def _measure_column(table: Table, tags: Column) -> Column | None:
    """As against a `unit` that names machines."""
    for column in titled(table.columns, _MEASURE_TITLE):
        is_per_tag = len(set(zip(tags.cells, column.cells, strict=True))) == len(set(tags.cells))
        looks_so = words_of(column) != "unit" or any(_MEASURE.fullmatch(cell.casefold()) for cell in set(column.cells))
        if is_per_tag and looks_so:
            return column
    return None


def _are_numbered(tags: Column) -> bool:
    return len({re.sub(r"\d+", "", cell) for cell in set(tags.cells)}) == 1


def _moments(table: Table, times: Column, options: HistoryOptions) -> Floats:
    if gives_timestamps(table, times, options.dates, options.time_unit):
        return unix_seconds(row_times(table, times, options.dates))
    return counted_ages(table, times)


def _overlap(keys: _Keys) -> bool:
    """Whether a machine has two sensors at once, and not just one after the other."""
    spans: dict[str, dict[str, tuple[float, float]]] = {}
    for machine, tag, moment in zip(keys.machines, keys.tags, keys.moments.tolist(), strict=True):
        first, last = spans.setdefault(machine, {}).get(tag, (moment, moment))
        spans[machine][tag] = (min(first, moment), max(last, moment))
    ordered = [sorted(each.values()) for each in spans.values()]
    return any(each[place][0] <= each[place - 1][1] for each in ordered for place in range(1, len(each)))


def _split_tags(tags: Sequence[str]) -> tuple[list[str], list[str]] | None:
    """The machine and the reading in each tag, if several machines share most readings."""
    for pattern in _MACHINE_IN_TAG:
        parts = {tag: match.groups() for tag in set(tags) if (match := pattern.fullmatch(tag))}
        machines_by_reading = Counter(reading for _, reading in parts.values())
        if len(parts) == len(set(tags)) and 2 * sum(n > 1 for n in machines_by_reading.values()) > len(
            machines_by_reading
        ):
            return [parts[tag][0] for tag in tags], [parts[tag][1] for tag in tags]
    return None


def _measured(table: Table, taken: Sequence[Column | None]) -> list[Column]:
    free = [column for column in table.columns if not any(column is each for each in taken)]
    numbers = [column for column in free if not (table.is_text(column) or is_calendar(table, column))]
    return [column for column in numbers if not (measures_nothing(table, column) or is_hindsight(column))]


def _without_bad(column: Column, quality: Column | None) -> Column:
    bad = {cell for cell in set(quality.cells) if _BAD_QUALITY.fullmatch(cell.casefold())} if quality else set()
    if not (bad and quality):
        return column
    return replace(column, cells=tuple("" if q in bad else c for c, q in zip(column.cells, quality.cells, strict=True)))


def _pivoted(
    table: Table,
    keys: _Keys,
    shared: Sequence[Column],
    measured: Sequence[Column],
    measures: Column | None,
    is_one_value: bool,
) -> Table:
    tags = list(dict.fromkeys(keys.tags))
    if len(tags) > MAX_TAGS or "" in tags:
        cause = "a row with no tag" if "" in tags else f"{len(tags):,} tags, and the limit is {MAX_TAGS}"
        raise InputError(f"{table.path} is in long format, and has {cause}; export those of one kind of machine")
    rows_of: dict[str, list[int]] = {}
    for row, machine in enumerate(keys.machines):
        rows_of.setdefault(machine, []).append(row)
    parts = [_gathered(table, keys, np.array(rows), tags) for rows in rows_of.values()]
    last_rows = np.concatenate([last for last, _ in parts]).tolist()
    sources = np.concatenate([each for _, each in parts])
    columns = [replace(column, cells=tuple(column.cells[row] for row in last_rows)) for column in shared]
    unit_of = dict(zip(keys.tags, measures.cells, strict=True)) if measures else {}
    for place, tag in enumerate(tags):
        for column in measured:
            name, unit = split_title(tag if is_one_value else f"{tag} {column.name}")
            unit = unit or unit_of.get(tag) or column.unit
            cells = tuple(column.cells[row] if row >= 0 else "" for row in sources[:, place].tolist())
            columns.append(Column(f"{name} ({unit})" if unit else name, cells))
    for key, count in Counter(name_key(column.name) for column in columns).items():
        if count > 1:
            raise InputError(f"{table.path} is in long format, and has two tags or columns named '{key}'; rename one")
    return replace(table, columns=tuple(columns), lines=tuple(table.lines[row] for row in last_rows))


def _gathered(table: Table, keys: _Keys, rows: Ints, tags: list[str]) -> tuple[Ints, Ints]:
    """One machine's wide rows: the last long row of each, and wide rows x tags of long rows, with -1 for none.

    Readings of one round of polling form a row, dated by its last. A slower tag keeps its value until the next is due.
    """
    rows = rows[np.argsort(keys.moments[rows], kind="stable")]
    moments = keys.moments[rows]
    code_of = {tag: code for code, tag in enumerate(tags)}
    codes = np.array([code_of[keys.tags[row]] for row in rows.tolist()])
    steps = {code: np.diff(moments[codes == code]) for code in set(codes.tolist())}
    for code in (code for code, each in steps.items() if (each == 0).any()):
        row = rows[codes == code].item(int(np.argmin(steps[code])) + 1)
        raise InputError(f"{table.place(row)}: '{tags[code]}' has two values at one time; remove one")
    usual = {code: float(np.median(each)) for code, each in steps.items() if len(each)}
    lasts = _ends_of_rounds(moments.tolist(), codes.tolist(), min(usual.values(), default=np.inf) / 2)
    if len(lasts) * len(tags) > tables.MAX_TABLE_CELLS:
        raise InputError(f"{table.path} would have over {tables.MAX_TABLE_CELLS:,} cells with a column for each tag")
    firsts = np.append(0, lasts[:-1] + 1)
    sources = np.full((len(lasts), len(tags)), -1)
    for code in steps:
        latest = np.maximum.accumulate(np.where(codes == code, np.arange(len(rows)), -1))[lasts]
        is_held = (latest >= 0) & (moments[lasts] - moments[latest] < _HELD_FOR * usual.get(code, 0.0))
        is_slow = usual.get(code, 0.0) > _HELD_FOR * min(usual.values(), default=0.0)
        sources[:, code] = np.where((latest >= firsts) | (is_held & is_slow), rows[latest], -1)
    return rows[lasts], sources


def _ends_of_rounds(moments: list[float], codes: list[int], longest: float) -> Ints:
    ends = []
    seen: set[int] = set()
    start = 0
    for place, (moment, code) in enumerate(zip(moments, codes, strict=True)):
        is_new_moment = place > 0 and moment > moments[place - 1]
        if is_new_moment and (code in seen or moment - moments[start] > longest):
            ends.append(place - 1)
            seen = set()
            start = place
        seen.add(code)
    return np.array([*ends, len(moments) - 1])
