"""The zones of ISO 20816-3, by the highest channel's velocity.

With a stated class, zones C and D raise the alarm like a limit. A guessed class raises none: many sound machines run
in its zone D all their lives. It only sharpens the alarm of a rise that has carried the machine into such a zone.
"""

import math

import numpy as np

from wearline.frozen import replace
from wearline.health import tuning
from wearline.health.baseline.groups import VIBRATION
from wearline.health.config import HealthConfig
from wearline.health.detectors.limits import Breach, LimitState, breach_in_words, under_limit, with_ballot
from wearline.health.finding import Concern, Detector, Finding, Findings
from wearline.health.gate.admission import Admitted
from wearline.health.options import IsoClass
from wearline.health.roles import Role
from wearline.statuses import Alarm
from wearline.wording import number

GUESSED_CLASS: IsoClass = "medium-rigid"
ALARM_IN_ZONE = {"C": Alarm.PLAN, "D": Alarm.ACT}
_CLASS_REQUEST = "please state its iso_class, or none."
_ZONES = "ABCD"
_BOUNDARIES_MM_S = {
    "medium-rigid": (1.4, 2.8, 4.5),
    "medium-flexible": (2.3, 4.5, 7.1),
    "large-rigid": (2.3, 4.5, 7.1),
    "large-flexible": (3.5, 7.1, 11.0),
}


def zone_steps(config: HealthConfig) -> dict[Alarm, float]:
    """The velocities in mm/s at which zones C and D begin. Empty for a machine without zones."""
    boundaries = _BOUNDARIES_MM_S.get(config.options.iso_class or GUESSED_CLASS)
    if boundaries is None or not config.signals.velocity.has_unit:
        return {}
    return dict(zip(ALARM_IN_ZONE.values(), boundaries[1:], strict=True))


def _step(
    config: HealthConfig, state: LimitState | None, admitted: Admitted, earlier: Findings
) -> tuple[LimitState | None, Finding | None]:
    steps = zone_steps(config)
    observation = admitted.observation
    is_usable = admitted.fault is None or admitted.fault.is_clipping
    if not steps or (is_usable and config.obstacle_to_a_zone(config.layout_of(observation))):
        return None, None
    followed = earlier[VIBRATION].followed
    is_repaired = followed is not None and followed.repaired is not None
    state = LimitState() if state is None or is_repaired else under_limit(state, steps)

    velocity = math.nan
    if is_usable:
        whole = observation.whole
        velocity = whole.velocity_mm_s if whole else config.signals.velocity.highest(observation.values)
    zone = None
    if velocity >= 0:
        boundaries = _BOUNDARIES_MM_S[config.options.iso_class or GUESSED_CLASS]
        zone = _ZONES[sum(velocity > boundary for boundary in boundaries)]
    if zone and admitted.fault is None:
        ballot = ALARM_IN_ZONE.get(zone, Alarm.OK)
        state = with_ballot(state, ballot, velocity, steps, admitted, tuning.ZONE_HELD_HOURS)
    elif zone != _ZONES[-1]:  # clipping only hides vibration, so the worst zone still holds
        zone = None

    finding = Finding(Concern.VIBRATION, zone=zone)
    if config.options.iso_class is None:
        return state, _of_guessed_class(config, finding, state.held, earlier[VIBRATION])
    return state, _of_stated_class(config, admitted, finding, state.held) if state.held else finding


def _of_stated_class(config: HealthConfig, admitted: Admitted, finding: Finding, breach: Breach) -> Finding:
    rest = (
        f"{number(breach.value)} mm/s, over the {number(breach.limit)} mm/s "
        f"at which ISO 20816 zone {_zone_of(breach)} begins for a {config.options.iso_class} machine"
    )
    reason, standing_reason = breach_in_words(config, admitted, breach, "Velocity", rest)
    velocity = config.signals.velocity
    readings = velocity.scales * admitted.observation.values[velocity.positions]
    loudest = config.readings[velocity.positions[int(np.nan_to_num(readings).argmax())]].name
    return replace(finding, alarm=breach.alarm, reason=reason, standing_reason=standing_reason, limited_reading=loudest)


def _of_guessed_class(config: HealthConfig, finding: Finding, breach: Breach | None, rise: Finding) -> Finding:
    if breach and rise.alarm is not Alarm.OK and _sound_velocity_mm_s(config, rise) < breach.limit:
        remark = f"By a guessed ISO class, that has taken it into zone {_zone_of(breach)}; {_CLASS_REQUEST}"
        return replace(finding, alarm=breach.alarm, only_sharpens=True, remark=remark)
    if finding.zone in ALARM_IN_ZONE:
        remark = f"By a guessed ISO class it is in zone {finding.zone}; {_CLASS_REQUEST}"
        return replace(finding, remark=remark)
    return finding


def _sound_velocity_mm_s(config: HealthConfig, rise: Finding) -> float:
    """The highest of the velocities' ceilings."""
    if rise.followed is None or (usual := rise.followed.baseline.range) is None:
        return math.inf
    ceilings = usual.ceiling + rise.followed.baseline.offsets
    known = [
        math.exp(ceiling) * signal.meaning.scale
        for signal, ceiling in zip(config.signals.vibration, ceilings.tolist(), strict=True)
        if signal.role is Role.VELOCITY and signal.meaning.scale and not math.isnan(ceiling)
    ]
    return max(known, default=math.inf)


def _zone_of(breach: Breach) -> str:
    return next(zone for zone, alarm in ALARM_IN_ZONE.items() if alarm is breach.alarm)


ZONE = Detector("zone", 1, LimitState, _step)
