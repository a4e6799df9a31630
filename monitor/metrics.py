"""The store in Prometheus's text format. Monitors that share a database give the same figures."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from monitor.messages import Handling
from monitor.store import views
from monitor.store.database import Database, StoreError, Transaction
from monitor.webhook import Delivery
from wearline.durations import seconds_in

_CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_MACHINE = ("site", "gateway", "machine")


@dataclass(frozen=True, eq=False)
class _Collected:
    families: list[Metric]

    def collect(self) -> list[Metric]:
        return self.families


def render_metrics(database: Database, subscriber_problem: str | None) -> tuple[bytes, str]:
    """The body and its content type. A database that is down is a figure too, not an error."""
    try:
        with database.transaction() as db:
            machines = views.machines(db)
            in_service = [machine for machine in machines if not machine.retired]
            families = [*_machines(in_service, time.time()), *_gateways(db, machines), *_totals(db)]
    except StoreError:
        families = []
    families += [
        GaugeMetricFamily("wearline_database_up", "1 if the store can be read", bool(families)),
        GaugeMetricFamily("wearline_receiving", "1 while reports can reach this monitor", subscriber_problem is None),
    ]
    registry = CollectorRegistry()
    registry.register(_Collected(families))
    return generate_latest(registry), _CONTENT_TYPE


def _machines(machines: list[views.MachineSummary], now: float) -> Iterator[Metric]:
    def gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
        return GaugeMetricFamily(f"wearline_{name}", meaning, labels=(*_MACHINE, *labels))

    rul_s = gauge("rul_seconds", "Remaining operating time: the median and its 90% interval", "bound")
    rul = gauge("rul", "The same, for a model that does not count in time", "bound", "unit")
    counts_to = gauge("rul_counts_to", "1, with where the remaining life ends: failure or level", "end")
    alarm = gauge("alarm_level", "0 ok, 1 watch, 2 plan, 3 act")
    status = gauge("status", "1, with the newest report's status", "status")
    data_age = gauge("data_age_seconds", "Time since the newest observation")
    missing = gauge("missing_reports", "Reports that are still being asked for")
    gone = gauge("gone_reports", "Reports that the gateway no longer holds")
    for machine in machines:
        names = [machine.site, machine.gateway, machine.machine]
        report = machine.report
        unit_s = seconds_in(report.time_unit)
        bounds = {"low": report.rul_low, "median": report.rul_median, "high": report.rul_high}
        for bound, figure in bounds.items():
            if figure is None:
                continue
            if unit_s:
                rul_s.add_metric([*names, bound], figure * unit_s)
            else:
                rul.add_metric([*names, bound, report.time_unit], figure)
        if report.counts_to:
            counts_to.add_metric([*names, str(report.counts_to)], 1)
        if report.stated_alarm is not None:
            alarm.add_metric(names, report.stated_alarm.rank)
        status.add_metric([*names, str(report.status)], 1)
        data_age.add_metric(names, max(now - machine.observed_at, 0.0))
        missing.add_metric(names, machine.missing)
        gone.add_metric(names, machine.gone)
    yield from (rul_s, rul, counts_to, alarm, status, data_age, missing, gone)


def _gateways(db: Transaction, machines: list[views.MachineSummary]) -> Iterator[Metric]:
    """One that is retired or renamed is offline for good, which is no fault."""
    former = {(each.site, each.gateway) for each in machines} | set(db.run("SELECT site, gateway FROM routes"))
    former -= {(each.site, each.gateway) for each in machines if not each.retired}
    online = GaugeMetricFamily("wearline_gateway_online", "1 while it is connected", labels=_MACHINE[:2])
    for is_online, *names in db.run("SELECT online, site, gateway FROM gateways"):
        if is_online or tuple(names) not in former:
            online.add_metric(names, is_online)
    yield online

    shared = GaugeMetricFamily("wearline_gateway_name_shared", "1 while two gateways have it", labels=_MACHINE[:2])
    for name in sorted({(each.site, each.gateway) for each in machines if each.name_shared}):
        shared.add_metric(name, 1)
    yield shared


def _totals(db: Transaction) -> Iterator[Metric]:
    counts = dict(db.run("SELECT name, value FROM counters"))
    messages = CounterMetricFamily("wearline_messages", "Messages from the broker", labels=["outcome"])
    for handling in Handling:
        messages.add_metric([handling.value], counts.get(handling.value, 0))
    yield messages

    meaning = "Attempts to deliver a change of alarm, and those given up"
    attempts = CounterMetricFamily("wearline_webhook", meaning, labels=["outcome"])
    for delivery in Delivery:
        attempts.add_metric([delivery.value], counts.get(delivery.counter, 0))
    yield attempts

    yield CounterMetricFamily("wearline_thinned_reports", "Old reports deleted", counts.get("thinned", 0))
    ((waiting,),) = db.run("SELECT count(*) FROM alarm_changes")
    yield GaugeMetricFamily("wearline_webhook_queue", "Changes of alarm that wait to be delivered", waiting)
