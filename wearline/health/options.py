"""What a user may say about how a machine is judged: the same as flags of `assess` and as keys of a machine."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, TypeAlias

from wearline.durations import SECONDS_PER_HOUR, Seconds
from wearline.errors import InputError
from wearline.health import tuning
from wearline.options import option
from wearline.statuses import Alarm

IsoClass: TypeAlias = Literal["medium-rigid", "medium-flexible", "large-rigid", "large-flexible", "none"]
Sensitivity: TypeAlias = Literal["low", "normal", "high"]

FEWEST_TO_LEARN = 10  # observations
DAYS_IN_A_WEEK = 7
HOURS_IN_A_DAY = 24.0
USUAL_LEARNING_HOURS = DAYS_IN_A_WEEK * HOURS_IN_A_DAY
USUAL_END_LEVEL = 5.0  # times the usual level
NO_COLUMN = "none"
END_LEVEL_RANGE = (2.0, 1000.0)
_SENSITIVITY_RANGE = (0.25, 4.0)


@dataclass(frozen=True, kw_only=True)
class Limit:
    """The values of one reading at which the alarm rises, in that reading's own unit."""

    watch: float | None = None
    plan: float | None = None
    act: float | None = None
    below: bool = False  # for a reading that must not fall, such as an oil pressure
    end: float | None = None  # of the useful life. It raises `act` too, unless that has its own value

    def __post_init__(self) -> None:
        values = list(self.steps.values())
        if not values:
            raise InputError("a limit needs a value for watch, plan, act or end")
        if self.below and self.end is not None:
            raise InputError("an end needs a reading that rises, so it cannot go with a lower limit")
        if self.below and any(first < second for first, second in pairwise(values)):
            raise InputError("a lower limit's values must fall from watch to plan to act")
        if not self.below and any(first > second for first, second in pairwise(values)):
            raise InputError("a limit's values must rise from watch to plan to act, unless it is marked as below")

    @property
    def steps(self) -> dict[Alarm, float]:
        given = {Alarm.WATCH: self.watch, Alarm.PLAN: self.plan, Alarm.ACT: self.end if self.act is None else self.act}
        return {alarm: value for alarm, value in given.items() if value is not None}


@dataclass(frozen=True, kw_only=True)
class HealthOptions:
    iso_class: IsoClass | None = option(None, "the machine's ISO 20816-3 class, or none for no zones")
    sensitivity: Sensitivity | float = option(
        "normal", "high warns of smaller rises, and low raises fewer false alarms; or a number", *_SENSITIVITY_RANGE
    )
    idle_below: float | None = option(
        None, "RMS under which a machine is idle: in g, or in mm/s if there is only velocity (default: learnt)", 0
    )
    learning_time: Seconds | None = option(
        None, "how long to learn the baseline, or 0 (default: 7d with dates or a live source, and otherwise 0)", 0
    )
    baseline_snapshots: int = option(
        FEWEST_TO_LEARN, "the fewest observations to learn the baseline from", minimum=FEWEST_TO_LEARN
    )
    vibration_columns: tuple[str, ...] = option((), "columns of the vibration's level, if their titles do not say so")
    velocity_columns: tuple[str, ...] = option((), "columns of velocity RMS in mm/s, if their titles do not say so")
    temperature_columns: tuple[str, ...] = option((), "columns of the machine's own temperatures, or none")
    current_columns: tuple[str, ...] = option((), "columns of the motor's current, or none")
    ambient_column: str | None = option(None, "the column of ambient temperature, or none")
    speed_column: str | None = option(None, "the column of shaft speed, or none")
    load_column: str | None = option(None, "the column of load, or none")
    running_column: str | None = option(None, "the column that says whether the machine runs, or none")
    end_level: float | None = option(
        None, "useful life ends at so many times the usual vibration (default: 5)", *END_LEVEL_RANGE
    )
    limits: dict[str, Limit] = field(default_factory=dict)  # by reading

    @property
    def named_readings(self) -> tuple[str, ...]:
        """Those that the data must have."""
        single = (self.ambient_column, self.speed_column, self.load_column, self.running_column)
        optional = (*self.temperature_columns, *self.current_columns, *single)
        named = [name for name in optional if name and name.casefold() != NO_COLUMN]
        return (*self.vibration_columns, *self.velocity_columns, *named, *self.limits)

    @property
    def gain(self) -> float:
        """The sensitivity as a number. It multiplies the logarithm of every rise."""
        if isinstance(self.sensitivity, str):
            steps_up = {"low": -1, "normal": 0, "high": 1}[self.sensitivity]
            return tuning.SENSITIVITY_STEP**steps_up
        return self.sensitivity

    def learning_hours(self, has_calendar: bool) -> float:
        if self.learning_time is not None:
            return self.learning_time / SECONDS_PER_HOUR
        return USUAL_LEARNING_HOURS if has_calendar else 0.0
