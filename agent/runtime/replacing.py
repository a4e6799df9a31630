"""Ends a life, now or at an earlier time, and takes that back. No I/O."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from agent.runtime.lives import event, with_baseline_rebuilt, with_detectors_rebuilt, with_history_replayed
from agent.runtime.reporting import bare_report
from agent.runtime.setup import Setup
from agent.storage.change import Change
from agent.storage.history import HistoryRow, RowMove
from agent.storage.machine_state import MachineState, Moment
from wearline.durations import seconds_in
from wearline.errors import InputError
from wearline.health.odometer import Odometer
from wearline.health.state import with_new_part
from wearline.mqtt.payloads import time_label
from wearline.mqtt.report import EndedLife
from wearline.statuses import Alarm, Outcome, Status
from wearline.wording import quantity

_ENDED_LIVES_KEPT = 200
_MAX_MODE_LENGTH = 64
_SHORTEST_STOP_S = 300.0  # in which a part could be changed
_BY_AGE = "give the age that the old part had reached with --age"


@dataclass(frozen=True)
class Cut:
    """Where in the present life the part was changed."""

    age: float
    later: Sequence[HistoryRow]  # these are the new part's
    wall_s: float | None


def replaced(name: str, state: MachineState, moment: Moment, outcome: str, mode: str | None) -> Change:
    following = _following(state, _ended(state, state.odometer.age, outcome, mode))
    report = bare_report(following, moment, Status.REPLACED, Alarm.OK, ended=following.ended[-1])
    return replace(event(name, following, report), before_replacement=state)


def replaced_earlier(
    setup: Setup, state: MachineState, moment: Moment, outcome: str, mode: str | None, cut: Cut
) -> Change:
    """What was recorded since then is judged again, as a new part."""
    following = _following(state, _ended(state, cut.age, outcome, mode))
    odometer = following.odometer.after(state.odometer.age - cut.age)
    following = replace(following, odometer=odometer, running=state.running, seen=state.seen)
    rows = aged_by(cut.later, -cut.age)
    following = with_baseline_rebuilt(following, setup, rows, goes_on=True)
    following = with_history_replayed(following, setup, rows)
    report = bare_report(following, moment, Status.REPLACED, following.health.alarm, ended=following.ended[-1])
    report = replace(report, ended_time=None if cut.wall_s is None else time_label(cut.wall_s))
    moved = RowMove(len(rows), state.life, following.life, -cut.age)
    return replace(event(setup.config.name, following, report), before_replacement=state, moved_rows=moved)


def undone(
    setup: Setup,
    state: MachineState,
    moment: Moment,
    before: MachineState | None,
    old_rows: Sequence[HistoryRow],
    new_rows: Sequence[HistoryRow],
) -> Change:
    """The old part has stayed in all along. `before` is the state that the last replacement found, if it is kept."""
    name = setup.config.name
    if not (state.ended and state.ended[-1].life == state.life - 1):
        raise InputError(f"'{name}' has no replacement on record, so there is none to undo")
    ended = state.ended[-1]
    before = before if before and before.life == ended.life else None
    if before and before.time_unit != state.time_unit:
        raise InputError(f"life {ended.life} of '{name}' was counted in {before.time_unit}, and cannot go on now")
    since = aged_by(new_rows, ended.age)
    resumed = replace(state, life=ended.life, ended=state.ended[:-1], odometer=state.odometer.after(ended.age))
    if before:
        resumed = replace(resumed, health=before.health, evidence=before.evidence, age_lost=before.age_lost)
        if resumed.health.detectors.outdated:
            resumed = with_detectors_rebuilt(resumed, setup, old_rows)
        unseen = [row for row in since if row.age > before.odometer.age]
        resumed = with_baseline_rebuilt(resumed, setup, unseen, goes_on=True) if unseen else resumed
    if before is None or before.lacks_baseline:
        resumed = with_baseline_rebuilt(replace(resumed, evidence=None), setup, [*old_rows, *since])
    if before is None or since or before.model_id != setup.model_id:
        resumed = with_history_replayed(resumed, setup, [*old_rows, *since])
    detail = f"the replacement at {quantity(ended.age, state.time_unit)} is taken back, and life {ended.life} goes on"
    report = bare_report(resumed, moment, Status.REPLACEMENT_UNDONE, resumed.health.alarm, detail)
    moved = RowMove(len(since), state.life, ended.life, ended.age)
    return replace(event(name, resumed, report), begins_epoch=True, moved_rows=moved)


def cut_at_age(state: MachineState, rows: Sequence[HistoryRow], age: float) -> Cut:
    if age > state.odometer.age:
        raise InputError(f"the part has only run for {quantity(state.odometer.age, state.time_unit)}; check --age")
    later = [row for row in rows if row.age > age]
    return Cut(age, later, later[0].wall_s if later else None)


def cut_between(state: MachineState, rows: Sequence[HistoryRow], earliest_s: float, latest_s: float) -> Cut:
    """For a time that is known only to the day, takes the longest stop in it, or else its end."""
    dated = [(row.wall_s, position) for position, row in enumerate(rows) if row.wall_s is not None]
    if not dated or latest_s < dated[0][0]:
        known = f"is {time_label(dated[0][0])}" if dated else "has no date"
        raise InputError(f"that is before this life's dated record, whose start {known}; check the date, or {_BY_AGE}")
    unit_s = seconds_in(state.time_unit) or 0.0
    stops = [
        (end_s - start_s - (rows[following].age - rows[last].age) * unit_s, last)
        for (start_s, last), (end_s, following) in pairwise(dated)
        if start_s <= latest_s and end_s > earliest_s
    ]
    longest_s, last = max(stops, default=(0.0, 0))
    if longest_s < _SHORTEST_STOP_S:
        last = max(position for wall_s, position in dated if wall_s <= latest_s)
    later = rows[last + 1 :]
    stopped_s = min(max(rows[last].wall_s or 0.0, earliest_s), latest_s)
    return Cut(rows[last].age if later else state.odometer.age, later, stopped_s)


def aged_by(rows: Sequence[HistoryRow], by: float) -> list[HistoryRow]:
    return [replace(row, observation=replace(row.observation, age=max(row.age + by, 0.0))) for row in rows]


def _ended(state: MachineState, age: float, outcome: str, mode: str | None) -> EndedLife:
    if outcome not in tuple(Outcome) or (mode and outcome != Outcome.FAILED):
        raise InputError("the outcome must be failed or suspended, and only a failure has a mode")
    if mode is not None and not (0 < len(mode) <= _MAX_MODE_LENGTH and mode.isprintable()):
        raise InputError(f"a mode must be 1 to {_MAX_MODE_LENGTH} printable characters")
    return EndedLife(state.life, age, Outcome(outcome), mode)


def _following(state: MachineState, ended: EndedLife) -> MachineState:
    recorded = state.odometer.recorded
    return MachineState(
        time_unit=state.time_unit,
        model_id=state.model_id,
        rollout=state.rollout,
        recipe=state.recipe,
        bookmark=state.bookmark,
        life=state.life + 1,
        ended=(*state.ended, ended)[-_ENDED_LIVES_KEPT:],
        odometer=Odometer(0.0, recorded, -(recorded or 0.0)),
        initial_age=state.initial_age,
        last_request=state.last_request,
        health=with_new_part(state.health),
        row_readings=state.row_readings,
        keeps_guessed_class=state.keeps_guessed_class,
    )
