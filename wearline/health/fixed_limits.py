"""The fixed limits that can raise a machine's alarm, for reports and drawings."""

from wearline.health.config import HealthConfig
from wearline.health.detectors.zone import zone_steps
from wearline.statuses import Alarm


def fixed_limits(config: HealthConfig, has_zones: bool) -> dict[str, dict[Alarm, float]]:
    """By reading, in its own unit: the user's, or for a velocity, where zones C and D of a stated class begin."""
    limits = {}
    if has_zones and config.options.iso_class and (steps := zone_steps(config)):
        velocity = config.signals.velocity
        for position, scale in zip(velocity.positions.tolist(), velocity.scales.tolist(), strict=True):
            limits[config.readings[position].name] = {alarm: boundary / scale for alarm, boundary in steps.items()}
    for name, limit in config.options.limits.items():
        if config.signals.position_named(name) is not None:
            limits[config.name_of(name)] = limit.steps
    return limits
