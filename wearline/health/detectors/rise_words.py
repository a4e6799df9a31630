"""How a signal stands against its baseline, in a sentence that a fitter can check."""

import math
from datetime import UTC, datetime

from wearline.health import tuning
from wearline.health.baseline.groups import CURRENT, VIBRATION, SignalGroup
from wearline.health.baseline.learning import Schedule
from wearline.health.baseline.levels import SignalLevel
from wearline.health.baseline.operating_model import Cause
from wearline.health.baseline.smoothing import Moment
from wearline.health.baseline.state import Baseline
from wearline.health.config import HealthConfig
from wearline.health.finding import Projection
from wearline.health.gate.admission import Admitted
from wearline.statuses import Trend
from wearline.wording import lower_first, number, quantity, time_span

_MONTHS = "January February March April May June July August September October November December"
_HALF_A_YEAR_S = 183 * 86400


def when(config: HealthConfig, admitted: Admitted, moment: Moment) -> str:
    """A date in UTC if there is one, with its year unless it is recent. Otherwise an age."""
    if moment.wall_s is None:
        return f"an age of {quantity(admitted.true_age(moment.age), config.time_unit)}"
    day = datetime.fromtimestamp(moment.wall_s, UTC)
    words = f"{day.day} {_MONTHS.split()[day.month - 1]}"
    now_s = admitted.observation.wall_s
    is_recent = now_s is not None and now_s - moment.wall_s < _HALF_A_YEAR_S
    return words if is_recent else f"{words} {day.year}"


def of_rise(group: SignalGroup, baseline: Baseline, leader: int | None, level: SignalLevel | None, since: str) -> str:
    assert baseline.rise
    if leader is None or level is None:
        return f"It has shown damage since {since}."
    if not group.tells_severity[leader]:
        now = number(level.value, 2)
        return f"{level.subject} has been raised since {since} and is now {now}, which points to impacts."

    if level.value > level.limits[0]:
        return f"{level.subject} has risen to {above_usual(level, level.value)}{_for_causes(baseline)} since {since}."
    peak = group.in_own_unit(leader, baseline.rise.peak.item(leader) + baseline.offsets.item(leader))
    rose = f"{level.subject} rose to {above_usual(level, peak)} after {since}"
    if level.is_raised:
        return f"{rose}, and is still raised."
    calm = "a day"
    if baseline.rise.lull_hours and not baseline.rise.restart:
        calm = time_span(tuning.CALM_HOURS + baseline.rise.lull_hours, "hours")
    return f"{rose}. It has fallen back, and the alarm ends if it stays so for {calm} of running."


def of_standing_rise(group: SignalGroup, level: SignalLevel | None, since: str) -> str:
    if group.name == VIBRATION or level is None:
        return f"it has shown damage since {since}"
    return f"{lower_first(level.subject)} has been raised since {since}"


def of_projection(projection: Projection, median: float, steady_for: float, time_unit: str) -> str:
    level = projection.level
    end = f"its end level of {quantity(projection.end, level.unit, 3)} ({above_usual(level, projection.end, 'usual')})"
    if projection.trend is Trend.PAST_END:
        return f"{level.subject} has passed {end}, so its useful life is over."
    if projection.trend is Trend.RISING and level.value >= projection.end:
        return f"{level.subject} has reached {end}; if it stays there, its useful life is over."
    if projection.look_again_within is None:
        premise = "By its trend" if level.value > level.ceiling else "If the rise returns"
        return f"{premise}, {lower_first(level.subject)} reaches {end} in about {time_span(median, time_unit)}."
    return (
        f"{level.subject} has come no nearer to {end} in {time_span(steady_for, time_unit)} of running; "
        f"look again in {time_span(projection.look_again_within, time_unit)}."
    )


def above_usual(level: SignalLevel, value: float, of: str = "its usual level") -> str:
    if level.is_temperature:
        difference = value - level.usual
        side = "above" if difference >= 0 else "below"
        return f"{quantity(abs(difference), level.unit or 'degrees', 2)} {side} {of}"
    return f"{number(value / level.usual, 2)} times {of}"


def of_no_rise(
    group: SignalGroup,
    schedule: Schedule,
    baseline: Baseline,
    unmet: tuple[Cause, ...],
    leading: SignalLevel | None,
    overall: SignalLevel | None,
) -> str:
    if not baseline.learning.can_judge:
        return of_learning(group, schedule, baseline)
    if unmet:
        cause = "speed" if {Cause.SPEED, Cause.PAST_SPEED} & set(unmet) else "load"
        return f"It is learning the usual {group.name} at a {cause} that is new."
    seen = _of_range(group, leading, overall)
    return seen if baseline.learning.is_done else f"{seen} {of_learning(group, schedule, baseline)}"


def of_repair(group: SignalGroup, restart: str) -> str:
    subject = "Its current" if group.name == CURRENT else "It"
    return (
        f"{subject} has been back at its sound level since it restarted ({restart}), so the alarm has ended. "
        "Was it repaired? If a part was changed, record the replacement."
    )


def of_learning(group: SignalGroup, schedule: Schedule, baseline: Baseline) -> str:
    learning = baseline.learning
    opening = f"It is learning this machine's usual {group.name}"
    if learning.calendar_hours >= schedule.learning_hours:
        return f"{opening}, and has {learning.observations} of {schedule.least_observations} observations."
    share = math.floor(100 * learning.calendar_hours / schedule.learning_hours)
    progress = f"{opening}, and has seen {share}% of the {time_span(schedule.learning_hours, 'hours')} that this takes"
    if learning.can_judge:
        return f"{progress}; until then only a large rise raises the alarm."
    return f"{progress}; it judges no rise before it has run for {time_span(schedule.silent_hours, 'hours')}."


def _of_range(group: SignalGroup, leading: SignalLevel | None, overall: SignalLevel | None) -> str:
    if leading is None:
        return f"Too few readings of {group.name} have come to compare it with its usual level."
    if leading.is_raised:
        raised = above_usual(leading, leading.value)
        return f"{leading.subject} is at {raised}, not yet enough to show damage in this machine."
    if overall is None:
        return f"Its {group.name} is within its usual range."
    if overall.value < overall.bottom / tuning.WATCH_RATIO:
        return f"{overall.subject} is below its usual range."
    return f"{overall.subject} is within its usual range."


def _for_causes(baseline: Baseline) -> str:
    """Says what has been taken out, as the bare reading may not look so high."""
    if baseline.operating is None or len(baseline.operating.fit.places) == 1:
        return ""
    given = zip(baseline.operating.fit.causes, baseline.operating.place.tolist(), strict=True)
    *others, last = dict.fromkeys(cause.split()[-1] for cause, place in given if not math.isnan(place))
    return f" for this {', '.join(others)} and {last}" if others else f" for this {last}"
