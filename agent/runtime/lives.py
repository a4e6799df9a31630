"""What happens to a machine between observations: a new baseline, a new model, a restart. No I/O."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from agent.runtime.reporting import bare_report
from agent.runtime.rows import row_readings
from agent.runtime.setup import Setup
from agent.storage.change import Change
from agent.storage.history import Columns, HistoryRow
from agent.storage.machine_state import MachineState, Moment
from agent.storage.outbox import Importance
from agent.storage.upgrade import with_axes_told_apart
from wearline.arrays import Floats
from wearline.durations import Seconds
from wearline.errors import InputError
from wearline.features.catalogue import feature_readings
from wearline.health import tuning
from wearline.health.config import HealthConfig
from wearline.health.detectors.model import MODEL
from wearline.health.detectors.registry import DETECTORS
from wearline.health.gate.admission import GateState
from wearline.health.odometer import Odometer
from wearline.health.state import Health, Rebaseline, rebaselined, with_ages_moved
from wearline.health.step import step
from wearline.model.update import State
from wearline.mqtt.report import Report
from wearline.readings import Observation, Reading, category_code
from wearline.statuses import Alarm, Status, highest

REBASELINED = {
    Rebaseline.ACCEPT: "the present vibration is accepted as normal",
    Rebaseline.RESET: "the baseline is being learnt anew",
}


def state_reset(name: str, state: MachineState, moment: Moment, detail: str) -> Change:
    return event(name, state, bare_report(state, moment, Status.STATE_RESET, state.reported_alarm, detail))


def renamed(name: str, state: MachineState, moment: Moment, former: str) -> Change:
    detail = f"it goes on with the life of '{former}'"
    return event(name, state, bare_report(state, moment, Status.RENAMED, state.reported_alarm, detail))


def retired(name: str, state: MachineState, moment: Moment) -> Change:
    return event(name, state, bare_report(state, moment, Status.RETIRED, Alarm.OK))


def event(name: str, state: MachineState, report: Report) -> Change:
    return Change(name, state.having_reported(Status(report.status), report.alarm), report, Importance.EVENT)


def with_new_baseline(name: str, state: MachineState, moment: Moment, how: Rebaseline) -> Change:
    if state.lacks_baseline and how is Rebaseline.ACCEPT:
        raise InputError(f"'{name}' has no baseline since the upgrade; start the agent and try again")
    try:
        health = rebaselined(state.health, how)
    except InputError as error:
        raise InputError(f"'{name}': {error}") from None
    state = replace(state, health=health, lacks_baseline=False, evidence=None)
    alarm = highest(health.alarm, Alarm.WATCH if _has_dead_sensor(state) else Alarm.OK)
    return event(name, state, bare_report(state, moment, Status.REBASELINED, alarm, REBASELINED[how]))


def _has_dead_sensor(state: MachineState) -> bool:
    status = state.reported_status
    return status is Status.NO_SIGNAL or bool(status and status.fault and status.fault.hides_motion)


def after_loss(setup: Setup, rows: Sequence[HistoryRow]) -> MachineState:
    """For a machine whose state was not rescued. Its last life's rows may still know the age."""
    life = rows[-1].life if rows else 1
    if not setup.is_live:  # a replay starts over, and brings its own ages
        return MachineState(setup.time_unit, life=life + bool(rows))
    odometer = Odometer(rows[-1].age if rows else setup.initial_age)
    state = MachineState(setup.time_unit, life=life, odometer=odometer, initial_age=setup.initial_age)
    return replace(state, age_lost=not rows, lacks_baseline=True)


def with_initial_age(state: MachineState, setup: Setup) -> MachineState:
    """The configured age belongs to the part that was in place first. Correcting it corrects that part's age."""
    if setup.initial_age == state.initial_age:
        return state
    if state.life > 1 and not state.age_lost:
        return replace(state, initial_age=setup.initial_age)
    odometer = state.odometer.after(max(setup.initial_age - state.initial_age, -state.odometer.age))
    health = with_ages_moved(state.health, odometer.age - state.odometer.age)
    return replace(state, odometer=odometer, health=health, initial_age=setup.initial_age, age_lost=False)


def with_history_replayed(state: MachineState, setup: Setup, rows: Iterable[HistoryRow]) -> MachineState:
    """For a changed model: the age stays, and the model's memory is rebuilt from the life so far."""
    if state.time_unit != setup.time_unit and state.odometer.age:
        raise InputError(
            f"'{setup.config.name}' has aged in {state.time_unit}, but its model counts {setup.time_unit}; "
            "train in the same unit, or start a new life with `wearline replaced`"
        )
    state = replace(state, time_unit=setup.time_unit, model_id=setup.model_id)
    if setup.model is None:  # its alarm stands until the machine is next seen running
        former = state.health.detectors.of(MODEL)
        return replace(state, health=state.health.with_model_state(State(alarm=former.alarm))) if former else state
    rows = list(rows)
    health_config = _config_for_replay(state, setup, rows)
    replayed = _replayed(health_config, Health(), rows)
    return replace(state, health=state.health.with_model_state(replayed.model_state))


