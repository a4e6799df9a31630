import argparse
import json
import logging
from dataclasses import asdict
from pathlib import Path

from model_export.api.analysing_lives import NOT_FOR_LIVES, run_analysis
from model_export.histories.options import DataOptions
from model_export.lives.options import LivesOptions
from wearline.flags import add_flags
from wearline.wording import rounded

_log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data", metavar="DATA", type=Path, help="a list of lives, a maintenance log, histories or the monitor's export"
    )
    parser.add_argument("--report", metavar="FILE.html", type=Path, help="also write a page with the plots")
    parser.add_argument("--json", action="store_true", help="print the figures and the curves as JSON")
    add_flags(parser, "spares and costs", LivesOptions)
    add_flags(parser, "reading DATA", DataOptions, skip=NOT_FOR_LIVES)


def run(args: argparse.Namespace) -> None:
    analysis = run_analysis(args.data, vars(args))
    if args.json:
        print(json.dumps(_with_plain_numbers(asdict(analysis)), indent=2, allow_nan=False), flush=True)
    else:
        print(analysis.text, flush=True)
    if args.report:
        _log.info("Wrote %s.", args.report)


def _with_plain_numbers(value: object) -> object:
    """JSON has no NaN and no infinity, so those become null."""
    if isinstance(value, dict):
        return {name: _with_plain_numbers(each) for name, each in value.items()}
    if isinstance(value, tuple):
        return [_with_plain_numbers(each) for each in value]
    return rounded(value) if isinstance(value, float) else value
