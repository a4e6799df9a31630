"""The flags that `train` and `evaluate` share."""

import argparse

from firmware_bridge.durations import parse_span
from firmware_bridge.errors import InputError
from model_export.evaluation.folds import DEFAULT_FOLDS


def add_validation_flags(parser: argparse.ArgumentParser, folds_remark: str) -> None:
    parser.add_argument(
        "--planning-time",
        metavar="T",
        help="the warning that you need, such as 14d; alarms follow the chance of failing within it "
        "(default: a tenth of the mean life)",
    )
    parser.add_argument(
        "--folds", metavar="N", type=int, help=f"folds of units; {folds_remark} (default: {DEFAULT_FOLDS})"
    )


def positive_span(flag: str, text: str | None, time_unit: str) -> float | None:
    if text is None:
        return None
    try:
        span = parse_span(text, time_unit)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
    if not 0 < span < float("inf"):
        raise InputError(f"{flag} must be above 0 and finite")
    return span
