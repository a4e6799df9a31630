"""`lives`: Weibull and Kaplan-Meier fits, spares and the replacement age, from the lengths of past lives."""

import contextlib
import importlib
import logging
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path

from model_export.api.keywords import Given, Length, data_source, field_names, plain_options, refuse_unknown
from model_export.api.process import call_in_process
from model_export.histories.account import tell
from model_export.histories.options import DataOptions
from model_export.lives.options import LivesOptions
from model_export.lives.reading import read_parts
from model_export.pages.html import check_page_path
from wearline.bearing import BearingOptions
from wearline.durable import replace_file
from wearline.errors import InputError
from wearline.files.table import Data, Table
from wearline.flags import parse_flags, positive_span
from wearline.lifedata.analysis import analyse_lives
from wearline.lifedata.findings import Findings
from wearline.lifedata.sentences import as_text

NOT_FOR_LIVES = frozenset({"covariates", "idle_below", *field_names(BearingOptions)})  # of DataOptions
_DEFAULT_PERIOD = "1y"
_REPORT_MODULE = "model_export.lives.report"  # needs matplotlib
_log = logging.getLogger(__name__)


@dataclass(frozen=True, repr=False)
class LifeAnalysis(Findings):
    """The figures of `wearline lives`, under the names that its JSON has."""

    @property
    def text(self) -> str:
        """What the command prints."""
        return as_text(self)

    def __repr__(self) -> str:
        return self.text


def lives(
    data: Data,
    *,
    period: Length | None = None,
    failure_cost: float | None = None,
    confidence: float | None = None,
    report: str | PathLike[str] | None = None,
    **options: object,
) -> LifeAnalysis:
    """Analyses a list of lives, a maintenance log, histories or the monitor's export: a path or a pandas frame.

    The options are the flags of `wearline lives`, with underscores. Each reason to distrust the figures is logged
    as a warning, and is in `cautions`. Raises InputError for bad input.
    """
    given = {
        "period": period,
        "failure_cost": failure_cost,
        "confidence": confidence,
        "report": Path(report).expanduser() if report else None,
    }
    reading = [name for name in field_names(DataOptions) if name not in NOT_FOR_LIVES]
    refuse_unknown("lives", options, [*field_names(LivesOptions), *reading, "report"])
    analysis = call_in_process(partial(run_analysis, data_source(data, options), plain_options(given | options)))
    for caution in analysis.cautions:
        _log.warning("%s", caution)
    return analysis


def run_analysis(data: Path | Table, given: Given) -> LifeAnalysis:
    """Also writes the report, if one is asked for."""
    asked = LivesOptions(**parse_flags(given, LivesOptions))
    if page_path := given.get("report"):
        check_page_path(page_path)
        importlib.import_module(_REPORT_MODULE)  # a missing matplotlib is told before the work
    recorded = read_parts(data, DataOptions(**parse_flags(given, DataOptions)), asked)
    period = _period(asked, recorded.time_unit)
    name = data if isinstance(data, Path) else data.path
    if not recorded.parts.sample.ages.any():
        raise InputError(f"{name}: no part has run for any time; check the dates, or name the lives with --age-column")
    tell(recorded.account)
    found = analyse_lives(recorded.parts, recorded.time_unit, period, asked.failure_cost, asked.confidence)
    found = replace(found, cautions=recorded.cautions + found.cautions, notes=found.notes + recorded.notes)
    if page_path:
        title = name.resolve().name if isinstance(name, Path) else name
        page = importlib.import_module(_REPORT_MODULE).report_page(title, found, recorded.account)
        replace_file(page_path, page.encode(errors="replace"))
    return LifeAnalysis(**vars(found))


def _period(asked: LivesOptions, time_unit: str) -> float | None:
    if asked.period:
        return positive_span("--period", asked.period, time_unit)
    with contextlib.suppress(InputError):  # a year is no number of cycles or miles
        return positive_span("--period", _DEFAULT_PERIOD, time_unit)
    return None
