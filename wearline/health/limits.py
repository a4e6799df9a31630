"""Fixed limits: the zones of ISO 20816-3, and the user's own on any reading.

A limit raises the alarm once three of the last five observations pass it, and holds it for a while after the last.
"""

import math
from dataclasses import dataclass

from wearline.arrays import Floats
from wearline.frozen import replace
from wearline.health.indicators import Panel
from wearline.health.options import HealthOptions
from wearline.readings import Observation
from wearline.statuses import Alarm

_ZONE_BOUNDARIES_MM_S = {
    "medium-rigid": (1.4, 2.8, 4.5),
    "medium-flexible": (2.3, 4.5, 7.1),
    "large-rigid": (2.3, 4.5, 7.1),
    "large-flexible": (3.5, 7.1, 11.0),
}
_ZONES = "ABCD"
WORST_ZONE = _ZONES[-1]
ALARM_IN_ZONE = {"C": Alarm.PLAN, "D": Alarm.ACT}

_REMEMBERED = 5
_TO_BELIEVE = 3
_LIMIT_HELD_HOURS = 8.0  # of running
_ZONE_HELD_HOURS = 72.0  # velocity follows the load, which may come round only every few days
_HELD_OBSERVATIONS = 10  # and at least so many


@dataclass(frozen=True)
class Breach:
    alarm: Alarm
    reading: str | None  # None for a zone
    value: float
    limit: float
    age: float


@dataclass(frozen=True)
class Breaches:
    recent: tuple[Alarm, ...] = ()
    held: Breach | None = None
    since_held: int = 0  # observations
    unread: int = 0  # observations in a row that lacked a reading with a limit

    @property
    def alarm(self) -> Alarm:
        if self.held:
            return self.held.alarm
        return Alarm.WATCH if self.is_blind else Alarm.OK

    @property
    def is_blind(self) -> bool:
        return self.unread >= _TO_BELIEVE


def iso_zone(panel: Panel, options: HealthOptions, observation: Observation) -> str | None:
    boundaries = _ZONE_BOUNDARIES_MM_S.get(options.iso_class)
    if boundaries is None or not panel.velocity.has_unit:
        return None
    velocity = _highest_velocity(panel, observation)
    return _ZONES[sum(velocity > boundary for boundary in boundaries)] if velocity >= 0 else None


def fixed_limits(panel: Panel, options: HealthOptions) -> dict[str, dict[Alarm, float]]:
    """By reading, in its own unit: the user's, or for a velocity, where zones C and D begin."""
    limits = {}
    boundaries = _ZONE_BOUNDARIES_MM_S.get(options.iso_class)
    if boundaries and panel.velocity.has_unit:
        for position, scale in zip(panel.velocity.positions.tolist(), panel.velocity.scales.tolist(), strict=True):
            steps = zip(ALARM_IN_ZONE.values(), boundaries[1:], strict=True)
            limits[panel.readings[position].name] = {alarm: boundary / scale for alarm, boundary in steps}
    for name, limit in options.limits.items():
        if (position := panel.position_named(name)) is not None:
            limits[panel.readings[position].name] = limit.steps
    return limits


def _highest_velocity(panel: Panel, observation: Observation) -> float:
    return observation.whole.velocity_mm_s if observation.whole else panel.velocity.highest(observation.values)


def _worst_breach(panel: Panel, options: HealthOptions, observation: Observation) -> Breach | None:
    found = []
    age = observation.age
    zone = iso_zone(panel, options, observation)
    if zone in ALARM_IN_ZONE:
        boundary = _ZONE_BOUNDARIES_MM_S[options.iso_class][_ZONES.index(zone) - 1]
        found.append(Breach(ALARM_IN_ZONE[zone], None, _highest_velocity(panel, observation), boundary, age))
    for name, limit in options.limits.items():
        position = panel.position_named(name)
        value = math.nan if position is None else observation.values.item(position)
        for alarm, bound in limit.steps.items():
            if math.isfinite(value) and (value <= bound if limit.below else value >= bound):
                found.append(Breach(alarm, name, value, bound, age))
    return max(found, key=lambda breach: breach.alarm.rank, default=None)


def unread_limit(panel: Panel, options: HealthOptions, values: Floats) -> str | None:
    """A reading that has a limit and no value."""
    for name in options.limits:
        position = panel.position_named(name)
        if position is None or not math.isfinite(values.item(position)):
            return name
    return None


def with_limits_checked(
    panel: Panel, options: HealthOptions, breaches: Breaches, observation: Observation, hours_per_age: float | None
) -> Breaches:
    breach = _worst_breach(panel, options, observation)
    checked = _with_breach(breaches, breach, observation.age, hours_per_age)
    if unread_limit(panel, options, observation.values) is None:
        return checked
    return replace(checked, unread=min(breaches.unread + 1, _TO_BELIEVE))


def _with_breach(breaches: Breaches, breach: Breach | None, age: float, hours_per_age: float | None) -> Breaches:
    recent = (*breaches.recent, breach.alarm if breach else Alarm.OK)[-_REMEMBERED:]
    held = breaches.held
    if held and breaches.since_held >= _HELD_OBSERVATIONS:
        hours = _ZONE_HELD_HOURS if held.reading is None else _LIMIT_HELD_HOURS
        has_lasted = hours_per_age is None or (age - held.age) * hours_per_age >= hours
        held = None if has_lasted else held
    if breach and (held is None or breach.alarm.rank >= held.alarm.rank):
        agreeing = sum(alarm.rank >= breach.alarm.rank for alarm in recent)
        if agreeing >= _TO_BELIEVE or (held and breach.alarm is held.alarm):
            return Breaches(recent, breach)
    return Breaches(recent, held, breaches.since_held + 1 if held else 0)


def under_options(breaches: Breaches, options: HealthOptions) -> Breaches:
    """Lets go at once of a limit that the user has changed or taken out."""
    held = breaches.held
    if held is None:
        return breaches
    if held.reading is None:
        boundaries = _ZONE_BOUNDARIES_MM_S.get(options.iso_class, ())
        stands = dict(zip((Alarm.PLAN, Alarm.ACT), boundaries[1:], strict=False)).get(held.alarm) == held.limit
    else:
        stands = held.reading in options.limits and options.limits[held.reading].steps.get(held.alarm) == held.limit
    return breaches if stands else replace(breaches, recent=(), held=None)
