"""One module for each `type` of source in the configuration.

Each has a class `Settings`: a frozen dataclass whose fields are the YAML keys and which fits `Source`.
`wanted` is the layout of the machine's model, if it has one; a live source takes its defaults from it.
"""

from collections.abc import Iterator
from threading import Event
from typing import Literal, Protocol

from firmware_bridge.snapshot import Layout, Sample


class Source(Protocol):
    @property
    def patience_s(self) -> float | None:
        """The silence after which a live source counts as hung and is opened anew. None for one that ends."""

    def layout(self, wanted: Layout | None) -> Layout | Literal["rows"] | None:
        """The shape of what will come, so that a misfit is refused at start. None if only the device can tell."""

    def read(self, wanted: Layout | None, bookmark: str, stop: Event) -> Iterator[Sample]:
        """What follows the bookmark, until `stop` is set. Raises InputError or OSError if the device fails."""
