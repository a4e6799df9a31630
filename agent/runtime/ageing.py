"""Counts a machine's operating time, from its source's own ages or from the gateway's clocks. No I/O."""

from dataclasses import dataclass

from agent.runtime.clock import seconds_between
from agent.storage.machine_state import MachineState, Moment
from wearline.durations import seconds_in
from wearline.frozen import replace
from wearline.health.odometer import Odometer, runs_during
from wearline.statuses import Fault

_ROUNDING = 1e-6


@dataclass(frozen=True)
class _Downtime:
    life: int
    began: Moment


class AgeCounter:
    """One for each machine, for as long as the agent runs."""

    def __init__(self, counts_downtime: bool) -> None:
        self._counts_downtime = counts_downtime
        self._is_first = True  # no sample has come since the agent started
        self._unmeasured: _Downtime | None = None  # until the wall clock is synchronised

    def aged(
        self, state: MachineState, recorded: float | None, fault: Fault | None, moment: Moment, was_at_rest: bool
    ) -> MachineState:
        """`recorded` is the source's own age, if it gives one. `was_at_rest` says to take its last step off."""
        running = runs_during(fault, state.running)
        unit_s = seconds_in(state.time_unit)
        if recorded is not None:
            state = _at_recorded(state, recorded, idle=was_at_rest)
        elif unit_s is None:
            state = replace(state, odometer=state.odometer.after(1.0))  # a row is a cycle
        else:
            elapsed = self._elapsed_s(state, moment) / unit_s
            ran_throughout = running and state.running
            state = replace(state, odometer=state.odometer.after(elapsed if ran_throughout else 0.0))
        self._is_first = False
        return replace(state, running=running)

    def _elapsed_s(self, state: MachineState, moment: Moment) -> float:
        if state.seen is None:
            return 0.0
        if self._is_first:
            return self._downtime_s(state, state.seen, moment)
        return max(moment.uptime_s - state.seen.uptime_s, 0.0) + self._newly_measured_s(state, moment)

    def _downtime_s(self, state: MachineState, seen: Moment, moment: Moment) -> float:
        if not (self._counts_downtime and state.running):
            return 0.0
        down_s, is_all = seconds_between(seen, moment)
        self._unmeasured = None if is_all else _Downtime(state.life, seen)
        return down_s

    def _newly_measured_s(self, state: MachineState, moment: Moment) -> float:
        """The time since boot has been counted; the time that the gateway was off has not."""
        downtime = self._unmeasured
        if downtime is None or not moment.synchronised:
            return 0.0
        self._unmeasured = None
        if downtime.life != state.life:
            return 0.0
        since_seen_s, _ = seconds_between(downtime.began, moment)
        return since_seen_s - moment.uptime_s


def _at_recorded(state: MachineState, recorded: float, idle: bool) -> MachineState:
    odometer = state.odometer
    starting_age = state.initial_age if state.life == 1 else 0.0
    has_aged = odometer.age > starting_age + _ROUNDING
    if odometer.recorded is not None or not has_aged:
        return replace(state, odometer=odometer.at_recorded(recorded, idle))

    # The age was reached without this source's count, as after a rescue: only what follows is added.
    odometer = Odometer(odometer.age, recorded, odometer.age - recorded)
    may_count_twice = state.seen is None and recorded == 0  # the source starts over
    return replace(state, odometer=odometer, age_lost=state.age_lost or may_count_twice)
