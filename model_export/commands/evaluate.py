import argparse
from pathlib import Path

from model_export.api.evaluating import run_trial, write_report
from model_export.choosing import method_choices
from model_export.evaluation.flags import add_validation_flags
from model_export.evaluation.results import as_text
from model_export.histories.options import DataOptions
from model_export.method_flags import add_method_flags
from model_export.training import DEFAULT_METHOD
from wearline.flags import add_flags
from wearline.parallel import add_cluster_flag, with_cluster


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", metavar="DATA", type=Path, help="a folder of recordings, histories or a list of lives")
    parser.add_argument(
        "--method",
        metavar="NAME",
        nargs="+",
        action="extend",
        help=f"any of {', '.join(method_choices())}; age is always shown (default: {DEFAULT_METHOD})",
    )
    add_validation_flags(parser, "as many as there are units leaves each out in turn")
    parser.add_argument("--test", metavar="DATA", type=Path, help="train on all of DATA and test on these units")
    parser.add_argument("--truth", metavar="FILE", type=Path, help="each test unit's life left after its last row")
    parser.add_argument("--test-units", metavar="FILE", type=Path, help="the test set's own units table")
    parser.add_argument("--horizon", metavar="H", help="in the errors, count any remaining life above H as H")
    parser.add_argument("--report", metavar="FILE.html", type=Path, help="also write a page with plots and rules")
    add_flags(parser, "reading DATA", DataOptions)
    add_method_flags(parser)
    add_cluster_flag(parser)


@with_cluster
def run(args: argparse.Namespace) -> None:
    trial = run_trial(args.data, vars(args))
    print(as_text(trial.results), flush=True)
    if args.report:
        write_report(trial, args.data, args.report)
        print(f"Wrote {args.report}.")
