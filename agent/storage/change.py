"""What one step does to a machine, and which changes give way when too many wait for the disk."""

from dataclasses import dataclass

from agent.storage.history import HistoryRow, RowMove
from agent.storage.machine_state import MachineState
from agent.storage.outbox import Importance
from wearline.mqtt.payloads import Payload
from wearline.mqtt.report import Report, without_details


@dataclass(frozen=True)
class Change:
    machine: str
    state: MachineState
    report: Report | None = None
    importance: Importance = Importance.ROUTINE
    row: HistoryRow | None = None
    age_correction: float = 0.0  # for the rows that this life already has
    with_details: bool = True
    begins_epoch: bool = False  # within one, `life` never falls
    moved_rows: RowMove | None = None
    before_replacement: MachineState | None = None  # kept, so that the replacement can be undone
    may_wait: bool = False  # an observation that nobody is told of
    earlier_rows: tuple[HistoryRow, ...] = ()  # of such observations, which waited for this change

    @property
    def payload(self) -> Payload | None:
        """The report as it is sent, still without its `epoch` and `seq`."""
        if self.report is None:
            return None
        payload = self.report.payload()
        return payload if self.with_details else without_details(payload)


def thinned(held: list[Change]) -> list[Change]:
    """Drops every second one of the least important changes in the older half.

    Each machine's latest change stays, as it holds that machine's state. None has a `seq` yet, so no gap shows.
    """
    latest = {change.machine: position for position, change in enumerate(held)}
    older = [position for position in range(len(held) // 2) if latest[held[position].machine] != position]
    least = min((held[position].importance for position in older), default=None)
    least_important = [position for position in older if held[position].importance == least]
    dropped = set(least_important[::2])
    return [change for position, change in enumerate(held) if position not in dropped]
