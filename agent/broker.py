"""Where a broker is and how to reach it."""

from dataclasses import dataclass
from urllib.parse import urlsplit

from firmware_bridge.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Broker:
    url: str

    def __post_init__(self) -> None:
        _ = self.address

    @property
    def address(self) -> tuple[str, int]:
        try:
            parts = urlsplit(self.url)
            if parts.scheme == "mqtt" and parts.hostname:
                return parts.hostname, parts.port or 1883
        except ValueError:
            pass
        raise InputError("the broker's url must look like mqtt://HOST:PORT")
