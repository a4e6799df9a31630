"""Remembers what size of message the broker will not take, and tells that from a bad link."""

import math
import time

_STRIKES = 5
_REMEMBER_S = 3600.0  # then larger ones are tried again, in case the limit was raised


class SizeLimit:
    """MQTT 5 says when a message is too large. A 3.1.1 broker just hangs up, as a bad link does.

    Hang-ups are therefore only a suspicion, which may cost a report its details but never the report.
    """

    def __init__(self) -> None:
        self._strikes: list[int] = []  # sizes
        self._refused = self._suspected = math.inf
        self._forget_at = 0.0

    def is_refused(self, size: int) -> bool:
        self._forget_if_due()
        return size >= self._refused

    def is_suspect(self, size: int) -> bool:
        self._forget_if_due()
        return size >= self._suspected

    def refused(self, size: int) -> None:
        self._refused, self._forget_at = min(size, self._refused), time.monotonic() + _REMEMBER_S

    def hung_up_on(self, size: int) -> None:
        """A connection worked until this message was on its way alone."""
        self._strikes.append(size)
        if len(self._strikes) >= _STRIKES:
            self._suspected, self._forget_at = min(self._strikes), time.monotonic() + _REMEMBER_S
            self._strikes = []

    def accepted(self, size: int) -> None:
        """A message as large got through, so the link was to blame."""
        self._strikes = [strike for strike in self._strikes if strike > size]
        if size >= self._suspected:
            self._suspected = math.inf

    def _forget_if_due(self) -> None:
        if time.monotonic() >= self._forget_at:
            self._refused = self._suspected = math.inf
