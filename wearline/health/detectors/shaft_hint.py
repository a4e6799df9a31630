"""The usual cause of whichever multiples of the shaft's speed hold most of the velocity. It is untested."""

from wearline.findings import ShaftLevels
from wearline.health.baseline.groups import VIBRATION
from wearline.health.config import HealthConfig
from wearline.health.detectors.bearing_lines import BEARING_LINES
from wearline.health.detectors.zone import ALARM_IN_ZONE, ZONE
from wearline.health.finding import Concern, Detector, Finding, Findings
from wearline.health.gate.admission import Admitted
from wearline.statuses import Hint, Stage

_WORDS = {
    Hint.UNBALANCE: "at the shaft's speed, which often means unbalance",
    Hint.MISALIGNMENT: "at twice the shaft's speed, which often means misalignment",
    Hint.LOOSENESS: "at higher multiples of the shaft's speed, which often means looseness",
}


def hint_from(levels: ShaftLevels) -> Hint | None:
    """None unless the shaft's multiples hold over half of the velocity's power."""
    of_the_shaft = levels.once**2 + levels.twice**2 + levels.higher**2
    if of_the_shaft <= levels.overall**2 / 2:
        return None
    causes = {Hint.UNBALANCE: levels.once, Hint.MISALIGNMENT: levels.twice, Hint.LOOSENESS: levels.higher}
    return max(causes, key=causes.__getitem__)


def _step(config: HealthConfig, state: None, admitted: Admitted, earlier: Findings) -> tuple[None, Finding | None]:
    levels = admitted.survey.levels if admitted.survey else None
    if levels is None or not _wants_a_cause(config, earlier) or (hint := hint_from(levels)) is None:
        return None, None
    remark = f"Most of the velocity is {_WORDS[hint]} (a hint, untested on real faults)."
    return None, Finding(Concern.VIBRATION, remark=remark, hint=hint)


def _wants_a_cause(config: HealthConfig, earlier: Findings) -> bool:
    """Every machine has some velocity at the shaft's speed."""
    if BEARING_LINES.name in earlier and earlier[BEARING_LINES.name].fault_lines:
        return False
    if ZONE.name in earlier and earlier[ZONE.name].zone in ALARM_IN_ZONE:
        return True
    vibration = earlier[VIBRATION]
    if vibration.stage is not Stage.DAMAGED or vibration.signal is None:
        return False
    return any(
        signal.shows_shaking and signal.reading.name == vibration.signal.reading for signal in config.signals.vibration
    )


SHAFT_HINT = Detector("shaft hint", 1, type(None), _step)
