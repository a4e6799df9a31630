"""Follows a counter of operating time, such as a PLC's hour meter. No I/O."""

from dataclasses import dataclass, field

_ROWS_TO_BELIEVE_A_RESET = 3


@dataclass
class Counter:
    """The agent adds a restarted counter to the age reached, so a late row or a glitch must not pass for a restart."""

    last: float | None = None
    _fallen: list[float] = field(default_factory=list)

    def moves_to(self, age: float) -> bool:
        """Whether this age is believed."""
        if self.last is not None and age < self.last:
            rising = [former for former in self._fallen if former < age]
            self._fallen = [*rising, age] if age < self.last / 2 else []
            if len(self._fallen) < _ROWS_TO_BELIEVE_A_RESET:
                return False
        self.last = age
        self._fallen = []
        return True