def with_baseline_rebuilt(
    state: MachineState, setup: Setup, rows: Sequence[HistoryRow], goes_on: bool = False
) -> MachineState:
    """Judges recorded rows again: afresh, or on from the state's own judgement. The model's memory stays as it is."""
    health = state.health if goes_on else Health()
    if rows:
        health_config = replace(_config_for_replay(state, setup, rows), model=None)
        if _is_short_history_of_0_1(health_config, rows):
            health_config = replace(health_config, options=replace(health_config.options, learning_time=Seconds(0)))
        health = _replayed(health_config, health, rows)
    if model_state := state.health.detectors.of(MODEL):
        health = health.with_model_state(model_state)
    return replace(state, health=health, lacks_baseline=False)


def _is_short_history_of_0_1(health_config: HealthConfig, rows: Sequence[HistoryRow]) -> bool:
    """That release learnt from its first rows alone. Learning for a week instead would take in a standing alarm."""
    hours = (rows[-1].age - rows[0].age) * (health_config.hours_per_age or 0.0)
    return rows[-1].wall_s is None and hours < tuning.YOUTH * health_config.learning_hours(rows[-1].observation)


def with_detectors_rebuilt(state: MachineState, setup: Setup, rows: Sequence[HistoryRow]) -> MachineState:
    """For those whose stored state is of another version. `rows` are those of the last life that has any."""
    health_config = _config_for_replay(state, setup, rows)
    health = with_axes_told_apart(state.health, health_config, list(_in_columns(rows, health_config)))
    afresh = Health(GateState(age_correction=health.gate.age_correction))
    rebuilt = _replayed(health_config, afresh, [row for row in rows if row.life == state.life]).detectors
    detectors = replace(health.detectors, outdated=())
    for detector in DETECTORS:
        if detector.name in health.detectors.outdated:
            detectors = detectors.with_state(detector, rebuilt.of(detector))
    return replace(state, health=replace(health, detectors=detectors, before_jolt=None))


def _config_for_replay(state: MachineState, setup: Setup, rows: Sequence[HistoryRow]) -> HealthConfig:
    """With the readings that the next sample will have, as far as they are known."""
    recipe = state.recipe or (rows[-1].columns.recipe if rows else None)
    if recipe:
        recipe = setup.recipe_for(recipe.layout, recipe)
    elif setup.model:
        recipe = setup.model.recipe
    features = feature_readings(recipe) if recipe else ()
    named = state.row_readings
    if rows and not named:
        last = rows[-1].columns
        named = last.readings[len(feature_readings(last.recipe)) :] if last.recipe else last.readings
    columns = Columns((*features, *row_readings(setup, named)), recipe)
    return setup.health_config_for(columns, state.keeps_guessed_class)


def _replayed(health_config: HealthConfig, health: Health, rows: Iterable[HistoryRow]) -> Health:
    for observation in _in_columns(rows, health_config):
        health = step(health_config, health, observation).health
    return health


def _in_columns(rows: Iterable[HistoryRow], health_config: HealthConfig) -> Iterator[Observation]:
    columns = Columns(health_config.readings, health_config.recipe)
    for row in rows:
        observation = row.observation
        values = values_as(row, columns)
        if values is None or (np.isnan(values).all() and not np.isnan(observation.values).all()):
            continue
        if health_config.is_live and not observation.is_screened:  # an earlier release kept only when it was taken
            observation = replace(observation, wall_s=row.wall_s)
        yield replace(observation, values=values)


def values_as(row: HistoryRow, columns: Columns) -> Floats | None:
    """A stored row in other columns, NaN where it has none. None if it came from snapshots of another shape."""
    if row.columns == columns:
        return row.values
    names: Sequence[str] = [reading.name for reading in row.columns.readings]
    if row.columns.recipe and columns.recipe:
        theirs = row.columns.recipe.layout
        if theirs.samples != columns.recipe.layout.samples:  # features depend on the length
            return None
        try:
            order = columns.recipe.channel_order(theirs, "")
        except InputError:
            return None
        renamed = dict(zip(order, columns.recipe.layout.channels, strict=True))
        count = len(feature_readings(row.columns.recipe))  # joined readings follow the features
        each = count // len(theirs.channels)
        features = [
            renamed.get(n // each, "\0") + name.removeprefix(theirs.channels[n // each])
            for n, name in enumerate(names[:count])
        ]
        names = [*features, *names[count:]]
    stored = dict(zip(names, zip(row.columns.readings, row.values.tolist(), strict=True), strict=True))
    return np.array([_recoded(*stored[r.name], r) if r.name in stored else np.nan for r in columns.readings])


def _recoded(former: Reading, value: float, reading: Reading) -> float:
    if not (former.categories or reading.categories):
        return value
    return category_code(reading, former.categories[int(value)]) if 0 <= value < len(former.categories) else np.nan
