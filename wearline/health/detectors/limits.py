"""The user's own limits. Each has its own vote and hold, and needs no other reading."""

import math
from dataclasses import dataclass, field

from wearline.health import tuning
from wearline.health.config import HealthConfig
from wearline.health.finding import Concern, Detector, Finding, Findings
from wearline.health.gate.admission import Admitted
from wearline.health.options import Limit
from wearline.health.persistence import Spell, Vote
from wearline.statuses import Alarm, Fault, lowest
from wearline.wording import lower_first, quantity, time_span


@dataclass(frozen=True)
class Breach:
    alarm: Alarm
    value: float
    limit: float
    age: float


@dataclass(frozen=True)
class LimitState:
    """Of one limit."""

    vote: Vote = field(default_factory=Vote)
    held: Breach | None = None
    since: Spell = field(default_factory=Spell)  # the last breach


@dataclass(frozen=True)
class Limits:
    by_reading: dict[str, LimitState]


def under_limit(state: LimitState, steps: dict[Alarm, float]) -> LimitState:
    """Lets go at once of a limit that the user has changed."""
    if state.held and steps.get(state.held.alarm) != state.held.limit:
        return LimitState()
    return state


def with_ballot(
    state: LimitState, ballot: Alarm, value: float, steps: dict[Alarm, float], admitted: Admitted, held_hours: float
) -> LimitState:
    """`ballot` is the highest step that the value passes."""
    vote = state.vote.after(ballot)
    held = state.held
    if held and state.since.has_lasted(held_hours if admitted.elapsed.is_timed else 0.0):
        held = None
    alarm = ballot if held and ballot is held.alarm else lowest(ballot, vote.result)
    if alarm in steps and (held is None or alarm.rank >= held.alarm.rank):
        return LimitState(vote, Breach(alarm, value, steps[alarm], admitted.age))
    if held is None:
        return LimitState(vote)
    return LimitState(vote, held, state.since.after(admitted.elapsed.hours))


def breach_in_words(
    config: HealthConfig, admitted: Admitted, breach: Breach, subject: str, rest: str
) -> tuple[str, str]:
    """As a sentence, and as the reason why an alarm stands."""
    earlier = f"{subject} was {rest}"
    if admitted.age <= breach.age:
        return f"{subject} is {rest}.", lower_first(earlier)
    return f"{earlier}, {time_span(admitted.age - breach.age, config.time_unit)} of running ago.", lower_first(earlier)


def _step(
    config: HealthConfig, state: Limits | None, admitted: Admitted, earlier: Findings
) -> tuple[Limits | None, Finding | None]:
    if not config.options.limits:
        return None, None
    by_reading = {}
    for name, limit in config.options.limits.items():
        own = under_limit(state.by_reading.get(name, LimitState()) if state else LimitState(), limit.steps)
        position = config.signals.position_named(name)
        value = math.nan if position is None else admitted.values.item(position)
        ballot = _ballot(limit, value)
        if math.isfinite(value) and (admitted.is_running or _counts_at_rest(limit, ballot, admitted)):
            own = with_ballot(own, ballot, value, limit.steps, admitted, tuning.LIMIT_HELD_HOURS)
        elif own.held:  # the hold's time runs on, but only a reading can end it
            own = LimitState(
                own.vote, own.held, Spell(own.since.hours + admitted.elapsed.hours, own.since.observations)
            )
        by_reading[name] = own

    breaches = {name: own.held for name, own in by_reading.items() if own.held}
    if not breaches:
        reason = "" if config.model else "No limit has been passed."
        return Limits(by_reading), Finding(Concern.OTHER_READING, reason=reason)
    name = max(breaches, key=lambda each: breaches[each].alarm.rank)
    return Limits(by_reading), _finding(config, admitted, name, breaches[name])


def _ballot(limit: Limit, value: float) -> Alarm:
    passed = [alarm for alarm, bound in limit.steps.items() if (value <= bound if limit.below else value >= bound)]
    return passed[-1] if passed else Alarm.OK


def _counts_at_rest(limit: Limit, ballot: Alarm, admitted: Admitted) -> bool:
    """A dead sensor can make a running machine look idle. A pressure may fall at rest, but nothing should be high."""
    is_only_quiet = admitted.fault is Fault.IDLE and admitted.observation.told_running is not False
    return (is_only_quiet or admitted.may_be_running) and not limit.below and ballot is not Alarm.OK


def _finding(config: HealthConfig, admitted: Admitted, name: str, breach: Breach) -> Finding:
    position = config.signals.position_named(name)
    unit = "" if position is None else config.readings[position].unit
    subject = f"The reading '{name}'"
    rest = f"{quantity(breach.value, unit)}, against your limit of {quantity(breach.limit, unit, 6)} for {breach.alarm}"
    reason, standing_reason = breach_in_words(config, admitted, breach, subject, rest)
    is_vibration = position is not None and (
        position < config.feature_count or position in config.signals.vibration_positions
    )
    concern = Concern.VIBRATION if is_vibration else Concern.OTHER_READING
    return Finding(concern, breach.alarm, reason, standing_reason, limited_reading=config.name_of(name))


LIMITS = Detector("limits", 1, Limits, _step)
