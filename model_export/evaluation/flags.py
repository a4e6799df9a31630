"""The flags that `train` and `evaluate` share."""

import argparse

from model_export.evaluation.folds import DEFAULT_FAILURE_COST, DEFAULT_FOLDS


def add_validation_flags(parser: argparse.ArgumentParser, folds_remark: str) -> None:
    parser.add_argument(
        "--planning-time",
        metavar="T",
        help="how much warning you need, such as 14d; alarms follow the chance of failing within it "
        "(default: a tenth of the mean life)",
    )
    parser.add_argument(
        "--failure-cost",
        metavar="N",
        help="how many planned changes one failure costs; the alarm is set to cost least in the long run "
        f"(default: {DEFAULT_FAILURE_COST:g})",
    )
    parser.add_argument(
        "--folds",
        metavar="N",
        type=int,
        help=f"groups of units, each tested on a model of the others; {folds_remark} (default: {DEFAULT_FOLDS})",
    )
