"""Runs the gateway's judgement over recorded observations."""

from collections.abc import Iterable, Iterator

from wearline.frozen import replace
from wearline.health.config import HealthConfig
from wearline.health.odometer import Odometer, runs_during
from wearline.health.state import Health
from wearline.health.step import pass_gate, step
from wearline.health.verdict import Verdict
from wearline.readings import Observation
from wearline.statuses import Fault


class RunningTime:
    """Turns one unit's recorded ages into running time."""

    def __init__(self, config: HealthConfig) -> None:
        self._config = config
        self._odometer = Odometer()
        self._is_running = False

    def __call__(self, observation: Observation) -> Observation:
        was_at_rest = self._config.was_at_rest(observation, self._is_running)
        self._odometer = self._odometer.at_recorded(observation.age, idle=was_at_rest)
        self._is_running = runs_during(observation.fault, self._is_running)
        return replace(observation, age=self._odometer.age)


def judged(
    config: HealthConfig, observations: Iterable[Observation], keeps_ages: bool = False
) -> Iterator[tuple[Observation, Verdict]]:
    health = Health()
    ageing = None if keeps_ages else RunningTime(config)
    for recorded in observations:
        health, observation, verdict = step(config, health, recorded, ageing)
        yield observation, verdict


def screened(config: HealthConfig, observations: Iterable[Observation]) -> Iterator[Observation]:
    """With idle spells and dead sensors named, and with ages in running time. No detector runs."""
    health = Health()
    ageing = RunningTime(config)
    for recorded in observations:
        health, admitted = pass_gate(config, health, recorded, ageing)
        is_frozen = admitted.fault is Fault.FLAT
        yield replace(admitted.observation, fault=Fault.FLAT) if is_frozen else admitted.observation
