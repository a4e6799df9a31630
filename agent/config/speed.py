"""The keys that tell a machine's speed and its bearings. docs/diagnosis.md describes them."""

from dataclasses import dataclass

from wearline.bearing import Bearing, MountedBearing
from wearline.errors import InputError
from wearline.features.drivetrain import Drivetrain
from wearline.features.drivetrain_options import SpeedOptions
from wearline.options import option


@dataclass(frozen=True, kw_only=True)
class BearingAtSpeed(MountedBearing):
    """A machine's one bearing. With an rpm and a geometry, it also adds the `envelope_*` features."""

    rpm: float | None = option(None, "its shaft's speed", minimum=1e-3)


@dataclass(frozen=True, kw_only=True)
class DrivetrainKeys(SpeedOptions):
    bearing: BearingAtSpeed | None = None
    bearings: tuple[MountedBearing, ...] = ()

    @property
    def envelope_bearing(self) -> Bearing | None:
        """As `assess` has it from the flags of one bearing, whether `rpm` stands under `bearing` or beside it."""
        if self.bearing is None or self.bearing.speed_ratio != 1:
            return None
        return self.bearing.bearing_at(self.bearing.rpm or self.rpm)

    def drivetrain(self, trained: Bearing | None = None) -> Drivetrain:
        if self.bearing is None:
            return self.drivetrain_with(self.bearings, trained)
        if self.bearings:
            raise InputError("give `bearing` or a list under `bearings`, not both")
        if self.bearing.rpm and (self.rpm or self.bearing.speed_ratio != 1):
            raise InputError("give rpm once: under `bearing`, or beside it if the bearing has a speed_ratio")
        speed = SpeedOptions(
            rpm=self.rpm or self.bearing.rpm,
            speed_tolerance=self.speed_tolerance,
            min_rpm=self.min_rpm,
            max_rpm=self.max_rpm,
        )
        return speed.drivetrain_with((self.bearing,), trained)
