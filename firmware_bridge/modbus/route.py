"""The way to a Modbus device: a serial port or a host."""

import os
from dataclasses import dataclass
from enum import StrEnum
from urllib.parse import urlsplit

from wearline.errors import InputError

_USUAL_PORT = 502


class Transport(StrEnum):
    TCP = "tcp"
    RTU = "rtu"
    RTU_OVER_TCP = "rtu+tcp"  # a converter that passes a serial line's bytes on as they are


class Parity(StrEnum):
    NONE = "none"
    EVEN = "even"
    ODD = "odd"


@dataclass(frozen=True)
class SerialFormat:
    baud: int
    parity: Parity
    stop_bits: int

    @property
    def parity_letter(self) -> str:
        return self.parity.name[0]

    def __str__(self) -> str:
        return f"{self.baud} baud 8{self.parity_letter}{self.stop_bits}"


@dataclass(frozen=True)
class Route:
    transport: Transport
    location: str  # a host, or a serial port's path
    port: int = 0

    @classmethod
    def of(cls, url: str) -> "Route":
        scheme, _, rest = url.partition("://")
        if scheme.casefold() == Transport.RTU and rest.startswith("/") and rest.isprintable():
            return cls(Transport.RTU, rest)
        try:
            parts = urlsplit(url)
            has_more = parts.path.strip("/") or parts.query or "@" in parts.netloc
            if parts.scheme in (Transport.TCP, Transport.RTU_OVER_TCP) and parts.hostname and not has_more:
                return cls(Transport(parts.scheme), parts.hostname, _USUAL_PORT if parts.port is None else parts.port)
        except ValueError:
            pass
        raise InputError("a Modbus url must look like tcp://HOST:PORT, rtu:///dev/ttyUSB0 or rtu+tcp://HOST:PORT")

    @property
    def is_serial(self) -> bool:
        return self.transport is Transport.RTU

    def resolved(self) -> "Route":
        """The same for every name of one serial port."""
        return Route(self.transport, os.path.realpath(self.location)) if self.is_serial else self

    def __str__(self) -> str:
        return self.location if self.is_serial else f"{self.location}:{self.port}"
