"""The frequencies at which a rolling bearing's damaged parts are struck."""

import math
from dataclasses import dataclass

from firmware_bridge.errors import InputError


@dataclass(frozen=True)
class Bearing:
    """A bearing whose inner race turns with the shaft and whose outer race stands still."""

    shaft_rpm: float
    balls: int
    ball_to_pitch: float  # ball diameter over pitch diameter
    contact_angle_deg: float = 0.0

    def __post_init__(self) -> None:
        if not (self.shaft_rpm > 0 and self.balls >= 3 and 0 < self.ball_to_pitch < 1):
            raise InputError(
                "a bearing needs a shaft speed above 0, at least 3 balls, "
                "and a ball diameter over pitch diameter between 0 and 1"
            )

    @property
    def shaft_hz(self) -> float:
        return self.shaft_rpm / 60

    def fault_hz(self) -> dict[str, float]:
        """Impacts a second, by damaged part. A damaged ball strikes both races in each of its turns."""
        ratio = self.ball_to_pitch * math.cos(math.radians(self.contact_angle_deg))
        cage_hz = self.shaft_hz * (1 - ratio) / 2
        return {
            "inner_race": self.balls * (self.shaft_hz - cage_hz),
            "outer_race": self.balls * cage_hz,
            "ball": self.shaft_hz * (1 - ratio**2) / self.ball_to_pitch,
            "cage": cage_hz,
        }
