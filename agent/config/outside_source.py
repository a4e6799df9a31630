"""Checks what a source from another package says and yields, so that its mistakes are named as its own."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Real
from threading import Event
from typing import Any

import numpy as np

from wearline.errors import InputError
from wearline.snapshot import Layout, Row, Sample, Snapshot
from wearline.sources import Source
from wearline.speed import Speed, SpeedSource, measured_speed

_LATEST_WALL_S = 1e11


class _Mistake(Exception):
    """What the source did against the rules."""


@contextmanager
def blaming(culprit: str) -> Iterator[None]:
    """Turns an error in outside code into one message. A source may raise InputError and OSError itself."""
    try:
        yield
    except (InputError, OSError):
        raise
    except _Mistake as mistake:
        raise InputError(f"{culprit} {mistake}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"{culprit} failed: {error!r}") from None


@dataclass(frozen=True)
class OutsideSource(Source):
    source: Source
    culprit: str

    def __post_init__(self) -> None:
        if self.gives not in (Snapshot, Row):
            raise _Mistake(f"has `gives = {self.gives!r}`; it must be the class Snapshot or Row")
        if self.patience_s is not None and not _is_positive(self.patience_s):
            raise _Mistake(f"has `patience_s = {self.patience_s!r}`; it must be seconds above 0, or None")

    @property
    def gives(self) -> type[Sample]:
        return self.source.gives

    @property
    def patience_s(self) -> float | None:
        return self.source.patience_s

    def layout(self, wanted: Layout | None) -> Layout | None:
        with blaming(self.culprit):
            layout = self.source.layout(wanted)
            if layout is None:
                return None
            return Layout(float(layout.rate_hz), int(layout.samples), _channel_names(layout.channels))

    def counts_age_in(self) -> str:
        with blaming(self.culprit):
            return str(self.source.counts_age_in())

    def declared_readings(self) -> Mapping[str, str] | None:
        with blaming(self.culprit):
            units = self.source.declared_readings()
            return None if units is None else {str(name): str(unit) for name, unit in units.items()}

    def check_fit(self, units: Mapping[str, str], time_unit: str) -> None:
        with blaming(self.culprit):
            self.source.check_fit(units, time_unit)

    def read(self, wanted: Layout | None, bookmark: str, stop: Event) -> Iterator[Sample]:
        with blaming(self.culprit):
            for sample in self.source.read(wanted, bookmark, stop):
                yield self._checked(sample)
                if stop.is_set():  # in case the source itself never looks
                    return

    def _checked(self, sample: Sample) -> Sample:
        if not isinstance(sample, self.gives):
            raise _Mistake(f"has `gives = {self.gives.__name__}`, but yields a {type(sample).__name__}")
        if not isinstance(sample.bookmark, str):
            raise _Mistake(f"yields the bookmark {sample.bookmark!r}; it must be text")
        return _checked_row(sample) if isinstance(sample, Row) else _checked_snapshot(sample)


def _checked_snapshot(snapshot: Snapshot) -> Snapshot:
    samples_g = np.array(snapshot.samples_g, np.float64)  # a copy, since a driver may fill its buffer again
    channels = _channel_names(snapshot.channels)
    if samples_g.ndim != 2 or len(samples_g) != len(channels):
        raise _Mistake(
            f"yields samples_g of shape {samples_g.shape} for {len(channels)} channels; it must be channels x samples"
        )
    if not _is_positive(snapshot.rate_hz):
        raise _Mistake(f"yields a rate_hz of {snapshot.rate_hz!r}; it must be a number above 0")
    age_s = _checked_age(snapshot.age_s)
    snapshot = replace(snapshot, speed=_checked_speed(snapshot.speed, samples_g.shape[1]))
    return replace(snapshot, samples_g=samples_g, channels=channels, rate_hz=float(snapshot.rate_hz), age_s=age_s)


def _checked_speed(speed: Any, samples: int) -> Speed | None:
    if speed is None:
        return None
    if not (isinstance(speed, Speed) and isinstance(speed.rpm, Real)):
        raise _Mistake(f"yields the speed {speed!r}; it must be like Speed(1480.0), or None")
    turns = None if speed.turns is None else np.array(speed.turns, np.float64)
    if turns is not None and not (turns.shape == (samples,) and (np.diff(turns) > 0).all()):
        raise _Mistake("yields a speed whose turns are not one rising angle for each sample")
    checked = measured_speed(float(speed.rpm), SpeedSource(speed.source))
    return checked and replace(checked, turns=turns)


def _checked_row(row: Row) -> Row:
    values = {name: _checked_reading(name, value) for name, value in row.values.items()}
    if row.wall_s is not None and not (_is_positive(row.wall_s) and row.wall_s < _LATEST_WALL_S):
        raise _Mistake(f"yields a wall_s of {row.wall_s!r}; it must be Unix time in seconds, or None")
    units = {name: str(unit) for name, unit in row.units.items()}
    problems = {str(name): str(reason) for name, reason in row.problems.items()}
    return replace(row, values=values, age=_checked_age(row.age), units=units, problems=problems)


def _checked_reading(name: Any, value: Any) -> float | str:
    if not isinstance(name, str):
        raise _Mistake(f"yields a reading named {name!r}; names must be text")
    if value is None:
        return math.nan
    if isinstance(value, str | bool | np.bool_):
        return str(value)  # a truth value is a category, as in a table
    if not isinstance(value, Real):
        raise _Mistake(f"yields a {type(value).__name__} for '{name}'; a reading is a number or text")
    return float(value)


def _checked_age(age: Any) -> float | None:
    if age is None:
        return None
    if age != 0 and not _is_positive(age):
        raise _Mistake(f"yields the age {age!r}; it must be a number of 0 or more, or None")
    return float(age)


def _channel_names(channels: Any) -> tuple[str, ...]:
    names = () if isinstance(channels, str) else tuple(channels)
    are_text = all(isinstance(name, str) and name for name in names)
    if not names or not are_text or len(set(names)) < len(names):
        raise _Mistake(f"gives the channels {channels!r}; they must be a tuple of different names")
    return names


def _is_positive(number: Any) -> bool:
    return isinstance(number, Real) and 0 < float(number) < math.inf
