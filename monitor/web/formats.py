"""Machines and reports as the API's JSON and CSV. The names and their order are promised to users."""

from collections.abc import Sequence
from dataclasses import asdict

from monitor.web.alarms import alarm_json
from monitor.web.fleet import DetailedMachine, ShownMachine
from monitor.wording import iso_day, utc
from wearline.mqtt.payloads import Payload
from wearline.mqtt.report import only_details, summary_of
from wearline.mqtt.report_reading import ReceivedReport

_MACHINE_COLUMNS = ("site", "gateway", "machine", "stale", "missing", "gone")
_REPORT_COLUMNS = (
    *("time", "life", "age", "time_unit", "status", "alarm", "rul_mean", "rul_median", "rul_low", "rul_high"),
    *("failure_chance", "likely_part", "mode", "zone", "drift", "model"),
)
# Later columns come last, so that none moves.
LATER_REPORT_COLUMNS = ("stage", "why", "counts_to")
FLEET_COLUMNS = (
    *_MACHINE_COLUMNS,
    "last_contact",
    *_REPORT_COLUMNS,
    *("stage", "why", "display_name", "asset_number", "due", "counts_to"),
)
NUMBERED_REPORT_COLUMNS = ("epoch", "seq", *_REPORT_COLUMNS)


def machine_json(machine: ShownMachine) -> Payload:
    report = machine.report
    plain: Payload = {
        "id": machine.id,
        "site": machine.site,
        "gateway": machine.gateway,
        "machine": machine.machine,
        "epoch": machine.epoch,
        "observed_at": machine.observed_at,
        "contact_at": machine.contact_at,
        "interval_s": machine.interval_s,
        "disk": machine.disk,
        "missing": machine.missing,
        "gone": machine.gone,
        "online": machine.online,
        "takes_requests": machine.takes_requests,
        "report": {"alarm": report.alarm, "life": report.life} | summary_of(report.payload()),
    }
    if isinstance(machine, DetailedMachine):
        plain["details"] = only_details(report.payload())
    plain["stale"] = machine.stale
    plain["figures"] = machine.figures
    plain["explanation"] = machine.explanation
    plain["retired"] = machine.retired
    plain["name_shared"] = machine.name_shared
    plain["reset_at"] = machine.reset_at
    plain["alarm"] = machine.alarm
    plain["display_name"] = machine.display_name
    plain["asset_number"] = machine.asset_number
    plain["due_at"] = machine.due_at
    if isinstance(machine, DetailedMachine):
        plain["lives"] = [asdict(life) for life in machine.lives]
        plain["requests"] = [asdict(request) for request in machine.requests]
        plain["alarms"] = [alarm_json(alarm) for alarm in machine.alarms]
        plain["notes"] = [asdict(entry) for entry in machine.notes]
    return plain


def fleet_row(machine: ShownMachine) -> list[object]:
    own = [getattr(machine, column) for column in _MACHINE_COLUMNS]
    reported = [machine.alarm if column == "alarm" else getattr(machine.report, column) for column in _REPORT_COLUMNS]
    later = [machine.report.stage, machine.why, machine.display_name, machine.asset_number, iso_day(machine.due_at)]
    return [*own, utc(machine.contact_at), *reported, *later, machine.report.counts_to]


def report_row(report: ReceivedReport, feature_names: Sequence[str]) -> list[object]:
    """A cell is empty where the sender said nothing."""
    sent = report.payload()
    features = report.features or {}
    return [
        *map(sent.get, NUMBERED_REPORT_COLUMNS),
        *map(features.get, feature_names),
        *map(sent.get, LATER_REPORT_COLUMNS),
    ]
