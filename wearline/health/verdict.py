"""What the judgement says of one observation. Precedence is written here, and nowhere else."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from wearline.findings import Obstacle, ShaftLevels
from wearline.frozen import replace
from wearline.health.baseline.levels import SignalLevel
from wearline.health.config import HealthConfig
from wearline.health.finding import Concern, Finding, Findings, Projection
from wearline.health.gate.admission import Admitted
from wearline.model.stages import Condition
from wearline.model.update import Prognosis, with_alarm
from wearline.speed import Speed
from wearline.statuses import ALARMS, Alarm, Basis, Diagnosis, End, Hint, Stage, Status, Trend, highest, lowest

T = TypeVar("T")


@dataclass(frozen=True)
class Verdict:
    prognosis: Prognosis  # with the alarm of the whole judgement
    why: str
    findings: Findings
    stage: Stage | None = None  # None if there is no signal with a baseline
    onset_age: float | None = None
    basis: Basis | None = None
    zone: str | None = None
    likely_part: str | None = None
    leading: SignalLevel | None = None  # the signal behind the alarm, or the one nearest to an alarm
    reading_behind_alarm: str | None = None
    level: SignalLevel | None = None  # the overall one of vibration
    no_zone: Obstacle | None = None  # why the snapshots give none
    diagnosis: Diagnosis | None = None  # None unless the bearings are known
    bearing: str | None = None  # the name of the damaged one
    speed: Speed | None = None
    shaft_levels: ShaftLevels | None = None
    hint: Hint | None = None
    condition: Condition | None = None  # None without vibration, or with a bad signal
    is_unconfirmed: bool = False  # a sudden rise is too new for the model to raise its alarm
    projection: Projection | None = None

    @property
    def counts_to(self) -> End | None:
        if self.projection:
            return End.LEVEL
        return End.FAILURE if self.basis is Basis.MODEL else None

    @property
    def trend(self) -> Trend | None:
        return self.projection.trend if self.projection else None

    @property
    def look_again_within(self) -> float | None:
        return self.projection.look_again_within if self.projection else None

    @property
    def drift(self) -> float | None:
        """The leading signal over its usual level, to three digits."""
        ratio = self.leading.ratio if self.leading else None
        return None if ratio is None else float(f"{ratio:.3g}")

    def alarm_of(self, *concerns: Concern) -> Alarm:
        return alarm_of(finding for finding in self.findings.values() if finding.concern in concerns)

    @property
    def own_alarm(self) -> Alarm:
        """What the judgement would say without a model."""
        return self.alarm_of(Concern.VIBRATION, Concern.OTHER_READING, Concern.SENSOR)


def alarm_of(findings: Iterable[Finding]) -> Alarm:
    raised = sharpened = rise = Alarm.OK
    for finding in findings:
        if finding.alarm is Alarm.OK:
            continue
        if finding.only_sharpens:
            sharpened = highest(sharpened, finding.alarm)
            continue
        raised = highest(raised, finding.alarm)
        if finding.followed and finding.concern is Concern.VIBRATION:
            rise = finding.alarm
    if rise is Alarm.OK:
        return raised
    one_step_up = ALARMS[min(rise.rank + 1, Alarm.ACT.rank)]
    return highest(raised, lowest(sharpened, one_step_up))


def verdict_of(config: HealthConfig, admitted: Admitted, findings: Findings, gate_words: str) -> Verdict:
    """`gate_words` say why the vibration is not judged, if it is not."""
    in_order = list(findings.values())
    ranked = sorted((each for each in in_order if not each.only_sharpens), key=lambda each: -each.alarm.rank)
    worst = [each for each in ranked if each.alarm is ranked[0].alarm]
    alarm = alarm_of(in_order)
    stages = [each.stage for each in in_order if each.stage]
    lines = _first(each.fault_lines for each in in_order)
    speed = admitted.observation.speed if config.recipe else None
    if speed and admitted.survey is None and admitted.fault and not speed.source.is_measured:
        speed = None  # only a measured speed holds for a snapshot that is set aside

    verdict = Verdict(
        _prognosis(config, admitted, in_order, alarm),
        _while_not_judged(gate_words, worst, alarm) if admitted.fault else _reasons(worst, in_order),
        findings,
        stage=Stage.DAMAGED if Stage.DAMAGED in stages else _first(stages),
        onset_age=_first(each.onset_age for each in in_order),
        zone=_first(each.zone for each in in_order),
        likely_part=lines.part.value if lines and lines.part else None,
        bearing=lines.bearing if lines else None,
        diagnosis=_first(each.diagnosis for each in in_order),
        speed=replace(speed, turns=None) if speed else None,
        shaft_levels=admitted.survey.levels if admitted.survey else None,
        hint=_first(each.hint for each in in_order),
        reading_behind_alarm=None if alarm is Alarm.OK else _first(each.reading for each in worst),
    )
    if admitted.fault:  # a temperature or a current may still be judged
        return replace(verdict, leading=_first(each.signal for each in ranked if each.concern is Concern.OTHER_READING))
    basis = Basis.MODEL if config.model else Basis.TREND
    return replace(
        verdict,
        basis=basis if verdict.prognosis.curve else None,
        leading=_first(each.signal for each in ranked),
        level=_first(each.overall for each in in_order),
        no_zone=config.obstacle_to_a_zone(config.layout_of(admitted.observation)),
        condition=_first(each.condition for each in in_order),
        projection=_first(each.projection for each in in_order),
        is_unconfirmed=admitted.is_unconfirmed,
    )


def _prognosis(config: HealthConfig, admitted: Admitted, findings: list[Finding], alarm: Alarm) -> Prognosis:
    if admitted.fault:
        return Prognosis(admitted.fault.status, alarm)
    given = _first(each.prognosis for each in findings)
    if given and config.model:
        return with_alarm(config.model, given, alarm)
    if given:
        return replace(given, alarm=alarm)
    has_readings = config.signals.has_signals or config.options.limits
    return Prognosis(Status.NO_MODEL if has_readings else Status.READINGS_MISSING, alarm)


def _reasons(worst: list[Finding], findings: list[Finding]) -> str:
    """A finding that has only a remark, such as a bearing's lines, is then its own reason."""
    reason = next((each.reason for each in worst if each.reason), "")
    return " ".join(filter(None, [reason, *dict.fromkeys(each.remark for each in findings)]))


def _while_not_judged(gate_words: str, worst: list[Finding], alarm: Alarm) -> str:
    standing_reason = next((each.standing_reason for each in worst if each.standing_reason), None)
    if alarm is Alarm.OK or standing_reason is None:
        return f"{gate_words}."
    return f"{gate_words}; the alarm stands because {standing_reason}."


def _first(values: Iterable[T | None]) -> T | None:
    for value in values:
        if value is not None:
            return value
    return None
