"""Why an observation's vibration is not judged, and what to check."""

from wearline.health.config import HealthConfig
from wearline.health.gate.admission import Admitted
from wearline.health.gate.running import RunningState, is_belied
from wearline.statuses import Fault

_FAULTS = {
    Fault.IDLE: "The machine is not running",
    Fault.STARTING: "The machine has just started, and is not judged until it runs steadily",
    Fault.FLAT: "The sensor gives a constant or no signal, so check it and its cable",
    Fault.NON_FINITE: "The signal holds values that are not numbers, so check the sensor",
    Fault.SHORT: "The snapshot was too short, so check the sensor's settings",
    Fault.MISFIT: "The sample rate, length or channels are not the expected ones, so check the sensor's settings",
    Fault.GAPPED: "Samples were lost, so check the cable and the gateway's load",
    Fault.CLIPPED: "Vibration reaches the end of the sensor's range, so inspect the machine and that range",
    Fault.CLIPPED_SHAKING: "Vibration is far beyond the sensor's range, so inspect the machine now",
    Fault.READINGS_MISSING: "The readings of vibration are missing, so check the sensor",
}
_SHAKES_AS_IT_STANDS = (
    "Its speed or running flag says that it stands, but it vibrates as if it ran, so check that signal"
)


def of_fault(config: HealthConfig, running: RunningState, admitted: Admitted) -> str:
    """Empty if there is none. A flag that disagrees with the vibration would otherwise hide the machine in silence."""
    observation = admitted.observation
    signals = config.signals
    if admitted.fault is Fault.IDLE and signals.vibration:
        if is_belied(signals, running, observation):
            if observation.told_running is False:
                return _SHAKES_AS_IT_STANDS
            return "It is as quiet as at a standstill but draws its usual current, so check the sensor's mounting"
        if observation.told_running:
            return (
                "Its speed or running flag says that it runs, but it is as quiet as at a standstill; "
                "if it does run, check the sensor's mounting or lower idle_below"
            )
    if admitted.fault is Fault.READINGS_MISSING and signals.has_signals and not signals.vibration:
        return "The readings are missing, so check the sensor"
    return _FAULTS[admitted.fault] if admitted.fault else ""
