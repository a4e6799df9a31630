"""The frequencies at which a rolling bearing's damaged parts are struck."""

import math
from dataclasses import dataclass
from enum import StrEnum

from wearline.errors import InputError
from wearline.options import option

_LONGEST_NAME = 64
_HIGHEST_ORDER = 60.0  # a figure beyond it was given in Hz
_CAGE_ORDERS = (0.2, 0.5)
_DOUBLED_FROM = 1.5  # times the ball's expected spin


class Part(StrEnum):
    INNER_RACE = "inner_race"
    OUTER_RACE = "outer_race"
    BALL = "ball"
    CAGE = "cage"

    @property
    def words(self) -> str:
        return self.replace("_", " ")


PARTS = tuple(part.value for part in Part)


@dataclass(frozen=True)
class Bearing:
    """A bearing whose inner race turns with the shaft and whose outer race stands still."""

    rpm: float
    balls: int
    ball_to_pitch: float  # ball diameter over pitch diameter
    contact_angle: float = 0.0  # in degrees

    def __post_init__(self) -> None:
        if not (self.rpm > 0 and self.balls >= 3 and 0 < self.ball_to_pitch < 1 and abs(self.contact_angle) <= 90):
            raise InputError(
                "a bearing needs a shaft speed above 0, at least 3 balls, "
                "and a ball diameter over pitch diameter between 0 and 1"
            )

    @property
    def shaft_hz(self) -> float:
        return self.rpm / 60

    def fault_hz(self) -> dict[str, float]:
        """Impacts a second, by damaged part. A damaged ball strikes both races in each of its turns."""
        ratio = self.ball_to_pitch * math.cos(math.radians(self.contact_angle))
        cage_hz = self.shaft_hz * (1 - ratio) / 2
        return {
            "inner_race": self.balls * (self.shaft_hz - cage_hz),
            "outer_race": self.balls * cage_hz,
            "ball": self.shaft_hz * (1 - ratio**2) / self.ball_to_pitch,
            "cage": cage_hz,
        }


@dataclass(frozen=True, kw_only=True)
class BearingShape:
    """A bearing by its geometry, or by the multiples of its shaft's speed that its maker publishes."""

    balls: int | None = option(None, "the number of balls or rollers in the bearing")
    ball_to_pitch: float | None = option(None, "a ball's diameter divided by the bearing's pitch diameter")
    contact_angle: float = option(0.0, "the bearing's contact angle in degrees", minimum=0, maximum=90)
    bpfo: float | None = option(
        None, "outer race fault frequency over shaft speed, such as 3.585; replaces the geometry"
    )
    bpfi: float | None = option(None, "inner race fault frequency over shaft speed, such as 5.415")
    bsf: float | None = option(None, "ball spin frequency over shaft speed; twice that is accepted too")
    ftf: float | None = option(None, "cage frequency over shaft speed, such as 0.398")

    @property
    def has_geometry(self) -> bool:
        return self.balls is not None or self.ball_to_pitch is not None

    @property
    def has_orders(self) -> bool:
        return any(order is not None for order in (self.bpfo, self.bpfi, self.bsf, self.ftf))

    def orders(self) -> dict[Part, float]:
        """Impacts in each turn of the bearing's own shaft. Raises InputError unless they describe a bearing."""
        if self.has_geometry and self.has_orders:
            raise InputError("give a bearing's balls and ball_to_pitch, or its bpfo and bpfi, but not both")
        if self.balls is not None and self.ball_to_pitch is not None:
            turning_once_a_second = Bearing(60, self.balls, self.ball_to_pitch, self.contact_angle)
            return {Part(part): order for part, order in turning_once_a_second.fault_hz().items()}
        if self.bpfo is None or self.bpfi is None:
            raise InputError("a bearing needs both balls and ball_to_pitch, or both bpfo and bpfi")
        return _published_orders(self.bpfo, self.bpfi, self.bsf, self.ftf)

    def bearing_at(self, rpm: float | None) -> Bearing | None:
        """What the `envelope_*` features need: a geometry and one speed."""
        if rpm is None or self.balls is None or self.ball_to_pitch is None:
            return None
        return Bearing(rpm, self.balls, self.ball_to_pitch, self.contact_angle)


@dataclass(frozen=True, kw_only=True)
class MountedBearing(BearingShape):
    """One of a machine's bearings."""

    name: str | None = None
    speed_ratio: float = option(1.0, "its shaft's speed over the machine's", minimum=0.001, maximum=1000)

    def __post_init__(self) -> None:
        self.orders()
        if self.name is not None and not (0 < len(self.name) <= _LONGEST_NAME and self.name.isprintable()):
            raise InputError(f"a bearing's name needs 1 to {_LONGEST_NAME} printable characters")


def _published_orders(bpfo: float, bpfi: float, bsf: float | None, ftf: float | None) -> dict[Part, float]:
    if not 1 <= bpfo < bpfi <= _HIGHEST_ORDER:
        raise InputError(
            f"bpfo is {bpfo:g} and bpfi {bpfi:g}, but they are multiples of the shaft's speed, from 1 to "
            f"{_HIGHEST_ORDER:g}, and bpfi is the higher; divide figures in Hz by the turns a second that they are for"
        )
    if ftf is not None and not _CAGE_ORDERS[0] <= ftf <= _CAGE_ORDERS[1]:
        raise InputError(f"ftf is {ftf:g}, but a cage turns 0.2 to 0.5 times in each turn of the inner race")
    orders = {Part.INNER_RACE: bpfi, Part.OUTER_RACE: bpfo, Part.CAGE: ftf or bpfo / (bpfo + bpfi)}
    if bsf is None:
        return orders
    if not 0.5 <= bsf <= _HIGHEST_ORDER:
        raise InputError(f"bsf is {bsf:g}, but it is a multiple of the shaft's speed, such as 2.357")
    # Some makers print the ball's spin, and others the two impacts in each spin. The races' orders tell which.
    ratio = (bpfi - bpfo) / (bpfi + bpfo)
    expected_spin = (1 - ratio**2) / (2 * ratio)
    return orders | {Part.BALL: bsf if bsf > _DOUBLED_FROM * expected_spin else 2 * bsf}


@dataclass(frozen=True, kw_only=True)
class BearingOptions:
    rpm: float | None = option(None, "shaft speed; with --balls and --ball-to-pitch it adds envelope features")
    balls: int | None = option(None, "the number of balls or rollers in the bearing")
    ball_to_pitch: float | None = option(None, "a ball's diameter divided by the bearing's pitch diameter")
    contact_angle: float = option(0.0, "the bearing's contact angle in degrees", minimum=0, maximum=90)

    @property
    def bearing(self) -> Bearing | None:
        if self.rpm is None and self.balls is None and self.ball_to_pitch is None:
            return None
        if self.rpm is None or self.balls is None or self.ball_to_pitch is None:
            raise InputError("envelope analysis needs all of --rpm, --balls and --ball-to-pitch")
        return Bearing(self.rpm, self.balls, self.ball_to_pitch, self.contact_angle)
