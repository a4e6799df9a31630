"""One machine: from a sample to its next state and its report. No I/O; the time is passed in."""

from agent.config.schema import Reporting
from agent.evidence.making import Candidate
from agent.evidence.occasions import occasions
from agent.runtime.ageing import AgeCounter
from agent.runtime.joined import NOTHING_JOINED, Joined, with_joined_speed
from agent.runtime.reporting import Measurement, ReportSchedule, bare_report, full_report
from agent.runtime.rows import (
    failed_readings,
    merged,
    problems_in_words,
    row_readings,
    row_values,
    tells_nothing,
    with_new_readings,
)
from agent.runtime.setup import Setup
from agent.storage.change import Change
from agent.storage.history import Columns, HistoryRow
from agent.storage.machine_state import MachineState, Moment
from agent.storage.outbox import Importance
from wearline.features.catalogue import feature_readings
from wearline.features.extract import observe
from wearline.features.recipe import Recipe
from wearline.frozen import replace
from wearline.health.config import HealthConfig
from wearline.health.state import Rebaseline, rebaselined
from wearline.health.step import step
from wearline.health.verdict import Verdict
from wearline.readings import Observation, Reading
from wearline.snapshot import MIN_SNAPSHOT_SAMPLES, Row, Sample, Snapshot
from wearline.statuses import Alarm, Basis, Fault, Status, highest

_LONGEST_DETAIL = 300  # characters
_AGE_UNKNOWN = "Its age was lost with the gateway's database, so set initial_age or record a replacement."


