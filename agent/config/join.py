"""The keys of a second source, whose readings join a machine's vibration. docs/plant-sensors.md describes them."""

from dataclasses import dataclass

from firmware_bridge.rows.polling import Polled
from wearline.durations import Seconds
from wearline.errors import InputError, suggest
from wearline.options import option
from wearline.snapshot import Row
from wearline.sources import Source
from wearline.titles import name_key

_USUAL_MAX_AGE_S = 30.0
_USUAL_INTERVALS = 3


@dataclass(frozen=True, kw_only=True)
class Join:
    source: Source
    readings: tuple[str, ...] = option((), "those to take; by default all")
    max_age: Seconds | None = option(None, "after which a value counts as missing", minimum=0.1)

    def __post_init__(self) -> None:
        if self.source.gives is not Row:
            raise InputError("join needs a source of rows, such as modbus, opcua or mqtt; vibration goes under source")
        if self.max_age_s <= self._interval_s:
            raise InputError(f"max_age must be over the source's interval of {self._interval_s:g} s")
        offered = self.source.declared_readings()
        for name in self.readings:
            if offered is not None and name_key(name) not in map(name_key, offered):
                raise InputError(f"the joined source has no reading '{name}'; {suggest(name, offered)}")

    @property
    def max_age_s(self) -> float:
        return self.max_age or max(_USUAL_MAX_AGE_S, _USUAL_INTERVALS * self._interval_s)

    def takes(self, name: str) -> bool:
        return not self.readings or name_key(name) in map(name_key, self.readings)

    def declared_readings(self) -> dict[str, str] | None:
        """Their units by name, as far as they are known. None if only the rows can tell the names."""
        offered = self.source.declared_readings()
        if offered is None:
            return dict.fromkeys(self.readings, "") or None
        return {name: unit for name, unit in offered.items() if self.takes(name)}

    @property
    def _interval_s(self) -> float:
        return self.source.interval if isinstance(self.source, Polled) else 0.0
