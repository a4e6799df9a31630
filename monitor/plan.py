"""What falls due, and when."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from monitor.store import views
from monitor.store.database import Transaction
from monitor.store.due_dates import LASTING_S
from monitor.store.glances import Glance
from monitor.store.views import MachineSummary
from monitor.wording import day_in_words, due_in_words, iso_day, part_in_words, reason_in, span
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

    @property
    def expected_end(self) -> str:
        """Empty without a forecast."""
        machine = self.machine
        outlook = machine.outlook
        if outlook is None or not (likeliest := machine.date_at(outlook.median)):
            return ""
        if outlook.is_to_a_level and outlook.high <= machine.report.age:
            return ""  # its reason says that it is past its end
        end = "Its end level" if outlook.is_to_a_level else "Failure"
        doubt = ", but that is rough" if outlook.is_rough else ""
        return f"{end} is likeliest around {day_in_words(likeliest)}{doubt}."


def date_notes(machine: MachineSummary, now: float) -> list[str]:
    """What a planner should know of the due date, beside the date itself."""
    due = machine.due
    notes = []
    if due.look_again_age is not None:
        within = span(max(due.look_again_age - machine.report.age, 0.0), machine.report.time_unit)
        when = due_in_words(machine.look_again_at, now) if machine.look_again_at else f"within {within}"
        notes.append(f"Its level has stopped rising. Look again {when}.")
    if due.at is not None and due.at < now and iso_day(due.at) != iso_day(now):
        notes.append(f"It has been due since {day_in_words(due.at)}.")
    if due.moved_from is not None and due.moved_at is not None:
        move = "was lifted"
        if due.at is not None:
            move = "came forward" if due.at < due.moved_from else "moved back"
        notes.append(f"The date {move} on {day_in_words(due.moved_at)}. It was {day_in_words(due.moved_from)}.")
    if due.at is not None and due.later_since is not None:
        until = day_in_words(due.later_since + LASTING_S)
        notes.append(f"It looks better now. If that holds until {until}, the date moves.")
    return notes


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
