"""What the sources share that ask a device for its readings at intervals."""

import json
import math
import time
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from threading import Event

from firmware_bridge.rows.conversion import Conversion, Value
from firmware_bridge.rows.counter import Counter
from firmware_bridge.rows.naming import check_names, row_of, units_of
from wearline.durations import Seconds, seconds_in
from wearline.errors import InputError, suggest
from wearline.options import option
from wearline.snapshot import Row
from wearline.sources import Source
from wearline.titles import name_key

_WAIT_FOR_A_TURN_S = 120.0  # behind other devices on the same line, which may all be silent
_TIMEOUTS_OF_PATIENCE = 10
_BOOKMARK = "polled:"


@dataclass(frozen=True, kw_only=True)
class Polled(Source):
    interval: Seconds = option(Seconds(10), "from one row to the next", minimum=0.01, maximum=86400)
    timeout: Seconds = option(Seconds(1), "the longest wait for an answer", minimum=0.01, maximum=60)
    age_field: str | None = option(None, "the reading that holds the age, in the model's time unit")
    non_values: list[int | float] = field(default_factory=list)

    gives = Row

    def __post_init__(self) -> None:
        check_names(self.conversions)
        names = self.declared_readings()
        if self.age_field and name_key(self.age_field) not in map(name_key, names):
            raise InputError(f"age_field names no reading; {suggest(self.age_field, names)}")

    @property
    @abstractmethod
    def conversions(self) -> Mapping[str, Conversion]:
        """By the reading's title."""

    @property
    def patience_s(self) -> float:
        return 2 * self.interval + _WAIT_FOR_A_TURN_S + _TIMEOUTS_OF_PATIENCE * self.timeout

    def declared_readings(self) -> dict[str, str]:
        return units_of(self.conversions)

    def check_fit(self, units: Mapping[str, str], time_unit: str) -> None:
        if seconds_in(time_unit) is None and not self.age_field:
            raise InputError(
                f"the model counts {time_unit}, which asking at intervals cannot count; "
                "name the reading that counts them under age_field"
            )

    def rows(self, ask: Callable[[], Mapping[str, Value]], bookmark: str, stop: Event) -> Iterator[Row]:
        units = self.declared_readings()
        counter = Counter(self._age_in(bookmark))
        due = time.monotonic()
        while not stop.wait(max(due - time.monotonic(), 0.0)):
            row = row_of(ask(), units)
            yield self._with_age(row, self.age_field, counter) if self.age_field else row
            due = max(due + self.interval, time.monotonic())  # missed turns are not made up for

    def _age_in(self, bookmark: str) -> float | None:
        if not bookmark.startswith(_BOOKMARK):
            return None
        former_field, age = json.loads(bookmark.removeprefix(_BOOKMARK))
        return float(age) if former_field == self.age_field else None

    def _with_age(self, row: Row, age_field: str, counter: Counter) -> Row:
        """While the counter is missing or in doubt, the age stands still and the readings still count."""
        name = next(name for name in row.values if name_key(name) == name_key(age_field))
        age = row.values[name]
        if not isinstance(age, str) and 0 <= age < math.inf:
            counter.moves_to(age)
        if counter.last is None:
            raise InputError(f"the age, '{name}', {row.problems.get(name, 'is no number of 0 or more')}")
        return replace(row, age=counter.last, bookmark=_BOOKMARK + json.dumps([age_field, counter.last]))
