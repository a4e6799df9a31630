"""What the agent asks of a source. docs/writing-a-source.md shows how to write one."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from threading import Event

from wearline.snapshot import Layout, Sample


class Source(ABC):
    """The base of a dataclass whose fields are the keys under `source:` in the configuration.

    A subclass sets `gives` and `patience_s`, as class attributes or properties, and has a `read`.
    `wanted` is the layout of the machine's model. It is None without a model, and for a model of rows.
    """

    @property
    @abstractmethod
    def gives(self) -> type[Sample]:
        """`Snapshot` for vibration, or `Row` for process readings."""

    @property
    @abstractmethod
    def patience_s(self) -> float | None:
        """The silence after which a live source counts as hung and is opened anew. None for one that ends."""

    @abstractmethod
    def read(self, wanted: Layout | None, bookmark: str, stop: Event) -> Iterator[Sample]:
        """Yields what follows the bookmark, until `stop` is set. Raises InputError or OSError if the device fails."""

    def layout(self, wanted: Layout | None) -> Layout | None:
        """Tells the shape of the snapshots to come, so that a misfit is refused at start. None if unknown."""
        return None

    def counts_age_in(self) -> str:
        """The unit of the rows' ages where no model sets it."""
        return "hours"

    def declared_readings(self) -> Mapping[str, str] | None:
        """The unit of each reading that the rows will have, by name, or "" for none. None if only the rows can tell."""
        return None

    def check_fit(self, units: Mapping[str, str], time_unit: str) -> None:
        """Raises InputError at start if the rows to come cannot feed a model with these readings and units."""
        return
