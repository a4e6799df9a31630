"""One module for each `type` of source in the configuration.

Each has a class `Settings`: a frozen dataclass whose fields are the YAML keys and which fits `Source`.
"""

from collections.abc import Iterator
from threading import Event
from typing import Protocol

from firmware_bridge.snapshot import Layout, Snapshot


class Source(Protocol):
    def layout(self) -> Layout:
        """The shape of the snapshots to come, so that a misfit with the model is refused at start."""

    def read(self, position: int, stop: Event) -> Iterator[Snapshot]:
        """Snapshots after the first `position`, until they end or `stop` is set."""