class Machine:
    def __init__(self, setup: Setup, state: MachineState, reporting: Reporting) -> None:
        self.name = setup.config.name
        self.setup = setup
        self.state = state
        self.candidates: list[Candidate] = []  # what the last sample may be kept as
        self.missing = ""  # which of the last sample's readings, and why
        self._schedule = ReportSchedule(reporting)
        self._ages = AgeCounter(counts_downtime=setup.config.downtime == "running")
        self._recipe: Recipe | None = None  # settled by the first whole snapshot
        self._health_config: HealthConfig | None = None  # for the readings of the last sample

    def take(self, sample: Sample, moment: Moment, joined: Joined = NOTHING_JOINED) -> Change:
        if isinstance(sample, Snapshot):
            health_config, observation = self._observe_snapshot(sample, joined.row)
            recorded_age = None if sample.age_s is None else observation.age
        else:
            health_config, observation = self._observe_row(sample, joined.row)
            recorded_age = sample.age

        state = self.state
        named = merged([sample, joined.row]) if isinstance(sample, Row) else joined.row
        wall_s = moment.wall_s if self._is_of_now(sample, moment) else observation.wall_s
        is_running_time = observation.is_running_time or observation.wall_s is None  # not counted from that date
        failed = failed_readings(health_config, named)
        observation = replace(observation, wall_s=wall_s, is_running_time=is_running_time, failed=failed)

        def aged(screened: Observation) -> Observation:
            nonlocal state
            was_at_rest = health_config.was_at_rest(screened, state.running)
            state = self._ages.aged(state, recorded_age, screened.fault, moment, was_at_rest)
            return replace(screened, age=state.odometer.age)

        health, observation, verdict = step(health_config, state.health, observation, aged)
        if state.age_lost and verdict.basis is Basis.MODEL:
            verdict = _with_age_unknown(verdict)

        columns = Columns(health_config.readings, health_config.recipe)
        report = full_report(self.setup, state, moment, Measurement(sample, health_config, observation.values), verdict)
        self.missing = problems_in_words(named, joined.troubles)
        if self.missing:
            report = replace(report, detail=_printable(". ".join(filter(None, [report.detail, self.missing]))))
        is_news = health.stage is not state.health.stage or health.likely_part != state.health.likely_part
        state = replace(state, health=health, bookmark=sample.bookmark, seen=moment)
        self.candidates = []
        if isinstance(sample, Snapshot):
            evidence, ids = occasions(state.evidence, health, verdict, self.setup.model, moment)
            state = replace(state, evidence=evidence)
            self.candidates = [Candidate(each, sample, report, self.setup.drivetrain) for each in ids]
        if is_news:
            self._schedule.make_due(with_details=True)
        change = self._schedule.change_for(self.name, state, report, moment.uptime_s)
        # Evidence is kept in files, under ids that the stored state must know.
        may_wait = change.report is None and state.evidence == self.state.evidence
        # Of a standstill or a dead snapshot source, the first observation says all that a replay needs.
        is_more_of_the_same = observation.fault is not None and report.status is self.state.reported_status
        self.state = change.state
        if is_more_of_the_same and not _may_judge_other_readings(health_config, observation):
            return replace(change, may_wait=may_wait)
        taken_s = moment.wall_s if wall_s is None else wall_s
        row = HistoryRow(state.life, columns, observation, taken_s, is_sound=report.fault is None)
        return replace(change, row=row, may_wait=may_wait)

    def switch_to(self, setup: Setup) -> None:
        self.setup = setup
        self._recipe = None
        self._health_config = None
        self._schedule.make_due(with_details=True)

    def lose_signal(self, reason: str, moment: Moment) -> Change:
        alarm = highest(self.state.reported_alarm, Alarm.WATCH)  # a dead sensor must not read as a sound machine
        report = bare_report(self.state, moment, Status.NO_SIGNAL, alarm, reason[:_LONGEST_DETAIL])
        self._schedule.make_due(with_details=False)
        change = self._schedule.change_for(self.name, self.state, report, moment.uptime_s)
        self.state = change.state
        return replace(change, importance=max(change.importance, Importance.ALARMED))

    def _observe_snapshot(self, snapshot: Snapshot, joined: Row) -> tuple[HealthConfig, Observation]:
        recipe = self._recipe or self._choose_recipe(snapshot)
        features = feature_readings(recipe)
        if not self.setup.config.joins:
            return self._health_config_for(Columns(features, recipe)), observe(recipe, snapshot, self.setup.drivetrain)
        health_config = self._health_config_for(Columns((*features, *self._named_readings(Row({}), joined)), recipe))
        values = row_values(health_config, joined, first=len(features))
        observation = observe(recipe, with_joined_speed(snapshot, health_config.signals, values), self.setup.drivetrain)
        values[: len(features)] = observation.values
        return health_config, replace(observation, values=values)

    def _choose_recipe(self, snapshot: Snapshot) -> Recipe:
        """A damaged first snapshot must not fix the shape of all that follow."""
        layout = snapshot.layout
        former = self.state.recipe
        is_whole = layout.samples >= MIN_SNAPSHOT_SAMPLES and not (snapshot.gaps or snapshot.overruns)
        if not is_whole:
            layout = former.layout if former else replace(layout, samples=max(layout.samples, MIN_SNAPSHOT_SAMPLES))
        recipe = self.setup.recipe_for(layout, former)
        if is_whole:
            self._recipe = recipe
        self.state = replace(self.state, recipe=recipe)
        if former and not _is_same_sensor(former, recipe):
            health = rebaselined(self.state.health, Rebaseline.RESET)
            self.state = replace(self.state, health=health, evidence=None)
        return recipe

    def _observe_row(self, row: Row, joined: Row) -> tuple[HealthConfig, Observation]:
        health_config = self._health_config_for(Columns(self._named_readings(row, joined), None))
        values = row_values(health_config, merged([row, joined]))
        # Neither a model nor a joined reading may speak for a sensor that itself says that it has no value.
        fault = Fault.READINGS_MISSING if self.setup.is_live and tells_nothing(health_config, row, values) else None
        return health_config, Observation(0.0, values, fault, wall_s=row.wall_s, is_running_time=row.is_running_time)

    def _named_readings(self, own: Row, joined: Row) -> tuple[Reading, ...]:
        known = with_new_readings(self.setup, self.state.row_readings, own, joined)
        self.state = replace(self.state, row_readings=known)
        return row_readings(self.setup, known)

    def _health_config_for(self, columns: Columns) -> HealthConfig:
        former = self._health_config
        if former and former.recipe is columns.recipe and former.readings == columns.readings:
            return former
        self._health_config = self.setup.health_config_for(columns, self.state.keeps_guessed_class)
        return self._health_config

    def _is_of_now(self, sample: Sample, moment: Moment) -> bool:
        """Whether the gateway's clock dates the sample. It does not for a replay, or a logger's old file."""
        is_recorded = sample.age_s is not None if isinstance(sample, Snapshot) else sample.wall_s is not None
        return self.setup.is_live and not is_recorded and moment.synchronised


def _may_judge_other_readings(health_config: HealthConfig, observation: Observation) -> bool:
    has_others = bool(health_config.options.limits) or len(health_config.groups) > 1
    return has_others and observation.fault is not Fault.IDLE


def _is_same_sensor(former: Recipe, recipe: Recipe) -> bool:
    """Levels can be compared across snapshot lengths, but not across sample rates or numbers of channels."""
    return former.fits_rate(recipe.layout.rate_hz) and len(former.layout.channels) == len(recipe.layout.channels)


def _printable(text: str) -> str:
    """A device's words may be anything."""
    return "".join(each if each.isprintable() else " " for each in text[:_LONGEST_DETAIL])


def _with_age_unknown(verdict: Verdict) -> Verdict:
    former = verdict.prognosis
    prognosis = replace(former, status=Status.AGE_UNKNOWN, rul_low=0.0, alarm=highest(Alarm.WATCH, former.alarm))
    return replace(verdict, prognosis=prognosis, why=_AGE_UNKNOWN if former.alarm is Alarm.OK else verdict.why)
