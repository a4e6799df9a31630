"""What `wearline check` tests of one machine: its model, its sensor and its joined sources."""

import math
import queue
import threading
from collections.abc import Iterator
from functools import partial

from agent.config.schema import MachineConfig, Reporting
from agent.runtime import clock
from agent.runtime.check_findings import Finding, Grade, finding_of
from agent.runtime.diagnosis_checks import blind_spots
from agent.runtime.join_feed import JoinFeed, Joins
from agent.runtime.machine import Machine
from agent.runtime.rows import problems_in_words, row_readings
from agent.runtime.sensor_doubts import doubts_about
from agent.runtime.setup import Setup, set_up, with_snapshot_length
from agent.storage.history import Columns
from agent.storage.machine_state import MachineState
from wearline.errors import InputError
from wearline.features.drivetrain import USUAL_SNAPSHOT_S
from wearline.health.detectors.zone import GUESSED_CLASS
from wearline.health.options import HealthOptions
from wearline.health.signals import map_signals
from wearline.mqtt.payloads import Payload
from wearline.mqtt.report import Report
from wearline.mqtt.report_reading import trusted_report
from wearline.snapshot import Row, Sample
from wearline.statuses import Fault, Status
from wearline.wording import quantity

_SENSOR_WAIT_S = 15.0
_JOIN_WAIT_S = 10.0
_VALUES_SHOWN = 20
_LONGEST_VALUE = 40
_DIGITS = 5
_KEEPS_ITS_ZONE_ALARM = (
    f"none is stated. It keeps the zone alarm of a {GUESSED_CLASS} machine, which it had before the upgrade, until "
    "you state its iso_class, or say none"
)
_HAS_NO_ZONE_ALARM = (
    f"none is stated, so its zone is that of a {GUESSED_CLASS} machine and raises no alarm by itself; state its "
    "iso_class, or say none"
)
_REMEDIES = {
    Fault.FLAT: "a channel does not change; check the wiring, or leave that channel out",
    Fault.NON_FINITE: "samples are not numbers; check the sensor and its scale",
    Fault.CLIPPED: "samples reach the sensor's range; widen the range",
    Fault.CLIPPED_SHAKING: "the sensor is driven into its range; look at the machine now, or widen the range",
    Fault.GAPPED: "samples were lost; lower the rate, use fewer channels, or set samples to a burst's length",
    Fault.SHORT: "the snapshot is shorter than the model's; check the source's samples",
    Fault.MISFIT: "the rate or channels are not the model's; change the source or train anew",
    Fault.STARTING: "the machine has just started; try again shortly",
    Fault.READINGS_MISSING: "readings are missing; check the sensor and the names of its fields",
    Fault.IDLE: "the machine seems idle; if it is running, check the mounting or lower idle_below",
}


def check_machine(
    machine: MachineConfig, reporting: Reporting, stored: MachineState | None, running: Payload | None
) -> Iterator[Finding]:
    """`running` is the status of the agent, if one runs."""
    try:
        setup = with_snapshot_length(set_up(machine), stored.recipe if stored else None)
    except (InputError, OSError) as error:
        yield Finding(Grade.FAIL, f"model and source of {machine.name}", str(error))
        return
    model = f"{setup.model.method} {setup.model_id}" if setup.model else "none; it is judged against its own baseline"
    yield Finding(Grade.OK, f"model of {machine.name}", model)
    reports: list[Report] = []  # the sensor's, if it gives one
    if running:  # a bus may take only one master, so the agent's own reports stand in
        yield finding_of(
            f"sensor of {machine.name}", partial(_sensor_in_use, running["newest"].get(machine.name), reports)
        )
    else:
        yield from _sources(setup, reporting, reports)
    if reports and (blind := blind_spots(setup, reports[0])):
        yield Finding(Grade.WARN, f"snapshots of {machine.name}", blind)
    if machine.iso_class is None and stored and stored.keeps_guessed_class and _has_zones(stored, reports):
        yield Finding(Grade.WARN, f"ISO class of {machine.name}", _KEEPS_ITS_ZONE_ALARM)
    elif machine.iso_class is None and reports and reports[0].zone:
        yield Finding(Grade.OK, f"ISO class of {machine.name}", _HAS_NO_ZONE_ALARM)


def _has_zones(stored: MachineState, reports: list[Report]) -> bool:
    """A machine that stands still just now shows no zone, so its readings must tell."""
    if stored.recipe or any(report.zone for report in reports):
        return True
    return map_signals(stored.row_readings, HealthOptions()).velocity.has_unit


def _sources(setup: Setup, reporting: Reporting, reports: list[Report]) -> list[Finding]:
    name = setup.config.name
    joins = Joins(setup.config)
    joins.start()
    try:
        joins.wait_for_first(_JOIN_WAIT_S)
        of_joins = [finding_of(f"joined source of {name}", partial(_joined, feed)) for feed in joins.feeds]
        return [finding_of(f"sensor of {name}", partial(_sensor, setup, reporting, joins, reports)), *of_joins]
    finally:
        joins.stop()


