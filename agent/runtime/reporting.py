"""Builds every report, and decides which observations are reported and in how much detail."""

import math
from dataclasses import dataclass
from itertools import islice

import numpy as np

from agent.config.schema import Reporting
from agent.runtime.sensor_doubts import shortfall_in_words
from agent.runtime.setup import Setup
from agent.storage.change import Change
from agent.storage.machine_state import MachineState, Moment
from agent.storage.outbox import Importance
from wearline.arrays import Floats
from wearline.findings import levels_by_name
from wearline.frozen import replace
from wearline.health.config import HealthConfig
from wearline.health.fixed_limits import fixed_limits
from wearline.health.verdict import Verdict
from wearline.model.update import reasons
from wearline.mqtt.payloads import time_label
from wearline.mqtt.report import MOST_LIMITS, UNSYNCHRONISED, EndedLife, Report, SensorFigures
from wearline.mqtt.values import LONGEST_NAME
from wearline.readings import written_value
from wearline.snapshot import Sample, Snapshot
from wearline.statuses import ALARMS, Alarm, Status
from wearline.wording import rounded

_CURVE_FAILED_SHARES = 1 - np.linspace(0.9, 0.1, 9)


@dataclass(frozen=True)
class Measurement:
    sample: Sample
    health_config: HealthConfig
    values: Floats


def bare_report(
    state: MachineState,
    moment: Moment,
    status: Status,
    alarm: Alarm,
    detail: str | None = None,
    ended: EndedLife | None = None,
) -> Report:
    """A report with no observation behind it, and so with no figures."""
    return Report(
        time=time_label(moment.wall_s),
        life=state.life,
        age=state.odometer.age,
        time_unit=state.time_unit,
        model=state.model_id,
        status=status,
        alarm=alarm,
        clock=None if _is_clock_sound(state.seen, moment) else UNSYNCHRONISED,
        detail=detail,
        event=status if status.is_event else None,
        ended=ended,
        stage=state.health.stage,
        onset_age=rounded(state.health.onset_age),
    )


def full_report(setup: Setup, state: MachineState, moment: Moment, measured: Measurement, verdict: Verdict) -> Report:
    prognosis = verdict.prognosis
    projection = verdict.projection
    curve = prognosis.curve.quantiles(_CURVE_FAILED_SHARES).tolist() if prognosis.curve else []
    readings = zip(measured.health_config.readings, measured.values.tolist(), strict=True)
    shortfall = measured.sample.shortfall if isinstance(measured.sample, Snapshot) else None
    return replace(
        bare_report(state, moment, prognosis.status, prognosis.alarm),
        detail=shortfall_in_words(shortfall) if shortfall else None,
        rate_share=round(shortfall.delivered_hz / shortfall.set_hz, 3) if shortfall else None,
        rul_mean=rounded(prognosis.rul_mean),
        rul_median=rounded(prognosis.rul_median),
        rul_low=rounded(prognosis.rul_low),
        rul_high=rounded(prognosis.rul_high),
        failure_chance=rounded(prognosis.failure_chance),
        replace_within=rounded(prognosis.replace_within),
        patterns=list(prognosis.patterns),
        curve=[rounded(time) for time in curve],
        mode=prognosis.mode or None,
        zone=verdict.zone,
        stage=verdict.stage,
        onset_age=rounded(verdict.onset_age),
        basis=verdict.basis,
        counts_to=verdict.counts_to,
        trend=verdict.trend,
        look_again_within=rounded(verdict.look_again_within),
        drift=verdict.drift,
        likely_part=verdict.likely_part,
        diagnosis=verdict.diagnosis,
        bearing=verdict.bearing,
        rpm=rounded(verdict.speed.rpm) if verdict.speed else None,
        speed_source=verdict.speed.source if verdict.speed else None,
        no_zone=verdict.no_zone,
        shaft_levels=levels_by_name(verdict.shaft_levels) if verdict.shaft_levels else None,
        untested_hint=verdict.hint,
        planning_time=rounded(setup.model.planning_time) if setup.model else None,
        why=verdict.why,
        reasons=reasons(prognosis, setup.model) if setup.model else [],
        modes={mode: round(chance, 3) for mode, chance in prognosis.modes.items()} or None,
        drift_feature=verdict.leading.reading if verdict.leading else None,
        levels=_levels(verdict),
        limits=_limits(measured.health_config, verdict),
        end_level={projection.level.title[:LONGEST_NAME]: rounded(projection.end)} if projection else None,
        features={reading.name: written_value(reading, value) for reading, value in readings},
        recipe=measured.health_config.recipe,
        sensor=_sensor_figures(measured.sample),
        covariates=setup.config.covariates or None,
    )


def _levels(verdict: Verdict) -> dict[str, list[float | None]] | None:
    """What the judgement compares, for drawing: the projected level, the overall one, and last a raised signal."""
    shown = [verdict.projection.level] if verdict.projection else []
    if verdict.level:
        shown.append(verdict.level)
    leading = verdict.leading
    if leading and (not shown or leading.value > leading.ceiling or leading.reading == verdict.reading_behind_alarm):
        shown.append(leading)
    levels = {}
    for level in shown:
        figures = (level.value, level.bottom, level.usual, level.ceiling, *level.limits)
        levels[level.title[:LONGEST_NAME]] = [float(f"{each:.4g}") if math.isfinite(each) else None for each in figures]
    return levels or None


def _limits(health_config: HealthConfig, verdict: Verdict) -> dict[str, list[float | None]] | None:
    limits = islice(fixed_limits(health_config, has_zones=verdict.zone is not None).items(), MOST_LIMITS)
    return {name: [rounded(steps.get(alarm)) for alarm in ALARMS[1:]] for name, steps in limits} or None


def _sensor_figures(sample: Sample) -> SensorFigures | None:
    if not isinstance(sample, Snapshot):
        return None
    return SensorFigures(rounded(sample.rate_hz), sample.gaps, sample.overruns, sample.retries)


def _is_clock_sound(seen: Moment | None, moment: Moment) -> bool:
    has_gone_back = seen is not None and seen.boot != moment.boot and moment.wall_s < seen.wall_s
    return moment.synchronised and not has_gone_back


class ReportSchedule:
    """Holds routine reports to the configured intervals. Any change of status or alarm goes at once, in full."""

    def __init__(self, intervals: Reporting) -> None:
        self._intervals = intervals
        self._reported_at_s = -math.inf
        self._detailed_at_s = -math.inf

    def make_due(self, with_details: bool) -> None:
        self._reported_at_s = -math.inf
        if with_details:
            self._detailed_at_s = -math.inf

    def change_for(self, name: str, state: MachineState, report: Report, uptime_s: float) -> Change:
        is_new_alarm = report.alarm != state.reported_alarm
        is_news = is_new_alarm or report.status != state.reported_status
        state = state.having_reported(Status(report.status), report.alarm)
        if not is_news and uptime_s - self._reported_at_s < self._intervals.report_interval:
            return Change(name, state)

        self._reported_at_s = uptime_s
        with_details = is_news or uptime_s - self._detailed_at_s >= self._intervals.detail_interval_s
        if with_details:
            self._detailed_at_s = uptime_s

        if is_new_alarm:
            importance = Importance.EVENT
        elif is_news or report.alarm is not Alarm.OK:
            importance = Importance.ALARMED
        else:
            importance = Importance.ROUTINE
        return Change(name, state, report, importance, with_details=with_details)
