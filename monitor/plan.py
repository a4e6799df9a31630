"""What falls due, and when."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from monitor.store import views
from monitor.store.database import Transaction
from monitor.store.glances import Glance
from monitor.store.views import MachineSummary
from monitor.wording import part_in_words, reason_in
from wearline.statuses import Alarm, Stage


@dataclass(frozen=True)
class PlanItem:
    machine: MachineSummary

    @property
    def due_at(self) -> float | None:
        """None for an alarm that has no forecast behind it."""
        return self.machine.due_at

    @property
    def task(self) -> str:
        return task_for(self.machine)

    @property
    def reason(self) -> str:
        report = self.machine.report
        return " ".join(filter(None, [part_in_words(report) and f"{part_in_words(report)}.", reason_in(report)]))


def task_for(machine: MachineSummary) -> str:
    """A limit that is passed, or a rough figure at `watch`, is no ground for changing a part."""
    outlook = machine.outlook
    is_worn = outlook is not None or machine.report.stage is Stage.DAMAGED
    is_early = machine.report.alarm.rank <= Alarm.WATCH.rank and (outlook is None or outlook.is_rough)
    return "Replace" if is_worn and not is_early else "Inspect"


def falling_due(fleet: Iterable[Glance], until: float) -> list[Glance]:
    """The earliest first, and then those at `plan` that have no date."""
    due = [
        each
        for each in fleet
        if not each.is_retired and (each.level >= Alarm.PLAN.rank or (each.due_at is not None and each.due_at <= until))
    ]
    return sorted(due, key=lambda each: (math.inf if each.due_at is None else each.due_at, -each.level, each.id))


def plan_of(db: Transaction, fleet: Iterable[Glance], until: float, most: int | None = None) -> list[PlanItem]:
    return [PlanItem(each) for each in views.machines(db, [each.id for each in falling_due(fleet, until)[:most]])]
