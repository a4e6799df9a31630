"""Decides which report shows a machine's present, and keeps track of how often it reports."""

import json

from monitor.messages import Message, Sender
from monitor.store.database import Transaction
from monitor.store.due_dates import next_due_date
from monitor.store.outlook import Duty, Outlook, settles_the_outlook
from monitor.store.packing import time_from, told_time
from monitor.store.working_set import MachineRecord, Stream
from wearline.mqtt.report_reading import ReceivedReport
from wearline.mqtt.topics import MessageKind
from wearline.statuses import Alarm

# How far one report can move the usual interval. It is quick to lengthen and slow to shorten,
# since a burst of reports should not make the next pause look stale.
_MOST_GROWTH = 4
_EXTRA_GROWTH_S = 1  # lets an interval near zero grow too
_LEAST_KEPT_SHARE = 0.8

_OLD_S = 60.0
_FASTER = 2  # than time passes; a gateway whose clock is merely behind keeps pace


def observation_time(message: Message, report: ReceivedReport, now: float) -> float:
    """Takes the earlier time when in doubt, so that old data never looks fresh.

    Only a gateway that admits its clock is unset, and is heard live, gets the time of arrival.
    """
    if report.clock is not None and not message.retained and message.kind is not MessageKind.RESENT:
        return now
    told_at = time_from(report.time)
    return now if told_at is None else max(min(told_at, now), 0.0)


def is_news(
    db: Transaction,
    machine: MachineRecord,
    stream: Stream | None,
    message: Message,
    report: ReceivedReport,
    observed_at: float,
) -> bool:
    """Whether this report should replace the machine's latest."""
    if machine.latest is None:
        return True
    if stream is None or report.seq is None:
        return not message.retained
    if stream.epoch == machine.epoch:
        return report.seq > (machine.seq or 0)
    if message.kind is MessageKind.RESENT or report.seq < stream.gaps.highest:
        return False
    is_made_later = told_time(report) > told_time(machine.latest)
    superseding = "SELECT 1 FROM streams WHERE machine_id = ? AND follows = ?"
    if not is_made_later and db.run(superseding, (machine.id, stream.epoch)):
        return False
    is_later = observed_at >= (machine.observed_at or 0)
    if message.kind is MessageKind.REPORT:
        # A backlog from a clock that is unset is dated by its arrival, and must not pass the state that came ahead.
        return is_later and (is_made_later or machine.stating_id in (None, stream.id))
    # A monitor that comes back is handed old states. But a new epoch may begin with a clock that has fallen back.
    newest = "SELECT max(id) FROM streams WHERE machine_id = ?"
    return message.retained or is_later or db.run(newest, (machine.id,)) == [(stream.id,)]


def note_pace(machine: MachineRecord, report: ReceivedReport, observed_at: float, now: float) -> None:
    """For a report that is about to be the latest: how much the machine has run, and whether this is a backlog."""
    former = machine.latest
    elapsed_s = observed_at - (machine.observed_at or 0.0)
    if now - observed_at > _OLD_S and elapsed_s > _FASTER * (now - (machine.contact_at or now)):
        machine.backlog_at = now
    if former and former.time_unit != report.time_unit:
        machine.duty = Duty()
    elif former and former.life == report.life and elapsed_s >= 0 and report.age >= former.age and not report.event:
        machine.duty = machine.duty.after(report.age - former.age, elapsed_s, report.time_unit)


def take_as_latest(machine: MachineRecord, stream: Stream | None, report: ReceivedReport, observed_at: float) -> None:
    if settles_the_outlook(report):
        machine.outlook = Outlook.of(report)
    machine.due = next_due_date(machine.due, report, observed_at, machine.outlook, machine.duty)
    if stream and stream.epoch == machine.epoch and report.seq and machine.seq and machine.observed_at:
        elapsed_s = max(observed_at - machine.observed_at, 0.0)
        spacing_s = elapsed_s / (report.seq - machine.seq)
        machine.interval_s = _next_interval_s(machine.interval_s, spacing_s)
    if stream:
        machine.epoch = stream.epoch
        machine.seq = report.seq
    if report.features is not None or _life_and_model(report) != _life_and_model(machine.latest):
        machine.details_from = report
    machine.latest = report
    machine.observed_at = observed_at


def queue_alarm_change(
    db: Transaction, sender: Sender, former: ReceivedReport | None, report: ReceivedReport, now: float
) -> None:
    """Leaves the webhook its body, if the alarm has changed."""
    former_alarm = former.alarm if former else Alarm.OK
    if report.alarm is former_alarm:
        return
    body = {
        "site": sender.site,
        "gateway": sender.gateway,
        "machine": sender.machine,
        "former_alarm": former_alarm,
        "alarm": report.alarm,
        "report": report.payload(),
    }
    db.run("INSERT INTO alarm_changes (body, attempts, due_at) VALUES (?, 0, ?)", (json.dumps(body), now))


def _next_interval_s(interval_s: float | None, spacing_s: float) -> float:
    if not interval_s:
        return spacing_s
    longest_s = _MOST_GROWTH * interval_s + _EXTRA_GROWTH_S
    shortest_s = _LEAST_KEPT_SHARE * interval_s
    return max(min(spacing_s, longest_s), shortest_s)


def _life_and_model(report: ReceivedReport | None) -> tuple[int | None, str | None]:
    """Details hold for one life under one model."""
    return (report.stated_life, report.model) if report else (None, None)
