"""`predict`: remaining life at each observation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path

from model_export import prediction
from model_export.api.keywords import (
    Given,
    Length,
    data_source,
    field_names,
    given_model,
    plain_options,
    refuse_unknown,
)
from model_export.api.process import call_in_process
from model_export.histories.account import tell
from model_export.histories.fleet import Fleet
from model_export.histories.loading import load_fleet
from model_export.histories.options import DataOptions
from wearline.files.table import Data, Table
from wearline.flags import parse_flags, positive_span
from wearline.health.verdict import Verdict
from wearline.model.model import Model
from wearline.model.update import reasons
from wearline.progress import Progress
from wearline.statuses import Alarm, Stage, Status
from wearline.wording import rounded

SET_BY_THE_MODEL = frozenset({"covariates", "ignore"})  # of DataOptions


@dataclass(frozen=True)
class Prediction:
    """What a gateway would say at one observation, in the model's time unit. Without figures, `status` says why."""

    unit: str
    age: float
    rul_mean: float | None
    rul_median: float | None
    rul_low: float | None  # low and high bound the central 90%
    rul_high: float | None
    status: Status
    failure_chance: float | None  # within the planning time
    alarm: Alarm
    mode: str | None  # the likeliest way to fail
    mode_chance: float | None
    reasons: str  # the rules that weigh most, separated by " | "
    stage: Stage | None
    why: str
    replace_within: float | None  # running time; None while no replacement is in sight


def predict(
    model: Model | str | PathLike[str],
    data: Data,
    *,
    horizon: Length | None = None,
    planning_time: Length | None = None,
    cluster: str | None = None,
    **options: object,
) -> list[Prediction]:
    """A record for each observation, unit by unit and by rising age. `pandas.DataFrame` takes the list as it is.

    `data` is a path or a pandas frame, and the options are the flags of `wearline predict`, with underscores.
    Raises InputError for bad input.
    """
    given = {"horizon": horizon, "planning_time": planning_time} | options
    reading = [name for name in field_names(DataOptions) if name not in SET_BY_THE_MODEL]
    refuse_unknown("predict", given, ["horizon", "planning_time", *reading])
    model = given_model(model, "predict(model, data)")
    return call_in_process(partial(_as_list, model, data_source(data, options), plain_options(given)), cluster)


def _as_list(model: Model, data: Path | Table, given: Given) -> list[Prediction]:
    return list(predictions(model, data, given))


def predictions(model: Model, data: Path | Table, given: Given) -> Iterator[Prediction]:
    """Bad input is refused at the call, before the first record."""
    horizon = positive_span("--horizon", given.get("horizon"), model.time_unit) or math.inf
    if planning_time := positive_span("--planning-time", given.get("planning_time"), model.time_unit):
        model = replace(model, planning_time=planning_time)
    fleet = load_fleet(data, DataOptions(**parse_flags(given, DataOptions)), model)
    tell(fleet.account)
    return _of_fleet(model, fleet, horizon)


def _of_fleet(model: Model, fleet: Fleet, horizon: float) -> Iterator[Prediction]:
    with Progress("Observations", len(fleet.ages)) as progress:
        for history in fleet.histories:
            for age, verdict in zip(history.ages.tolist(), prediction.verdicts(model, history), strict=True):
                yield _record(history.name, age, verdict, model, horizon)
            progress.advance(len(history.ages))


def _record(unit: str, age: float, verdict: Verdict, model: Model, horizon: float) -> Prediction:
    prognosis = verdict.prognosis
    return Prediction(
        unit=unit,
        age=age,
        rul_mean=rounded(prognosis.curve.mean(horizon) if prognosis.curve else None),
        rul_median=rounded(prognosis.rul_median),
        rul_low=rounded(prognosis.rul_low),
        rul_high=rounded(prognosis.rul_high),
        status=prognosis.status,
        failure_chance=rounded(prognosis.failure_chance),
        alarm=prognosis.alarm,
        mode=prognosis.mode,
        mode_chance=rounded(max(prognosis.modes.values(), default=None)),
        reasons=" | ".join(reasons(prognosis, model)),
        stage=verdict.stage,
        why=verdict.why,
        replace_within=rounded(prognosis.replace_within),
    )
