"""Recognises a message that the broker will never take, and tells that from a bad link."""

import time

_NEVER = (0x90, 0x95, 0x99)  # invalid topic, too large, invalid payload
_STRIKES = 5
_REMEMBER_S = 3600.0


class Refusals:
    """Brokers refuse an oversized message by a reason code that paho cannot read, or by hanging up.

    So the evidence is five connections that worked until one message was on its way alone, and no
    message as large accepted in between.
    """

    def __init__(self) -> None:
        self._suspects: list[int] = []  # sizes
        self._too_large: tuple[int, float] | None = None

    def is_too_large(self, size: int) -> bool:
        return self._too_large is not None and size >= self._too_large[0] and time.monotonic() < self._too_large[1]

    def hung_up_on(self, size: int) -> None:
        self._suspects.append(size)
        if len(self._suspects) >= _STRIKES:
            self._too_large = (min(self._suspects), time.monotonic() + _REMEMBER_S)
            self._suspects = []

    def accepted(self, size: int) -> None:
        """A message as large got through, so the link was to blame."""
        self._suspects = [suspect for suspect in self._suspects if suspect > size]


def is_final(reason_code: int) -> bool:
    """Any other refusal, such as an ACL's or a quota's, can be mended, and so is retried for ever."""
    return reason_code in _NEVER
