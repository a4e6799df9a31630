"""Runs the gateway's judgement, with a model, over a history."""

from collections.abc import Iterator
from dataclasses import replace

from model_export.histories.fleet import History
from model_export.judging import judged
from wearline.health.config import HealthConfig
from wearline.health.options import HealthOptions
from wearline.health.verdict import Verdict
from wearline.model.model import Model
from wearline.model.update import Prognosis

# The class of a machine is not among a model's data, and a wrong one would raise alarms.
WITHOUT_ZONES = HealthOptions(iso_class="none")


def verdicts(model: Model, history: History) -> Iterator[Verdict]:
    measured = len(model.measured)
    constants = history.values[:1, measured:].ravel()
    health_config = HealthConfig(model.measured, model.time_unit, model.recipe, WITHOUT_ZONES, model, constants)
    return judged_history(health_config, history)


def judged_history(health_config: HealthConfig, history: History) -> Iterator[Verdict]:
    """A verdict for each row. The history's covariates are left to `health_config`."""
    measured = len(health_config.readings)
    observations = (replace(each, values=each.values[:measured]) for each in history.observations())
    return (verdict for _, verdict in judged(health_config, observations, keeps_ages=True))


def predict(model: Model, history: History) -> Iterator[Prognosis]:
    return (verdict.prognosis for verdict in verdicts(model, history))
