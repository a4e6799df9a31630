"""`speed_from`: a join that takes one reading, and scales it to the shaft's rpm."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from threading import Event

from agent.config.join import Join
from wearline.durations import Seconds
from wearline.errors import InputError
from wearline.health.roles import Role, meaning_of
from wearline.health.rows import value_of
from wearline.options import option
from wearline.readings import Reading
from wearline.snapshot import Layout, Row
from wearline.sources import Source
from wearline.titles import name_key, split_title

_NAME = "speed"
_UNITS = {_NAME: "rpm"}
_NAMES_LISTED = 8


@dataclass(frozen=True, kw_only=True)
class SpeedFrom:
    source: Source
    reading: str | None = option(None, "the one that holds the speed, if its name does not say so")
    scale: float = option(1.0, "the shaft's rpm for each unit of that reading", minimum=1e-9)
    max_age: Seconds = option(Seconds(30), "after which a value counts as missing", minimum=0.1)

    def __post_init__(self) -> None:
        if self.source.gives is not Row:
            raise InputError("speed_from needs a source of rows, such as mqtt; for a tachometer, see `tachometer`")

    def as_join(self) -> Join:
        return Join(source=_SpeedAlone(self), max_age=self.max_age)

    def speed_in(self, row: Row) -> Row:
        for title, value in row.values.items():
            name, unit = split_title(title)
            reading = Reading(name, name, row.units.get(title, unit))
            if self._is_the_speed(reading) and not math.isnan(number := value_of(reading, value)):
                return Row({_NAME: abs(self.scale * number)}, units=_UNITS)
        names = ", ".join(repr(name) for name in list(row.values)[:_NAMES_LISTED])
        return Row({}, problems={_NAME: f"is no number in a row with {names}; name it under `reading`"})

    def _is_the_speed(self, reading: Reading) -> bool:
        if self.reading is None:
            return meaning_of(reading).role is Role.SPEED
        return name_key(reading.name) == name_key(split_title(self.reading)[0])


@dataclass(frozen=True)
class _SpeedAlone(Source):
    keys: SpeedFrom

    gives = Row

    @property
    def patience_s(self) -> float | None:
        return self.keys.source.patience_s

    def declared_readings(self) -> Mapping[str, str]:
        return _UNITS

    def check_fit(self, units: Mapping[str, str], time_unit: str) -> None:
        self.keys.source.check_fit({}, time_unit)

    def read(self, wanted: Layout | None, bookmark: str, stop: Event) -> Iterator[Row]:
        rows = self.keys.source.read(None, bookmark, stop)
        return (self.keys.speed_in(row) for row in rows if isinstance(row, Row))
