"""What a user may say of a machine's speed and bearings: as flags, and as keys of a machine."""

from dataclasses import dataclass, fields
from typing import get_type_hints

from wearline.bearing import Bearing, BearingShape, MountedBearing
from wearline.errors import InputError, suggest
from wearline.features.drivetrain import Drivetrain
from wearline.options import Share, option, parse_option
from wearline.speed import HIGHEST_RPM

_WIDEST_TOLERANCE = 0.15  # beyond it, one race's lines can be taken for the other's
_MOST_BEARINGS = 16


@dataclass(frozen=True, kw_only=True)
class SpeedOptions:
    rpm: float | None = option(None, "the shaft's speed, where none is measured", minimum=1, maximum=HIGHEST_RPM)
    speed_tolerance: Share | None = option(None, "how far the true speed may be from --rpm, such as 6%")
    min_rpm: float | None = option(None, "the lowest speed to look for in the spectrum", 1, HIGHEST_RPM)
    max_rpm: float | None = option(None, "the highest speed to look for in the spectrum", 1, HIGHEST_RPM)

    def drivetrain_with(self, bearings: tuple[MountedBearing, ...], trained: Bearing | None) -> Drivetrain:
        """What is not given here is taken from `trained`, the bearing of the `envelope_*` features."""
        rpm = self.rpm or (trained.rpm if trained else None)
        if trained and not bearings:
            shape = (trained.balls, trained.ball_to_pitch, trained.contact_angle)
            bearings = (MountedBearing(balls=shape[0], ball_to_pitch=shape[1], contact_angle=shape[2]),)
        if self.speed_tolerance and rpm is None:
            raise InputError("speed_tolerance needs the rpm that it is a share of")
        if (self.speed_tolerance or 0) > _WIDEST_TOLERANCE:
            raise InputError(
                f"speed_tolerance may be {_WIDEST_TOLERANCE:.0%} at most; give min_rpm and max_rpm instead"
            )
        _check_names(bearings)
        return Drivetrain(rpm, self.speed_tolerance or 0.0, self._range(), bearings)

    def _range(self) -> tuple[float, float] | None:
        if self.min_rpm is None and self.max_rpm is None:
            return None
        if self.min_rpm is None or self.max_rpm is None or self.min_rpm >= self.max_rpm:
            raise InputError("a range of speeds needs both min_rpm and a higher max_rpm")
        if self.speed_tolerance:
            raise InputError("give speed_tolerance or min_rpm and max_rpm, not both")
        return self.min_rpm, self.max_rpm


@dataclass(frozen=True, kw_only=True)
class DrivetrainFlags(BearingShape, SpeedOptions):
    bearings: tuple[str, ...] = option(
        (), "several bearings, each as 'NAME: KEY=VALUE ...', such as 'drive end: bpfo=3.585 bpfi=5.415, fan end: ...'"
    )

    @property
    def envelope_bearing(self) -> Bearing | None:
        return self.bearing_at(self.rpm)

    def drivetrain(self, trained: Bearing | None = None) -> Drivetrain:
        bearings = tuple(map(_bearing_from_text, self.bearings))
        if self.has_geometry or self.has_orders:
            shape = {field.name: getattr(self, field.name) for field in fields(BearingShape)}
            try:
                bearings = (MountedBearing(**shape), *bearings)
            except InputError as error:
                raise InputError(f"{error} (--balls and --ball-to-pitch, or --bpfo and --bpfi)") from None
        return self.drivetrain_with(bearings, trained)


def _bearing_from_text(text: str) -> MountedBearing:
    name, colon, keys = text.rpartition(":")
    known = {field.name: field for field in fields(MountedBearing) if field.name != "name"}
    hints = get_type_hints(MountedBearing)
    given = {}
    try:
        if not colon:
            raise InputError("write each bearing like 'drive end: bpfo=3.585 bpfi=5.415', with commas between bearings")
        for pair in keys.split():
            key, _, value = pair.partition("=")
            key = key.replace("-", "_").casefold()
            if key not in known:
                raise InputError(f"unknown key '{key}'; {suggest(key, known)}")
            given[key] = parse_option(hints[key], value, known[key].metadata)
        return MountedBearing(name=name.strip(), **given)
    except InputError as error:
        raise InputError(f"--bearings '{text}': {error}") from None


def _check_names(bearings: tuple[MountedBearing, ...]) -> None:
    if len(bearings) > _MOST_BEARINGS:
        raise InputError(f"a machine may have {_MOST_BEARINGS} bearings at most; list those near its sensor")
    names = [bearing.name for bearing in bearings]
    if len(names) > 1 and (None in names or len(set(names)) < len(names)):
        raise InputError("where a machine has several bearings, give each a name of its own")
