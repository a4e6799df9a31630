"""Decides which of a file's columns is the time, and which are vibration."""

import re
from dataclasses import dataclass, replace

import numpy as np

from wearline.arrays import Floats
from wearline.errors import InputError, suggest
from wearline.files.recordings.columns import SampleColumns
from wearline.files.recordings.notes import note
from wearline.files.recordings.recording import RecordingOptions, choose_channels
from wearline.files.recordings.speeds import SpeedColumn, column_of_speeds, is_in_rpm
from wearline.files.recordings.titles import Title, read_title, words_of
from wearline.snapshot import MAX_CHANNELS

_CLOCK_PARTS_S = (3600.0, 60.0, 1.0, 1e-6)
_SAME_STEP = 1.01
_CLOCK_PART_TITLES = ("hour", "min", "sec")


@dataclass(frozen=True)
class Roles:
    time: tuple[int, ...]  # one column, or hour, minute, second and microsecond
    time_units_s: tuple[float, ...] | None  # where the file states them
    channels: dict[int, Title]
    speed: SpeedColumn | None = None


def assign_roles(columns: SampleColumns, head: Floats, options: RecordingOptions) -> Roles:
    """`head` is the first rows x the usable columns."""
    values = dict(zip(columns.usable, head.T, strict=True))
    titles = {column: read_title(columns.titles[column]) for column in columns.usable}
    named = any(columns.titles)
    known = {c: t if named else replace(t, name=f"column_{c + 1}") for c, t in titles.items()}
    speed = _named_speed(columns, known, options)
    if speed:  # before the clocks are sought, as the speed of a run-up also only rises
        del titles[speed.position]
    if _has_clock_parts(columns, head):
        clocks = list(columns.usable[:4])
        time = tuple(clocks)
        units_s = _CLOCK_PARTS_S
        found = Roles(time, units_s, {})
    else:
        clocks = [
            column
            for column, title in titles.items()
            if column in columns.stamped
            or title.kind == "time"
            or (not columns.full_scale and _may_count(column, title) and _counts_up(values[column]))
        ]
        found = _time_among(columns, clocks, titles, values)
    if (options.time_column or "").casefold() == "none":
        found = Roles((), None, {})
    elif options.time_column:
        clocks.append(_find(columns, {column: known[column] for column in titles}, options.time_column, "column"))
        found = _time_among(columns, clocks[-1:], titles, values)
    rest = {column: title for column, title in titles.items() if column not in clocks and (title.text or not named)}
    if speed is None and not options.declines_speed and (speed := _speed_by_title(rest, options)):
        del rest[speed.position]
    channels = _named_channels(columns, rest, options) if named else _unnamed_channels(columns, rest, options)
    names = {title.name.casefold() for title in channels.values()}
    if not 0 < len(channels) <= MAX_CHANNELS:
        raise InputError(f"{columns.path} has {len(channels)} columns of vibration; pick 1 to 64 with --channels")
    if len(names) < len(channels):
        raise InputError(f"{columns.path} has two channels of one name; rename one, or pick with --channels")
    if not options.time_column and (own := _own_clock(columns, clocks, titles, values, channels)) is not None:
        found = _time_among(columns, [own], titles, values)
    channels = {column: replace(title, unit=title.unit or columns.unit) for column, title in channels.items()}
    return replace(found, channels=channels, speed=speed)


def _own_clock(
    columns: SampleColumns,
    clocks: list[int],
    titles: dict[int, Title],
    values: dict[int, Floats],
    channels: dict[int, Title],
) -> int | None:
    """Where time columns stand between the channels, each channel has the one to its left."""
    timed = [column for column in clocks if titles[column].kind == "time" or column in columns.stamped]
    firsts = [column for column in timed if column - 1 not in timed]
    if len(firsts) < 2 or firsts[0] > min(channels) or not all(column + 1 in titles for column in firsts):
        return None
    own = {max(each for each in firsts if each < column): title.name for column, title in channels.items()}
    steps = [np.nanmean(np.diff(values[column])) * (titles[column].unit_s or 1.0) for column in own]
    if max(steps) > _SAME_STEP * min(steps):
        raise InputError(
            f"{columns.path}: by their own time columns, {' and '.join(own.values())} have different rates; "
            "pick those of one rate with --channels"
        )
    return min(own)


def _named_speed(columns: SampleColumns, titles: dict[int, Title], options: RecordingOptions) -> SpeedColumn | None:
    if options.speed_title is None:
        return None
    column = _find(columns, titles, options.speed_title, "column")
    if options.tachometer:
        return SpeedColumn(column, options.pulses_per_turn)
    return column_of_speeds(column, titles[column])


