"""What a user may say about how a machine is judged: the same as flags of `assess` and as keys of a machine."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, TypeAlias

from wearline.errors import InputError
from wearline.options import option
from wearline.statuses import Alarm

IsoClass: TypeAlias = Literal["medium-rigid", "medium-flexible", "large-rigid", "large-flexible", "none"]

FEWEST_TO_LEARN = 10  # observations


@dataclass(frozen=True, kw_only=True)
class Limit:
    """The values of one reading at which the alarm rises, in that reading's own unit."""

    watch: float | None = None
    plan: float | None = None
    act: float | None = None
    below: bool = False  # for a reading that must not fall, such as an oil pressure

    def __post_init__(self) -> None:
        values = list(self.steps.values())
        if not values:
            raise InputError("a limit needs a value for watch, plan or act")
        if self.below and any(first < second for first, second in pairwise(values)):
            raise InputError("a lower limit's values must fall from watch to plan to act")
        if not self.below and any(first > second for first, second in pairwise(values)):
            raise InputError("a limit's values must rise from watch to plan to act, unless it is marked as below")

    @property
    def steps(self) -> dict[Alarm, float]:
        given = {Alarm.WATCH: self.watch, Alarm.PLAN: self.plan, Alarm.ACT: self.act}
        return {alarm: value for alarm, value in given.items() if value is not None}


@dataclass(frozen=True, kw_only=True)
class HealthOptions:
    iso_class: IsoClass = option("medium-rigid", "the machine's ISO 20816-3 class, or none for no zones")
    idle_below: float | None = option(None, "RMS in g under which a machine is idle (default: learnt)", minimum=0)
    baseline_snapshots: int = option(
        FEWEST_TO_LEARN, "observations to learn from before judging the trend", minimum=FEWEST_TO_LEARN
    )
    vibration_columns: tuple[str, ...] = option((), "columns of the vibration's level, if their titles do not say so")
    velocity_columns: tuple[str, ...] = option((), "columns of velocity RMS in mm/s, if their titles do not say so")
    speed_column: str | None = option(None, "the column of shaft speed, or none")
    load_column: str | None = option(None, "the column of load, or none")
    running_column: str | None = option(None, "the column that says whether the machine runs, or none")
    limits: dict[str, Limit] = field(default_factory=dict)  # by reading

    @property
    def named_readings(self) -> tuple[str, ...]:
        """Those that the data must have."""
        single = (self.speed_column, self.load_column, self.running_column)
        named = [name for name in single if name and name.casefold() != "none"]
        return (*self.vibration_columns, *self.velocity_columns, *named, *self.limits)
