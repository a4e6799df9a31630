"""The report: what a gateway says of a machine, and the monitor reads. docs/mqtt.md describes each field."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from enum import StrEnum
from functools import lru_cache
from typing import Annotated

from wearline.codec import encode
from wearline.features.recipe import Recipe
from wearline.findings import Obstacle
from wearline.mqtt.payloads import SCHEMA_VERSION, Payload
from wearline.mqtt.report_parts import (
    EndedLife,
    SensorFigures,
    ended_life_from,
    is_ended_life,
    is_recipe,
    recipe_from,
    sensor_figures_from,
    status_from,
)
from wearline.mqtt.values import (
    is_amount,
    is_flag,
    is_name,
    is_number,
    is_ordinal,
    is_range,
    is_readings,
    is_whole,
    list_of,
    map_of,
    numbers_or_nulls,
    one_of,
    text_up_to,
)
from wearline.speed import SpeedSource
from wearline.statuses import Alarm, Basis, Diagnosis, End, Fault, Hint, Stage, Status, Trend

__all__ = [
    "DETAILS",
    "LEVEL_PARTS",
    "MOST_LIMITS",
    "UNSYNCHRONISED",
    "EndedLife",
    "Report",
    "SensorFigures",
    "only_details",
    "summary_of",
    "without_details",
]

UNSYNCHRONISED = "unsynchronised"

# Left out of routine reports on a metered link.
DETAILS = frozenset(
    {"features", "reasons", "modes", "recipe", "covariates", "planning_time", "sensor", "drift_feature", "why"}
    | {"no_zone", "shaft_levels", "untested_hint", "levels", "limits", "end_level"}
)
_DETAILS_BESIDE_A_MODEL = DETAILS | {"zone", "drift"}

LEVEL_PARTS = ("value", "low", "usual", "high", "watch", "plan", "act")  # of each entry of `levels`
MOST_LIMITS = 64
_is_level = numbers_or_nulls(len(LEVEL_PARTS))
_are_steps = numbers_or_nulls(3)  # watch, plan and act

# Sent as null when they have no value. Any other field is then left out.
_ALWAYS_SENT = frozenset(
    {"epoch", "seq", "model", "rul_mean", "rul_median", "rul_low", "rul_high", "failure_chance", "planning_time"}
)


@dataclass(frozen=True, kw_only=True)
class Report:
    """To add a field, give it one line here: `Annotated[its type, a check of its plain value] = None`.

    A receiver leaves the field out if the check fails. A third item turns the plain value into the type.
    The fields without a check are the core, which report_reading.py demands of every report.
    """

    epoch: str | None = None  # these two are given when it is stored
    seq: int | None = None
    v: int = SCHEMA_VERSION
    time: str
    life: Annotated[int, is_ordinal]
    age: float
    time_unit: str
    model: Annotated[str | None, is_name] = None
    status: Status | str  # text only for a status of a later release
    alarm: Annotated[Alarm, one_of(Alarm), Alarm]
    rul_mean: float | None = None
    rul_median: float | None = None
    rul_low: float | None = None
    rul_high: float | None = None
    failure_chance: Annotated[float | None, is_amount] = None
    patterns: Annotated[Sequence[int], list_of(is_whole, longest=4096)] = ()
    curve: Annotated[Sequence[float | None], list_of(is_amount, longest=64)] = ()

    replace_within: Annotated[float | None, is_amount] = None
    mode: Annotated[str | None, is_name] = None
    stage: Annotated[Stage | None, one_of(Stage), Stage] = None
    onset_age: Annotated[float | None, is_amount] = None
    basis: Annotated[Basis | None, one_of(Basis), Basis] = None
    counts_to: Annotated[End | None, one_of(End), End] = None
    trend: Annotated[Trend | None, one_of(Trend), Trend] = None
    look_again_within: Annotated[float | None, is_amount] = None
    zone: Annotated[str | None, is_name] = None
    drift: Annotated[float | None, is_amount] = None
    likely_part: Annotated[str | None, is_name] = None
    diagnosis: Annotated[Diagnosis | None, one_of(Diagnosis), Diagnosis] = None
    bearing: Annotated[str | None, is_name] = None
    rpm: Annotated[float | None, is_amount] = None
    speed_source: Annotated[SpeedSource | None, one_of(SpeedSource), SpeedSource] = None
    clock: Annotated[str | None, is_name] = None
    detail: Annotated[str | None, text_up_to(1000)] = None
    rate_share: Annotated[float | None, is_amount] = None
    event: Annotated[Status | str | None, is_name, status_from] = None
    ended: Annotated[EndedLife | None, is_ended_life, ended_life_from] = None
    ended_time: Annotated[str | None, text_up_to(40)] = None

    why: Annotated[str | None, text_up_to(1000)] = None
    planning_time: Annotated[float | None, is_amount] = None
    reasons: Annotated[Sequence[str], list_of(text_up_to(4000), longest=10)] = ()
    modes: Annotated[Mapping[str, float] | None, map_of(is_amount, longest=64)] = None
    drift_feature: Annotated[str | None, is_name] = None
    no_zone: Annotated[Obstacle | None, one_of(Obstacle), Obstacle] = None
    shaft_levels: Annotated[Mapping[str, float | None] | None, map_of(is_amount, longest=16)] = None
    untested_hint: Annotated[Hint | None, one_of(Hint), Hint] = None
    levels: Annotated[Mapping[str, Sequence[float | None]] | None, map_of(_is_level, longest=4)] = None
    limits: Annotated[Mapping[str, Sequence[float | None]] | None, map_of(_are_steps, longest=MOST_LIMITS)] = None
    end_level: Annotated[Mapping[str, float | None] | None, map_of(is_number, longest=1)] = None
    features: Annotated[Mapping[str, float | str | None] | None, is_readings] = None
    recipe: Annotated[Recipe | None, is_recipe, recipe_from] = None
    sensor: Annotated[SensorFigures | None, map_of(is_amount, longest=16), sensor_figures_from] = None
    covariates: Annotated[Mapping[str, str] | None, map_of(is_name, longest=64)] = None

    # The outbox and the link add these on the way.
    dropped: Annotated[tuple[int, int] | None, is_range, tuple] = None
    set_aside: Annotated[bool | None, is_flag] = None
    stored: Annotated[bool | None, is_flag] = None

    @property
    def fault(self) -> Fault | None:
        return self.status.fault if isinstance(self.status, Status) else None

    def payload(self) -> Payload:
        """The plain values that are stored and sent."""
        sent_as_null = self._sent_as_null()
        payload = {}
        for name in _FIELD_NAMES:
            value = getattr(self, name)
            if value is not None or name in sent_as_null:
                payload[name] = value if type(value) in _AS_THEY_ARE else _plain(value)
        return payload

    def _sent_as_null(self) -> frozenset[str]:
        if self.recipe is None:
            return _ALWAYS_SENT
        if self.fault:
            return _ALWAYS_SENT | {"zone", "drift"}
        return _ALWAYS_SENT | {"zone", "drift", "drift_feature"}


_AS_THEY_ARE = frozenset({float, int, str, list, dict, type(None)})
_FIELD_NAMES = tuple(field.name for field in fields(Report))


def without_details(payload: Payload) -> Payload:
    """Works on the payload, as it also shortens what an earlier release left in the outbox."""
    # Without a model, the zone and the drift are the news.
    left_out = _DETAILS_BESIDE_A_MODEL if payload.get("model") else DETAILS
    return {name: value for name, value in payload.items() if name not in left_out}


def summary_of(payload: Payload) -> Payload:
    """What a list of machines shows: no details but the reason."""
    return without_details(payload) | ({"why": payload["why"]} if "why" in payload else {})


def only_details(payload: Payload) -> Payload:
    return {name: value for name, value in payload.items() if name in DETAILS}


def _plain(value: object) -> object:
    if isinstance(value, Recipe):
        return _plain_recipe(value)
    if isinstance(value, EndedLife | SensorFigures):
        return encode(value)
    return encode(value) if isinstance(value, StrEnum | tuple) else value


@lru_cache(maxsize=64)
def _plain_recipe(recipe: Recipe) -> object:
    return encode(recipe)
