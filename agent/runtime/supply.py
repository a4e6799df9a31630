"""The named readings that a machine's sources will bring, as far as its configuration tells."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from agent.config.schema import MachineConfig
from wearline.errors import InputError, suggest
from wearline.health.options import HealthOptions
from wearline.health.roles import VIBRATION, Role
from wearline.health.signals import map_signals
from wearline.readings import Reading
from wearline.snapshot import Row
from wearline.titles import name_key

_SAME_UNITS = {"degc": "c", "degf": "f", "mm/sec": "mm/s", "1/min": "rpm", "r/min": "rpm"}


@dataclass(frozen=True)
class Supply:
    own: tuple[Reading, ...] = ()
    joined: tuple[Reading, ...] = ()
    knows_own: bool = False  # whether `own` are all that the machine's own source brings
    knows_joined: bool = True

    @classmethod
    def of(cls, config: MachineConfig) -> "Supply":
        own = config.source.declared_readings() if config.source.gives is Row else {}
        of_joins = [join.declared_readings() for join in config.joins]
        supply = cls(
            tuple(Reading(name, name, unit) for name, unit in (own or {}).items()),
            tuple(Reading(name, name, unit) for units in of_joins for name, unit in (units or {}).items()),
            knows_own=own is not None,
            knows_joined=None not in of_joins,
        )
        supply._check(config)
        return supply

    @property
    def readings(self) -> tuple[Reading, ...]:
        return (*self.own, *self.joined)

    @property
    def is_complete(self) -> bool:
        return self.knows_own and self.knows_joined

    def named(self, name: str) -> Reading | None:
        return next((reading for reading in self.readings if name_key(reading.name) == name_key(name)), None)

    def check_feeds(self, wanted: Sequence[Reading], machine: str) -> None:
        """Refuses sources that lack one of a model's readings, or give it in another unit."""
        for reading in wanted:
            given = self.named(reading.name)
            if given is None and self.is_complete:
                names = [each.name for each in self.readings]
                remedy = suggest(reading.name, names) if names else "join a source that gives it"
                raise InputError(f"the model of '{machine}' reads '{reading.name}', which no source gives; {remedy}")
            if given and given.unit and reading.unit and _unit_key(given.unit) != _unit_key(reading.unit):
                raise InputError(
                    f"'{machine}' has '{given.name}' in {given.unit}, but its model reads it in {reading.unit}; "
                    "convert it with scale and unit"
                )

    def _check(self, config: MachineConfig) -> None:
        for reading in self.joined:
            if self.named(reading.name) is not reading:
                raise InputError(f"two sources of '{config.name}' give '{reading.name}'; rename one")
            if is_vibration(reading, config):
                raise InputError(
                    f"the joined reading '{reading.name}' of '{config.name}' would be taken for vibration; "
                    "rename it, or make that sensor a machine of its own"
                )


def role_of(reading: Reading, options: HealthOptions) -> Role:
    return map_signals([reading], options).meanings[0].role


def is_vibration(reading: Reading, options: HealthOptions) -> bool:
    """A joined reading may not be, or it would hide the death of the machine's own sensor."""
    return role_of(reading, options) in VIBRATION


def _unit_key(unit: str) -> str:
    plain = re.sub(r"[\s^\u00b0]", "", unit.casefold().replace("\u00b2", "2"))
    return _SAME_UNITS.get(plain, plain)
