"""What happens to a machine between observations: a new baseline, a new model, a restart. No I/O."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from agent.runtime.reporting import bare_report
from agent.runtime.setup import Setup
from agent.storage.change import Change
from agent.storage.history import Columns, HistoryRow
from agent.storage.machine_state import MachineState, Moment
from agent.storage.outbox import Importance
from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.features.catalogue import feature_readings
from wearline.health.motion import Motion
from wearline.health.odometer import Odometer
from wearline.health.state import Health, Rebaseline, rebaselined, with_ages_moved
from wearline.health.step import judge, screen
from wearline.model.model import Model
from wearline.model.update import State, update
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
    motion = Motion() if how is Rebaseline.RESET else state.motion
    state = replace(state, motion=motion, health=health, lacks_baseline=False, evidence=None)
    alarm = highest(health.alarm, Alarm.WATCH if _has_dead_sensor(state) else Alarm.OK)
    return event(name, state, bare_report(state, moment, Status.REBASELINED, alarm, REBASELINED[how]))


def _has_dead_sensor(state: MachineState) -> bool:
    status = state.reported_status
    return status is Status.NO_SIGNAL or bool(status and status.fault and status.fault.hides_motion)


def after_loss(setup: Setup, rows: Sequence[HistoryRow]) -> MachineState:
    """For a machine whose state was not rescued. Its last life's rows may still know the age."""
    life = rows[-1].life if rows else 1
    if setup.config.source.patience_s is None:  # a replay starts over, and brings its own ages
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
    # The alarm of a model that is taken out stands until the machine is next seen running.
    unit = _replayed_through_model(setup, setup.model, rows) if setup.model else State(alarm=state.health.unit.alarm)
    run = replace(state.health.run, checkpoint=None)  # it holds the former model's memory
    return replace(state, health=replace(state.health, unit=unit, run=run))


def _replayed_through_model(setup: Setup, model: Model, rows: Iterable[HistoryRow]) -> State:
    columns = Columns(model.measured, model.recipe)
    if model.stages:  # its alarm depends on the stage that each row was in
        criteria = setup.criteria_for(columns)
        health = Health()
        for age, values in _in_columns(rows, columns):
            health, _ = judge(criteria, health, Observation(age, values))
        return health.unit
    unit = State()
    for age, values in _in_columns(rows, columns):
        unit, _ = update(model, unit, Observation(age, np.append(values, setup.constants)))
    return unit


def with_baseline_rebuilt(
    state: MachineState, setup: Setup, rows: Sequence[HistoryRow], goes_on: bool = False
) -> MachineState:
    """Judges recorded rows again: afresh, or on from the state's own judgement. The model's memory stays as it is."""
    motion = state.motion if goes_on else Motion()
    health = state.health if goes_on else Health()
    if rows:
        columns = rows[-1].columns
        recipe = columns.recipe and setup.recipe_for(columns.recipe.layout, columns.recipe)
        criteria = replace(setup.criteria_for(columns), model=None, recipe=recipe)
        for age, values in _in_columns(rows, columns):
            motion, observation = screen(criteria, motion, Observation(age, values))
            health, _ = judge(criteria, health, observation)
    health = replace(health, unit=state.health.unit, run=replace(health.run, checkpoint=None))
    return replace(state, motion=motion, health=health, lacks_baseline=False)


def _in_columns(rows: Iterable[HistoryRow], columns: Columns) -> Iterator[tuple[float, Floats]]:
    for row in rows:
        values = values_as(row, columns)
        if values is not None and not np.isnan(values).all():
            yield row.age, values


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