def _joined(feed: JoinFeed) -> tuple[bool, str]:
    joined = feed.over(0.0)
    values = _values_in_words(joined.row)
    doubts = [problems_in_words(joined.row, joined.troubles)]
    if not values and feed.trouble:
        raise InputError(feed.trouble)
    if not values:
        doubts.append("a value must be sent more often than max_age")
    if feed.vibration:
        doubts.append(f"{', '.join(feed.vibration)} is left out, as it would be taken for the machine's vibration")
    return not any(doubts), ". ".join(filter(None, [values, *doubts]))


def _values_in_words(row: Row) -> str:
    """So that a wrong scale or word order is seen at once."""
    words = []
    for name, value in row.values.items():
        if isinstance(value, str):
            words.append(f"{name} {value[:_LONGEST_VALUE]!r}")
        elif not math.isnan(value):
            words.append(f"{name} {quantity(value, row.units.get(name, ''), _DIGITS)}")
    more = len(words) - _VALUES_SHOWN
    return ", ".join(words[:_VALUES_SHOWN]) + (f" and {more} more" if more > 0 else "")


def _sensor(setup: Setup, reporting: Reporting, joins: Joins, reports: list[Report]) -> tuple[bool, str]:
    first: queue.SimpleQueue[Sample | Exception | None] = queue.SimpleQueue()
    stop = threading.Event()

    def read() -> None:
        try:
            first.put(next(setup.config.source.read(setup.wanted, "", stop), None))
        except Exception as error:
            first.put(error)

    wait_s = _SENSOR_WAIT_S + round(setup.drivetrain.snapshot_s - USUAL_SNAPSHOT_S)
    threading.Thread(target=read, daemon=True).start()
    try:
        sample = first.get(timeout=wait_s)
    except queue.Empty:
        raise InputError(f"nothing came within {wait_s:g} s; check its power, wiring and settings") from None
    finally:
        stop.set()
    if sample is None or isinstance(sample, Exception):
        raise InputError(str(sample or "the source is empty; check its path"))
    machine = Machine(setup, MachineState(setup.time_unit), reporting)
    report = machine.take(sample, clock.now(), joins.beside(sample)).report
    assert report
    reports.append(report)
    if isinstance(sample, Row):
        return _row_judged(setup, machine.state, report.fault, sample)
    recipe = setup.recipe_for(sample.layout, None)
    doubts = doubts_about(sample)
    if sample.shortfall and not recipe.fits_rate(sample.rate_hz):
        raise InputError(doubts[0])
    recipe.channel_order(sample.layout, "the sensor")
    levels = ", ".join(
        f"{name} {rms:.3g}" for name, rms in zip(sample.channels, sample.samples_g.std(axis=1), strict=True)
    )
    return _judged(report.fault, f"{sample.rate_hz:,.0f} Hz; RMS in g: {levels}", doubts)


def _row_judged(setup: Setup, state: MachineState, fault: Fault | None, row: Row) -> tuple[bool, str]:
    health_config = setup.health_config_for(Columns(row_readings(setup, state.row_readings), None))
    health_config.check_names("the row that came")
    roles = health_config.signals.described()
    if not (health_config.signals.has_signals or setup.model or setup.config.limits):
        raise InputError("no reading is recognised as vibration; name one under vibration_columns, or set limits")
    values = _values_in_words(row)
    doubts = [problems] if (problems := problems_in_words(row)) else []
    if not values:
        raise InputError(f"a row came with no reading in it: {problems}")
    description = f"a row came: {values}" + (f". It takes {roles}" if roles else "")
    if fault is Fault.IDLE and not setup.model:
        doubts.insert(0, _REMEDIES[fault])
        fault = None
    return _judged(None if setup.model else fault, description, doubts)


def _sensor_in_use(newest: Payload | None, reports: list[Report]) -> tuple[bool, str]:
    if newest is None:
        return False, "the running agent has not reported it yet; try again shortly"
    report = trusted_report(newest)
    reports.append(report)
    if report.status is Status.NO_SIGNAL:
        raise InputError(report.detail or "no signal; check its power and wiring")
    is_of_a_sample = report.features is not None or report.rate_share is not None or report.fault is not None
    doubts = [report.detail] if report.detail and is_of_a_sample else []
    return _judged(report.fault, f"in use by the running agent, which last reported it at {report.time}", doubts)


def _judged(fault: Fault | None, description: str, doubts: list[str]) -> tuple[bool, str]:
    if fault is None:
        return not doubts, ". Also, ".join([description, *doubts])
    if fault in (Fault.IDLE, Fault.STARTING, Fault.READINGS_MISSING):
        return False, ". Also, ".join([_REMEDIES[fault], *doubts])
    raise InputError(". Also, ".join([f"{fault}: {_REMEDIES[fault]}", *doubts]))
