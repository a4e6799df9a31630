"""The news in the demo's reports, a sentence at a time. No I/O."""

from collections.abc import Iterator

from model_export.demo.plant import SimulatedMachine
from wearline.mqtt.report import Report
from wearline.statuses import Alarm, Basis, Stage, Status
from wearline.wording import time_span

_ADVICE = {Alarm.WATCH: "watch it", Alarm.PLAN: "plan its replacement", Alarm.ACT: "act now"}
_SEEN_RUNNING = (Status.OK, Status.NO_MODEL)


def news(machine: SimulatedMachine, former: Report | None, report: Report) -> Iterator[str]:
    name = machine.name
    was = former.status if former else None
    if report.status is Status.REPLACED:
        yield f"{name} has a new bearing, and starts again at age 0."
    elif report.status is Status.FLAT and was is not Status.FLAT:
        yield f"{name}'s sensor has died. The page shows a sensor fault, and not a sound machine."
    elif was is Status.FLAT and report.status is not Status.FLAT:
        yield f"{name}'s sensor has been mended."
    elif report.status is Status.IDLE and was is not Status.IDLE:
        yield f"{name} has {'broken down' if report.alarm is Alarm.ACT else 'stopped, which raises no alarm'}."
    elif was is Status.IDLE and report.status is not Status.IDLE:
        yield f"{name} runs again."
    if former is None or report.life != former.life:
        return
    if former.stage is Stage.LEARNING and report.stage is Stage.SOUND:
        yield f"{name} is sound, and its usual vibration is now known."
    if report.likely_part and report.likely_part != former.likely_part:
        yield f"{name}: the damage is on the bearing's {report.likely_part.replace('_', ' ')}."
    if report.alarm.rank > former.alarm.rank and report.status in _SEEN_RUNNING:
        yield f"{name}: {_ADVICE[report.alarm]}. {_forecast(machine, report)}".strip()


def _forecast(machine: SimulatedMachine, report: Report) -> str:
    if report.rul_median is None or report.rul_low is None or report.rul_high is None:
        return ""
    median, low, high = (
        time_span(each, report.time_unit) for each in (report.rul_median, report.rul_low, report.rul_high)
    )
    source = "Its model" if report.basis is Basis.MODEL else "Its own trend"
    truth = time_span(max(machine.bearing.life_s / 3600 - report.age, 0.0), "hours")
    return f"{source} gives it about {median} (from {low} to {high}); in truth it has {truth}."
