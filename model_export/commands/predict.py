import argparse
import math
import sys
from pathlib import Path

from agent.csv_output import write_csv
from agent.flags import add_flags, settings_from
from agent.messages import rounded
from agent.model.file import load_model
from agent.progress import Progress
from firmware_bridge.durations import parse_span
from firmware_bridge.errors import InputError
from model_export.histories.loading import load_fleet
from model_export.histories.options import DataOptions
from model_export.prediction import predict


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", type=Path, help="a file that `train` wrote")
    parser.add_argument("data", metavar="DATA", type=Path, help="a recording, a folder of them, or a table")
    parser.add_argument("--horizon", metavar="H", help="make rul_mean the mean of min(RUL, H)")
    add_flags(parser, "reading DATA", DataOptions, skip=frozenset({"covariates", "ignore"}))


def run(args: argparse.Namespace) -> None:
    model = load_model(args.model)
    horizon = parse_span(args.horizon, model.time_unit) if args.horizon else math.inf
    if horizon <= 0:
        raise InputError("--horizon must be above 0")
    fleet = load_fleet(args.data, settings_from(args, DataOptions), model)
    write_csv(sys.stdout, [["unit", "age", "rul_mean", "rul_median", "rul_low", "rul_high", "status"]])
    with Progress("Observations", len(fleet.ages)) as progress:
        for history in fleet.histories:
            for age, prognosis in zip(history.ages.tolist(), predict(model, history), strict=True):
                mean = prognosis.curve.mean(horizon) if prognosis.curve else None
                figures = map(rounded, (mean, prognosis.rul_median, prognosis.rul_low, prognosis.rul_high))
                write_csv(sys.stdout, [[history.name, age, *figures, prognosis.status]])
            progress.advance(len(history.ages))
