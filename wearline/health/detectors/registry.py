"""The detectors, in the order in which they run. Of two findings with the same alarm, the earlier gives the reason."""

from typing import Any

from wearline.health.detectors.bearing_lines import BEARING_LINES
from wearline.health.detectors.condition import CONDITION
from wearline.health.detectors.forecast import FORECAST
from wearline.health.detectors.limits import LIMITS
from wearline.health.detectors.model import MODEL
from wearline.health.detectors.new_point import NEW_POINT
from wearline.health.detectors.repair import REPAIR
from wearline.health.detectors.rise import RISE_DETECTORS
from wearline.health.detectors.sensor import SENSOR
from wearline.health.detectors.shaft_hint import SHAFT_HINT
from wearline.health.detectors.zone import ZONE
from wearline.health.finding import Detector

DETECTORS: tuple[Detector[Any], ...] = (
    *RISE_DETECTORS,
    REPAIR,
    LIMITS,
    FORECAST,
    CONDITION,
    ZONE,
    NEW_POINT,
    SENSOR,
    BEARING_LINES,
    SHAFT_HINT,
    MODEL,
)
