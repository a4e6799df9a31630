import argparse
import logging
import sys
from dataclasses import fields
from pathlib import Path

from model_export.api.assessing import NOT_FOR_ASSESSING, assessments
from model_export.assessment.limit_flags import limits_from_flags
from model_export.assessment.records import Assessment
from model_export.assessment.summary import most_urgent_first, summary_of
from model_export.histories.options import DataOptions
from wearline.csv_output import write_csv
from wearline.estimators.loading import load_model
from wearline.features.drivetrain_options import DrivetrainFlags
from wearline.flags import add_flags
from wearline.health.options import HealthOptions
from wearline.parallel import add_cluster_flag, with_cluster

_log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", metavar="DATA", type=Path, help="a recording, a folder of them, or a table of readings")
    parser.add_argument("--report", metavar="FILE.html", type=Path, help="also write a page that draws each unit")
    parser.add_argument("--model", metavar="MODEL", type=Path, help="a file that `train` wrote; none is needed")
    parser.add_argument(
        "--planning-time", metavar="T", help="how much warning you need, such as 14d (default: the model's)"
    )
    parser.add_argument(
        "--limit",
        metavar="NAME=WATCH,PLAN,ACT",
        action="append",
        default=[],
        help="your own limits on a reading, such as temperature=70,80,90; with < for = they are lower limits",
    )
    parser.add_argument(
        "--end-limit",
        metavar="NAME=VALUE",
        action="append",
        default=[],
        help="the value of a reading at which the useful life ends, such as temperature=95",
    )
    add_flags(parser, "judging the machine", HealthOptions, skip=frozenset({"limits"}))
    add_flags(parser, "naming the damaged part", DrivetrainFlags)
    add_flags(parser, "reading DATA", DataOptions, skip=NOT_FOR_ASSESSING)
    add_cluster_flag(parser)


@with_cluster
def run(args: argparse.Namespace) -> None:
    model = load_model(args.model) if args.model else None
    titles = [field.name for field in fields(Assessment)]
    summaries = []
    limits = limits_from_flags(args.limit, args.end_limit)
    for number, unit in enumerate(assessments(args.data, model, limits, vars(args))):
        if number == 0:
            write_csv(sys.stdout, [titles])
        write_csv(sys.stdout, ([getattr(record, title) for title in titles] for record in unit.records))
        summaries.append(summary_of(unit))
    sys.stdout.flush()  # so that these lines come last on a terminal
    for summary in most_urgent_first(summaries):
        _log.info("%s", "\n  ".join(summary.lines()))
    if args.report:
        _log.info("Wrote %s.", args.report)
