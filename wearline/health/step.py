"""The one judgement of a machine, for snapshots and rows, with a model or without. No I/O, no clock.

    observation -> gate -> each detector -> findings -> verdict

The gateway, a replay of its history, `assess`, `predict` and `evaluate` all call `step`.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from wearline.frozen import replace
from wearline.health import tuning
from wearline.health.config import HealthConfig
from wearline.health.detectors.registry import DETECTORS
from wearline.health.finding import Finding
from wearline.health.gate.admission import Admitted, admit
from wearline.health.gate.running import detect_running
from wearline.health.gate.words import of_fault
from wearline.health.options import USUAL_LEARNING_HOURS
from wearline.health.state import DetectorStates, Health, after_first_start
from wearline.health.verdict import Verdict, alarm_of, verdict_of
from wearline.readings import Observation

# Gives an observation its age, which stands still while the machine does.
Ageing: TypeAlias = Callable[[Observation], Observation]


class Judged(NamedTuple):
    health: Health
    observation: Observation  # as it was judged. Given to `step` again, it is judged alike
    verdict: Verdict


def step(config: HealthConfig, health: Health, observation: Observation, ageing: Ageing | None = None) -> Judged:
    former_jolt = health.gate.transients.jolt
    health, admitted = pass_gate(config, health, observation, ageing)

    states = health.detectors
    before_jolt = health.before_jolt
    if before_jolt and health.gate.clock.has_stopped:
        states = before_jolt
    if health.gate.transients.jolt is None:
        before_jolt = None
    elif former_jolt is None:
        before_jolt = states

    by_key = {}
    findings: dict[str, Finding] = {}
    for detector in DETECTORS:
        state, finding = detector.step(config, states.of(detector), admitted, findings)
        if state is not None:
            by_key[detector.key] = state
        if finding is not None:
            findings[detector.name] = finding

    verdict = verdict_of(config, admitted, findings, of_fault(config, health.gate.running, admitted))
    alarm = verdict.prognosis.alarm
    if admitted.fault:
        alarm = alarm_of(each for each in findings.values() if each.standing_reason or each.only_sharpens)
    health = Health(
        health.gate, DetectorStates(by_key), before_jolt, alarm, verdict.stage, verdict.onset_age, verdict.likely_part
    )
    return Judged(health, admitted.observation, verdict)


def pass_gate(
    config: HealthConfig, health: Health, observation: Observation, ageing: Ageing | None
) -> tuple[Health, Admitted]:
    """The first part of `step`. By itself it tells training which rows to learn from."""
    gate = health.gate
    if not observation.is_screened:
        is_young = gate.clock.hours < tuning.YOUTH * USUAL_LEARNING_HOURS
        running, observation = detect_running(config, gate.running, observation, is_young)
        gate = replace(gate, running=running)
    if ageing:
        observation = ageing(observation)
    if observation.is_first_start:
        health = after_first_start(health, gate.running)
        gate = health.gate
    gate, admitted = admit(config, gate, observation)
    return replace(health, gate=gate), admitted
