"""One file's vibration in g, with its rate, and how it is cut into snapshots in bounded memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from wearline.arrays import Floats
from wearline.durations import seconds_in
from wearline.errors import InputError
from wearline.files.recordings.clock import Clock, guess_unit_s, measure_clock
from wearline.files.recordings.columns import BLOCK_ROWS, SampleColumns
from wearline.files.recordings.notes import note
from wearline.files.recordings.recording import Recording, RecordingOptions
from wearline.files.recordings.roles import Roles, assign_roles
from wearline.files.recordings.scaling import scales_g
from wearline.files.recordings.speeds import SpeedColumn
from wearline.files.recordings.waveforms import refuse_a_spectrum, refuse_levels
from wearline.snapshot import DEFAULT_SAMPLES, MAX_SNAPSHOT_SAMPLES, MIN_SNAPSHOT_SAMPLES, Layout, Snapshot, samples_in
from wearline.speed import Speed, SpeedSource, stated_speed

RATE_AGREEMENT = 0.05


@dataclass(frozen=True)
class SignalStretch:
    """Samples with no gap among them."""

    samples_g: Floats  # samples x channels; a column of speeds or pulses comes last, as it was read
    ages_s: Floats
    after_gap: bool


@dataclass(frozen=True)
class Signal:
    path: Path
    rate_hz: float
    channels: tuple[str, ...]
    clock: Clock | None
    unbroken: int  # samples that a snapshot can count on, judged by the file's start
    stretches: Callable[[], Iterator[SignalStretch]]
    speed_column: SpeedColumn | None = None
    stated_speed: Speed | None = None

    @property
    def speed_source(self) -> SpeedSource | None:
        giver = self.speed_column or self.stated_speed
        return giver.source if giver else None

    def snapshot_of(self, rows: Floats, age_s: float) -> Snapshot:
        samples_g = np.ascontiguousarray(rows[:, : len(self.channels)].T)
        speed = self.speed_column.speed(rows[:, -1], self.rate_hz) if self.speed_column else self.stated_speed
        return Snapshot(samples_g, self.rate_hz, self.channels, age_s, speed=speed)

    def unbroken_up_to(self, most: int) -> int:
        """The longest run of samples, counted no further than `most`."""
        if self.unbroken < BLOCK_ROWS // 2 or self.unbroken >= most or (self.clock and self.clock.run):
            return min(self.unbroken, most)
        length = 0
        longest = 0
        for stretch in self.stretches():
            length = len(stretch.ages_s) + (0 if stretch.after_gap else length)
            longest = max(longest, length)
            if longest >= most:
                break
        return min(longest, most)


def read_signal(columns: SampleColumns, options: RecordingOptions) -> Signal:
    path = columns.path
    head = next(columns.blocks(columns.usable), np.empty((0, 0))) if columns.usable else np.empty((0, 0))
    if len(head) < MIN_SNAPSHOT_SAMPLES:
        raise InputError(f"{path} has {len(head)} rows of numbers; a recording needs {MIN_SNAPSHOT_SAMPLES} or more")
    refuse_a_spectrum(columns, head)
    refuse_levels(columns, head, options)
    roles = assign_roles(columns, head, options)
    beside = [roles.speed.position] if roles.speed else []
    wanted = [*roles.channels, *beside, *roles.time]
    width = len(roles.channels) + len(beside)
    is_whole = len(head) < BLOCK_ROWS // 2
    head = head[:, [columns.usable.index(column) for column in wanted]]
    clock, units_s = clock_of(columns, roles, head[:, width:], options)
    rate_hz = options.rate or columns.rate_hz or (clock and clock.rate_hz)
    if not rate_hz:
        raise InputError(f"{path} has no time column and states no sample rate; give it with --rate")
    scales = scales_g(columns, list(roles.channels.values()), head[:, : len(roles.channels)], options)
    scales = np.append(scales, [1.0] * len(beside))
    # A short file has been read by now. Only a little is kept, since a fleet's recordings are all open at once.
    kept = [head] if is_whole and len(head) <= DEFAULT_SAMPLES else None

    def stretches() -> Iterator[SignalStretch]:
        last_s = None
        age_s = -1 / rate_hz
        for block in kept or columns.blocks(wanted):
            steps_s = np.full(len(block), 1 / rate_hz)
            breaks = []
            if clock:
                times_s = block[:, width:] @ units_s
                first_step_s = 1 / rate_hz if last_s is None else times_s[0] - last_s
                steps_s = np.append(first_step_s, np.diff(times_s))
                last_s = times_s[-1]
                breaks = clock.breaks(steps_s).tolist()
                steps_s = np.where(steps_s >= 0, steps_s, 1 / rate_hz)
            if breaks:
                note(f"{path}: the time column has gaps or steps back; no snapshot spans one.")
            ages_s = age_s + np.cumsum(steps_s)
            age_s = float(ages_s[-1])
            for start, end in pairwise(sorted({0, *breaks, len(block)})):
                yield SignalStretch(block[start:end, :width] * scales, ages_s[start:end], start > 0 or 0 in breaks[:1])

    names = tuple(title.name for title in roles.channels.values())
    stated = stated_speed(columns.rpm) if columns.rpm and not options.declines_speed else None
    return Signal(path, rate_hz, names, clock, (clock and clock.run) or len(head), stretches, roles.speed, stated)


def clock_of(
    columns: SampleColumns, roles: Roles, times: Floats, options: RecordingOptions
) -> tuple[Clock | None, Floats]:
    """A stated rate wins. The time column then only shows gaps, and only if it agrees."""
    stated_hz = options.rate or columns.rate_hz
    if not roles.time:
        return None, np.empty(0)
    given_s = seconds_in(options.clock_unit or "") if len(roles.time) == 1 else None
    try:
        units_s = np.array([given_s] if given_s else roles.time_units_s or [guess_unit_s(columns.path, times[:, 0])])
        clock = measure_clock(columns.path, times @ units_s)
    except InputError:
        if stated_hz:
            return None, np.empty(0)
        raise
    if stated_hz and abs(clock.rate_hz / stated_hz - 1) > RATE_AGREEMENT:
        note(f"The time column shows {clock.rate_hz:.3g} Hz, but {stated_hz:g} Hz is stated and used.")
        return None, units_s
    return clock, units_s


def cut(signal: Signal, length: int, interval_s: float | None = None) -> Iterator[Snapshot]:
    """Back to back, or one in each interval. What is left before a gap or the end is dropped."""
    parts: list[Floats] = []
    held = 0
    age_s = 0.0
    due_s = 0.0
    half_step_s = 0.5 / signal.rate_hz
    count = 0
    for stretch in signal.stretches():
        if stretch.after_gap:
            parts = []
            held = 0
        start = 0
        while start < len(stretch.ages_s):
            if not held:
                start = max(start, int(np.searchsorted(stretch.ages_s, due_s - half_step_s)))
                if start == len(stretch.ages_s):
                    break
                age_s = round(float(stretch.ages_s[start]), 9) + 0.0
            parts.append(stretch.samples_g[start : start + length - held])
            start = start + len(parts[-1])
            held = held + len(parts[-1])
            if held == length:
                _check_pace(signal, length, age_s, float(stretch.ages_s[start - 1]))
                yield signal.snapshot_of(np.concatenate(parts), age_s)
                parts = []
                held = 0
                count = count + 1
                if interval_s:
                    due_s = ((age_s + half_step_s) // interval_s + 1) * interval_s
    if not count:
        raise InputError(
            f"{signal.path} has no {length:,} samples in a row, which a snapshot needs; "
            "record for longer, leave the file out, or lower --samples"
        )


def _check_pace(signal: Signal, length: int, first_s: float, last_s: float) -> None:
    """The rate was measured at the file's start, and must hold throughout."""
    expected_s = (length - 1) / signal.rate_hz
    slack_s = 2 * RATE_AGREEMENT * expected_s + 2 * (signal.clock.longest_step_s if signal.clock else 0.0)
    if abs(last_s - first_s - expected_s) > slack_s:
        raise InputError(
            f"{signal.path}: {first_s:g} s in, the time column departs from {signal.rate_hz:g} Hz; "
            "split the file where the rate changes, or give --time-column none and --rate"
        )


def continuous_recording(signal: Signal, options: RecordingOptions) -> Recording:
    in_interval = max(round(options.interval * signal.rate_hz), MIN_SNAPSHOT_SAMPLES) if options.interval else None
    asked = samples_in(options.snapshot_length, signal.rate_hz)
    available = asked if options.samples else signal.unbroken_up_to(2 * asked)
    usual = min(available, MAX_SNAPSHOT_SAMPLES) if available < 2 * asked else asked
    length = options.samples or min(usual, in_interval or usual)
    layout = Layout(signal.rate_hz, length, signal.channels)
    return Recording(
        layout, None, lambda skip: islice(cut(signal, length, options.interval), skip, None), signal.speed_source
    )
