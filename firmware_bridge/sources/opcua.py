"""Rows of readings from an OPC UA server, such as a PLC's. It only ever reads."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from threading import Event
from typing import TYPE_CHECKING

from firmware_bridge.opcua.access import Access
from firmware_bridge.opcua.nodes import Node, NodeName
from firmware_bridge.rows.conversion import Missing, Value
from firmware_bridge.rows.polling import Polled
from firmware_bridge.rows.sharing import Shared
from wearline.durations import Seconds
from wearline.errors import InputError
from wearline.options import option
from wearline.snapshot import Layout, Row

if TYPE_CHECKING:
    from firmware_bridge.opcua.session import Session

_SESSIONS: "Shared[Session]" = Shared()


@dataclass(frozen=True, kw_only=True)
class Settings(Access, Polled):
    nodes: dict[str, Node]  # by the reading's name
    timeout: Seconds = option(Seconds(10), "the longest wait for an answer", minimum=0.1, maximum=60)

    def __post_init__(self) -> None:
        self.check_access()
        if not self.nodes:
            raise InputError('nodes is empty; name a reading like `speed: {node: "ns=2;s=Pump.Speed", unit: rpm}`')
        super().__post_init__()

    @property
    def conversions(self) -> dict[str, Node]:
        return self.nodes

    def check_fit(self, units: Mapping[str, str], time_unit: str) -> None:
        """A missing extra, secret or certificate shows at start."""
        super().check_fit(units, time_unit)
        import firmware_bridge.opcua.session  # noqa: F401
        from firmware_bridge.opcua.certificates import load_credentials

        load_credentials(self)

    def read(self, wanted: Layout | None, bookmark: str, stop: Event) -> Iterator[Row]:
        from firmware_bridge.opcua.session import Session

        with _SESSIONS.use((self.identity, self.timeout), lambda: Session(self, self.timeout)) as session:
            yield from self.rows(lambda: self._values(session), bookmark, stop)

    def _values(self, session: "Session") -> dict[str, Value]:
        answers = session.read([NodeName.of(each.node) for each in self.nodes.values()])
        return {
            title: raw if isinstance(raw, Missing) else node.of(raw, self.non_values)
            for (title, node), raw in zip(self.nodes.items(), answers, strict=True)
        }
