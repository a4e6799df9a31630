"""`assess`: what a gateway would report at each observation, with a model or without."""

import importlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

from model_export.api.keywords import Given, data_source, field_names, given_model, plain_options, refuse_unknown
from model_export.api.process import call_in_process
from model_export.assessment.limit_flags import limits_from_mapping
from model_export.assessment.records import AssessedUnit, Assessment, assess_unit
from model_export.assessment.units import RecordedUnit, read_units
from model_export.histories.options import DataOptions
from model_export.pages.html import check_page_path
from wearline.bearing import BearingOptions
from wearline.durable import replace_file
from wearline.errors import InputError
from wearline.features.drivetrain_options import DrivetrainFlags
from wearline.files.table import Data, Table
from wearline.flags import parse_flags, positive_span
from wearline.health.options import HealthOptions, Limit
from wearline.model.model import Model
from wearline.parallel import parallel_map
from wearline.progress import Progress

# Of DataOptions. All but the first are among the options of the judgement or of the drivetrain.
NOT_FOR_ASSESSING = frozenset({"covariates", "idle_below", "speed_column", *field_names(BearingOptions)})


def assess(
    data: Data,
    model: Model | str | PathLike[str] | None = None,
    *,
    limits: Mapping[str, Mapping[str, float | bool]] | None = None,
    report: str | PathLike[str] | None = None,
    cluster: str | None = None,
    **options: object,
) -> list[Assessment]:
    """A record for each observation, idle ones included. `pandas.DataFrame` takes the list as it is.

    `data` is a path or a pandas frame, and the options are the flags of `wearline assess`, with underscores.
    `limits` is like `{"temperature": {"plan": 80, "act": 90}}`. Raises InputError for bad input.
    """
    reading = [name for name in field_names(DataOptions) if name not in NOT_FOR_ASSESSING]
    refuse_unknown("assess", options, ["planning_time", *reading, *field_names(HealthOptions, DrivetrainFlags)])
    call = partial(
        _as_list,
        data_source(data, options),
        None if model is None else given_model(model, "assess(data, model)"),
        limits_from_mapping(limits or {}),
        plain_options(options | {"report": report and Path(report)}),
    )
    return call_in_process(call, cluster)


def _as_list(data: Path | Table, model: Model | None, limits: dict[str, Limit], given: Given) -> list[Assessment]:
    return [record for unit in assessments(data, model, limits, given) for record in unit.records]


def assessments(
    data: Path | Table, model: Model | None, limits: dict[str, Limit], given: Given
) -> Iterator[AssessedUnit]:
    """Bad options are refused at the call. Any report is written after the last unit."""
    page = given.get("report")
    if page:
        check_page_path(page)
        importlib.import_module("model_export.assessment.report")  # so that a missing extra is told before the work
    if given.get("planning_time") is not None:
        if model is None:
            raise InputError("--planning-time sets a model's alarm; give --model, or leave it out")
        planning_time = positive_span("--planning-time", given["planning_time"], model.time_unit)
        model = replace(model, planning_time=planning_time or model.planning_time)
    health = HealthOptions(**parse_flags(given, HealthOptions), limits=limits)
    flags = DrivetrainFlags(**parse_flags(given, DrivetrainFlags))
    units = read_units(data, DataOptions(**parse_flags(given, DataOptions)), health, model, flags)
    return _assessed(units, page, data.resolve().name if isinstance(data, Path) else str(data.path))


def _assessed(units: list[RecordedUnit], page: Path | None, title: str) -> Iterator[AssessedUnit]:
    for_page = []
    with Progress("Units", len(units)) as progress:
        for unit in parallel_map(partial(assess_unit, with_charts=page is not None), units):
            if len(units) > 1:  # a lone recording counts its own snapshots
                progress.advance()
            yield unit
            if page:
                for_page.append(unit)
    if page:
        from model_export.assessment.report import assessment_page

        replace_file(page, assessment_page(title, for_page).encode(errors="replace"))
