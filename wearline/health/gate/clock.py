"""How much time an observation stands for, from its age and its date. Neither is trusted far across a gap."""

from dataclasses import dataclass

from wearline.durations import SECONDS_PER_HOUR
from wearline.health import tuning
from wearline.health.options import HOURS_IN_A_DAY
from wearline.readings import Observation


@dataclass(frozen=True)
class Clock:
    """As of the last observation of the running machine."""

    age: float | None = None
    wall_s: float | None = None
    hours: float = 0.0  # of running, since the first
    interval_hours: float = 0.0  # the usual one between observations
    has_stopped: bool = False  # since then


@dataclass(frozen=True)
class Elapsed:
    """Since the observation of the running machine before this one."""

    hours: float = 0.0  # of running
    calendar_hours: float = 0.0  # stops included, as far as dates tell of them
    has_stopped: bool = False  # or has not been heard for a long while, which may hide a stop
    is_timed: bool = True  # False where neither age nor a date tells the time


def tick(clock: Clock, observation: Observation, age: float, hours_per_age: float | None) -> tuple[Clock, Elapsed]:
    """For an observation of the running machine. A gap counts as a day at most, as nothing was seen in it."""
    if clock.age is None:
        return Clock(age, observation.wall_s), Elapsed(is_timed=hours_per_age is not None)
    by_dates = None
    if observation.wall_s is not None and clock.wall_s is not None:
        by_dates = max(observation.wall_s - clock.wall_s, 0.0) / SECONDS_PER_HOUR
    if hours_per_age is not None:
        running = max(age - clock.age, 0.0) * hours_per_age
    elif by_dates is not None and not clock.has_stopped:
        running = by_dates
    else:
        running = tuning.HOURS_WITHOUT_A_CLOCK
    whole = max(running, by_dates or 0.0)

    interval = clock.interval_hours
    is_gap = interval > 0 and whole > max(tuning.VOTERS * interval, tuning.WINDOW_HOURS)
    if clock.has_stopped:  # age stood still, but a run of one observation has taken some time too
        running = max(running, min(interval, whole))
    else:
        interval = min(whole, tuning.REST_MARGIN * interval) if interval else whole
    elapsed = Elapsed(
        hours=min(running, HOURS_IN_A_DAY),
        calendar_hours=min(whole, HOURS_IN_A_DAY),
        has_stopped=clock.has_stopped or is_gap,
        is_timed=hours_per_age is not None or by_dates is not None,
    )
    return Clock(age, observation.wall_s, clock.hours + elapsed.hours, interval), elapsed