def _speed_by_title(rest: dict[int, Title], options: RecordingOptions) -> SpeedColumn | None:
    found = [column for column, title in rest.items() if is_in_rpm(title)]
    if len(found) != 1:
        return None
    title = rest[found[0]]
    if any(set(words_of(channel)) <= set(words_of(title.text)) for channel in options.channels):
        return None
    note(f"'{title.text}' is read as the shaft's speed; --speed-column none leaves it out.")
    return column_of_speeds(found[0], title)


def _has_clock_parts(columns: SampleColumns, head: Floats) -> bool:
    if head.shape[1] < 5:
        return False
    titled = all(not t or t.casefold().startswith(p) for t, p in zip(columns.titles, _CLOCK_PART_TITLES, strict=False))
    parts = head[:, :4]
    fits = ((parts >= 0) & (parts <= (24, 60, 60, 1e6))).all() and (parts[:, :3] % 1 == 0).all()
    return bool(titled and fits and _counts_up(parts @ _CLOCK_PARTS_S))


def _may_count(column: int, title: Title) -> bool:
    """Whether a column that only rises may be the time. The speed of a run-up is not."""
    return title.kind == "unknown" or (column == 0 and not is_in_rpm(title))


def _counts_up(values: Floats) -> bool:
    """No vibration only ever rises."""
    steps = np.diff(values)
    return bool((steps > 0).sum() >= 6 and (steps < 0).sum() <= 0.02 * (steps > 0).sum())


def _time_among(
    columns: SampleColumns, clocks: list[int], titles: dict[int, Title], values: dict[int, Floats]
) -> Roles:
    def unit_s(column: int) -> float | None:
        return 1.0 if column in columns.stamped else titles[column].unit_s

    def merit(column: int) -> tuple[bool, bool, bool, int]:
        steps = np.diff(values[column])
        return _counts_up(values[column]), bool(unit_s(column)), not (steps == 1).all(), int(np.count_nonzero(steps))

    if not clocks:
        return Roles((), None, {})
    best = max(clocks, key=merit)
    stated = unit_s(best)
    return Roles((best,), (stated,) if stated else None, {})


def _unnamed_channels(columns: SampleColumns, rest: dict[int, Title], options: RecordingOptions) -> dict[int, Title]:
    if not rest:
        return {}
    found = tuple(f"ch{number + 1}" for number in range(len(rest)))
    picked, names = choose_channels(found, options.channels, str(columns.path))
    if len(rest) > 4 and not options.channels:
        note(f"All {len(rest)} unnamed columns are read as vibration; --channels ch1,ch2,ch3 picks some.")
    return {list(rest)[place]: Title(name, name, "", "vibration") for place, name in zip(picked, names, strict=True)}


def _named_channels(columns: SampleColumns, rest: dict[int, Title], options: RecordingOptions) -> dict[int, Title]:
    if options.channels:
        chosen = {}
        for wanted in options.channels:
            title = rest[column := _find(columns, rest, wanted, "channel")]
            is_whole = wanted.casefold() in (title.name.casefold(), title.text.casefold())
            chosen[column] = title if is_whole else replace(title, name=re.sub(r"\W+", "_", wanted))
        return chosen
    # Beside columns that are plainly vibration, one of unknown meaning is not.
    chosen = {column: title for column, title in rest.items() if title.kind == "vibration"} or {
        column: title for column, title in rest.items() if title.kind == "unknown"
    }
    if left_out := [title.text for column, title in rest.items() if column not in chosen]:
        note(f"Not read as vibration: {', '.join(left_out)}; --channels says otherwise.")
        if not options.speed_title and (pulses := [text for text in left_out if text.casefold().startswith("tach")]):
            note(f"If '{pulses[0]}' holds a tachometer's pulses, --tachometer {pulses[0]} gives the shaft's speed.")
    return chosen


def _find(columns: SampleColumns, titles: dict[int, Title], wanted: str, what: str) -> int:
    """By its title, its name, or a word that only its name has."""
    words = words_of(wanted)
    for matches in (
        [c for c, title in titles.items() if wanted.casefold() in (title.text.casefold(), title.name.casefold())],
        [c for c, title in titles.items() if words == words_of(title.name)],
        [c for c, title in titles.items() if words and set(words) <= set(words_of(title.name))],
    ):
        if len(matches) == 1:
            return matches[0]
    remedy = suggest(wanted, (title.name for title in titles.values()))
    raise InputError(f"{columns.path} has no one {what} '{wanted}'; {remedy}")
