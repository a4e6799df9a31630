"""All that is remembered of a machine between observations and across restarts."""

import sqlite3
from dataclasses import dataclass, field
from typing import Any

from agent.storage.packing import unpack_as
from agent.storage.upgrade import in_present_form
from wearline.codec import added_later, decode_fields
from wearline.features.recipe import Recipe
from wearline.frozen import replace
from wearline.health.odometer import Odometer
from wearline.health.state import Health
from wearline.mqtt.report import EndedLife
from wearline.readings import Reading
from wearline.statuses import Alarm, Status


@dataclass(frozen=True)
class Moment:
    boot: str  # changes when the gateway restarts
    uptime_s: float  # never jumps
    wall_s: float
    synchronised: bool


@dataclass(frozen=True)
class Rollout:
    model_id: str
    in_place_of: str | None  # the configured model at the time


@dataclass(frozen=True)
class EvidenceState:
    """The rises of the alarm since the present baseline was begun."""

    baseline: str  # names it
    has_learnt: bool = False
    rises: int = 0
    risen_to: Alarm = Alarm.OK  # by the last rise
    alarm: Alarm = Alarm.OK  # a rise is from this
    calm: int = 0  # observations in a row below it


@dataclass(frozen=True)
class MachineState:
    time_unit: str = "hours"
    model_id: str | None = None
    rollout: Rollout | None = None
    recipe: Recipe | None = None
    bookmark: str = ""
    life: int = 1
    ended: tuple[EndedLife, ...] = ()
    odometer: Odometer = field(default_factory=Odometer)
    initial_age: float = 0.0  # the part of the age that came from the configuration
    age_lost: bool = False  # with a corrupt database
    running: bool = False  # when last seen
    seen: Moment | None = None
    health: Health = field(default_factory=Health)
    lacks_baseline: bool = False  # until it is rebuilt from the history
    row_readings: tuple[Reading, ...] = ()  # those that rows have brought, besides the model's
    reported: tuple[str, ...] = ("", "ok")  # status and alarm
    last_request: str = ""  # so that a request that is repeated is carried out once
    evidence: EvidenceState | None = added_later(None)  # None until a baseline's first snapshot
    keeps_guessed_class: bool = False  # an earlier release raised its alarm by ISO zones, though it has no stated class

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "MachineState":
        """For `codec.decode`, whichever release stored it."""
        return decode_fields(cls, in_present_form(plain))

    @property
    def reported_status(self) -> Status | None:
        return Status(self.reported[0]) if self.reported[0] else None

    @property
    def reported_alarm(self) -> Alarm:
        return Alarm(self.reported[1])

    def having_reported(self, status: Status, alarm: Alarm) -> "MachineState":
        reported = (status.value, alarm.value)
        return self if reported == self.reported else replace(self, reported=reported)


def read_states(db: sqlite3.Connection) -> dict[str, MachineState]:
    rows = db.execute("SELECT name, state FROM machines").fetchall()
    return {name: unpack_as(MachineState, blob) for name, blob in rows}
