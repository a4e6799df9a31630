"""Simulated readings, and the judgement run over them."""

from itertools import groupby

import numpy as np

from model_export.judging import RunningTime
from wearline.health.config import HealthConfig
from wearline.health.detectors.rise import VIBRATION_RISE
from wearline.health.options import HealthOptions
from wearline.health.state import Health
from wearline.health.step import step
from wearline.readings import Observation, Reading
from wearline.titles import split_title

RMS = "rms (g)"
AT_REST = 0.003
MARCH_1 = 1_772_323_200.0  # 2026


def level(count, value=0.2, noise=0.03, seed=0):
    """`value` is a number, or one for each row."""
    return value * np.random.default_rng([seed, count]).lognormal(0, noise, count)


def joined(*parts):
    return np.concatenate([np.atleast_1d(part) for part in parts])


class Watched:
    """One machine's columns, judged row by row. `hours` is their interval, or each row's age."""

    def __init__(self, columns, hours=1.0, dated=False, health=None, model=None, time_unit="hours", **options):
        if not isinstance(columns, dict):
            columns = {RMS: columns}
        readings = tuple(Reading(split_title(title)[0], *split_title(title)) for title in columns)
        self.health_config = HealthConfig(readings, time_unit, options=HealthOptions(**options), model=model)
        rows = np.array(list(columns.values()), float).T
        ages = np.arange(len(rows)) * hours if np.isscalar(hours) else hours
        self.recorded = [
            Observation(age, row, wall_s=MARCH_1 + age * 3600 if dated else None)
            for age, row in zip(ages.astype(float).tolist(), rows, strict=True)
        ]
        self.health = health or Health()
        self.observations = []
        self.verdicts = []
        ageing = RunningTime(self.health_config)
        for observation in self.recorded:
            self.health, observation, verdict = step(self.health_config, self.health, observation, ageing)
            self.observations.append(observation)
            self.verdicts.append(verdict)

    @property
    def alarms(self):
        return [verdict.prognosis.alarm for verdict in self.verdicts]

    @property
    def statuses(self):
        return [verdict.prognosis.status for verdict in self.verdicts]

    @property
    def stages(self):
        return [verdict.stage for verdict in self.verdicts]

    @property
    def why(self):
        return self.verdicts[-1].why


def baseline_of(health):
    return health.detectors.of(VIBRATION_RISE).baseline


def spells(values):
    return [value for value, _ in groupby(values)]
