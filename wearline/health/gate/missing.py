"""Tells a reading that has stopped coming, or stopped changing, from one that comes or changes only now and then.

A table may fill its columns at different paces, and a historian logs a value only when it changes. So a reading's last
value holds until it has been silent for much longer than it ever was before.
"""

import math
import zlib
from dataclasses import dataclass, field

from wearline.arrays import Floats
from wearline.frozen import replace
from wearline.health import tuning
from wearline.health.persistence import Spell

_NO_SPELL = Spell()


@dataclass(frozen=True)
class Silence:
    """Of one reading, or of all the vibration's changes."""

    heard: int = 0  # how often, counted only as far as it matters
    spell: Spell = _NO_SPELL  # since it was last heard
    longest: int = 0  # of its earlier spells, in observations
    is_lost: bool = False  # its last value no longer holds

    def after_news(self, least_rows: int) -> "Silence":
        # Patience grows only by steps, so that one long outage does not excuse the next.
        excused = min(self.spell.observations, self._patience(least_rows))
        return Silence(min(self.heard + 1, tuning.FROZEN_ROWS), longest=max(self.longest, excused))

    def after_none(self, hours: float, least_hours: float, least_rows: int) -> "Silence":
        spell = self.spell.after(hours)
        is_lost = self.is_lost or spell.has_lasted(least_hours, self._patience(least_rows))
        return replace(self, spell=spell, is_lost=is_lost)

    def _patience(self, least_rows: int) -> int:
        return max(least_rows, tuning.VOTES * self.longest)


@dataclass(frozen=True)
class LastChange:
    value: float
    since: Silence


@dataclass(frozen=True)
class MissingReadings:
    by_name: dict[str, Silence] = field(default_factory=dict)
    fingerprint: int = 0  # of the last vibration
    changes: Silence = field(default_factory=Silence)
    last_changes: dict[str, LastChange] = field(default_factory=dict)  # of single readings

    def is_lost(self, name: str) -> bool:
        return name in self.by_name and self.by_name[name].is_lost

    def hours_silent(self, name: str) -> float:
        return self.by_name[name].spell.hours if name in self.by_name else 0.0

    def holds(self, name: str) -> bool:
        """Whether its last value still stands."""
        return name in self.by_name and self.by_name[name].heard > 0 and not self.by_name[name].is_lost

    def with_row(
        self, values: dict[str, float], failed: set[str], hours: float, least_hours: float
    ) -> "MissingReadings":
        """`values` are NaN where missing. `failed` names those that are known to be bad, and not just left out."""
        by_name = {}
        for name, value in values.items():
            silence = self.by_name.get(name) or Silence()
            if not math.isnan(value):
                is_settled = silence.heard > 1 and not silence.spell.observations
                by_name[name] = silence if is_settled else silence.after_news(_least_rows(silence))
            elif name in failed or not silence.heard:
                by_name[name] = silence.after_none(hours, 0.0, tuning.VOTES)
            else:
                by_name[name] = silence.after_none(hours, least_hours, _least_rows(silence))
        return replace(self, by_name=by_name)

    def with_vibration(self, vibration: Floats, hours: float, least_hours: float) -> "MissingReadings":
        fingerprint = zlib.crc32(vibration.tobytes())
        if fingerprint == self.fingerprint:
            return replace(self, changes=self.changes.after_none(hours, least_hours, tuning.FROZEN_ROWS))
        return replace(self, fingerprint=fingerprint, changes=self.changes.after_news(tuning.FROZEN_ROWS))

    def with_values(self, readings: dict[str, tuple[float, float]], hours: float) -> "MissingReadings":
        """Each reading has its value, and the hours for which that may stay the same in any case."""
        last_changes = {}
        for name, (value, least_hours) in readings.items():
            last = self.last_changes.get(name) or LastChange(math.nan, Silence())
            since = last.since
            if value == last.value:
                last = LastChange(value, since.after_none(hours, least_hours, tuning.FROZEN_ROWS))
            elif not math.isnan(value):
                is_settled = since.heard >= tuning.FROZEN_ROWS and not since.spell.observations
                last = LastChange(value, since if is_settled else since.after_news(tuning.FROZEN_ROWS))
            last_changes[name] = last
        return replace(self, last_changes=last_changes)

    def is_stuck(self, name: str) -> bool:
        """Only a reading that used to change all the time. A coarse one may rest for days."""
        since = self.last_changes[name].since if name in self.last_changes else Silence()
        return since.is_lost and since.heard >= tuning.FROZEN_ROWS and since.longest < tuning.VOTERS

    def is_frozen(self, vibration: Floats) -> bool:
        """A logger or PLC often repeats the last value of a sensor that has died."""
        used_to_change = self.changes.heard >= tuning.FROZEN_ROWS
        return self.changes.is_lost and (used_to_change or not vibration.any())


def _least_rows(silence: Silence) -> int:
    """A reading that has come only once has not yet shown its pace."""
    return tuning.VOTERS if silence.heard > 1 else tuning.FROZEN_ROWS
