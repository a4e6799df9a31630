"""What the diagnosis found, or why it could not look, in words that a fitter can check."""

from wearline.features.drivetrain import Drivetrain
from wearline.features.spectra import SHORTEST_FOR_A_ZONE_S, VELOCITY_BAND_HZ
from wearline.features.survey import least_rate_hz
from wearline.findings import Obstacle, Sighting
from wearline.snapshot import Layout
from wearline.speed import Speed
from wearline.wording import number


def of_fault(sighting: Sighting, layout: Layout) -> str:
    impacts = _impacts(sighting, layout)
    bearing = f"the bearing '{sighting.bearing}'" if sighting.bearing else "a bearing"
    if sighting.part is None:
        return f"{impacts} point to damage in {bearing}, but not to one part; check the speed and the bearing's data."
    return f"{impacts} point to damage of the {sighting.part.words}" + (f" of {bearing}." if sighting.bearing else ".")


def of_suspicion(sighting: Sighting, layout: Layout) -> str:
    return f"{_impacts(sighting, layout)} may come from a bearing, but more snapshots must agree."


def _impacts(sighting: Sighting, layout: Layout) -> str:
    where = f", clearest on '{sighting.channel}'," if len(layout.channels) > 1 else ""
    return f"Impacts at {number(sighting.order)} times the shaft's speed{where}"


def of_obstacle(obstacle: Obstacle, drivetrain: Drivetrain, layout: Layout, speed: Speed | None) -> str:
    if obstacle is Obstacle.SHAFT_HARMONIC:
        return "Impacts come a whole number of times in each turn, so a bearing's cannot be told from the shaft's."
    rpm = speed.rpm if speed else drivetrain.rpm_range and drivetrain.rpm_range[1]
    if obstacle is Obstacle.NO_SPEED or not rpm:
        cause = "no speed stands out in the spectrum" if drivetrain.rpm_range else "the shaft's speed is not known"
        return f"No part can be named, as {cause}."
    if obstacle is Obstacle.NARROW_BAND:
        return (
            f"No part can be named, as the sensor samples at {layout.rate_hz:,.0f} Hz, "
            f"and {rpm:,.0f} rpm needs {least_rate_hz(drivetrain, rpm):,.0f} Hz or more."
        )
    return (
        f"No part can be named, as a snapshot lasts only {number(layout.duration_s, 2)} s; "
        f"{rpm:,.0f} rpm calls for {number(drivetrain.snapshot_s_at(rpm), 2)} s."
    )


def of_missing_zone(obstacle: Obstacle, layout: Layout) -> str:
    if obstacle is Obstacle.NARROW_BAND:
        return (
            f"There is no ISO zone, as the sensor sees only up to {layout.rate_hz / 2:,.0f} Hz, "
            f"and a zone needs {VELOCITY_BAND_HZ[1]:,.0f} Hz."
        )
    return (
        f"There is no ISO zone, as a snapshot lasts only {number(layout.duration_s, 2)} s, "
        f"and a zone needs {SHORTEST_FOR_A_ZONE_S:g} s."
    )
