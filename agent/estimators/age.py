"""Remaining life from age alone."""

from collections.abc import Sequence
from dataclasses import dataclass

from agent.model.baseline import Baseline
from agent.model.estimator import Explanation, Forecast, Memory
from agent.model.readings import Observation, Reading


@dataclass(frozen=True)
class Age:
    baseline: Baseline

    def step(self, memory: Memory, observation: Observation, elapsed: float) -> tuple[Memory, Forecast]:
        return memory, self.baseline.forecast(observation.age)

    def explain(self, readings: Sequence[Reading], time_unit: str) -> Explanation:
        return Explanation(("It has no rules and ignores the readings.", self.baseline.describe(time_unit)))


ESTIMATOR = Age
