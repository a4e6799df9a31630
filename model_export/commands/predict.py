import argparse
import sys
from dataclasses import fields
from pathlib import Path

from model_export.api.predicting import SET_BY_THE_MODEL, Prediction, predictions
from model_export.histories.options import DataOptions
from wearline.csv_output import write_csv
from wearline.estimators.loading import load_model
from wearline.flags import add_flags
from wearline.parallel import add_cluster_flag, with_cluster


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", type=Path, help="a file that `train` wrote")
    parser.add_argument("data", metavar="DATA", type=Path, help="a recording, a folder of them, or a table")
    parser.add_argument("--horizon", metavar="H", help="in rul_mean, count any remaining life above H as H")
    parser.add_argument(
        "--planning-time", metavar="T", help="how much warning you need, such as 14d (default: the model's)"
    )
    add_flags(parser, "reading DATA", DataOptions, skip=SET_BY_THE_MODEL)
    add_cluster_flag(parser)


@with_cluster
def run(args: argparse.Namespace) -> None:
    records = predictions(load_model(args.model), args.data, vars(args))
    titles = [field.name for field in fields(Prediction)]
    write_csv(sys.stdout, [titles])
    write_csv(sys.stdout, ([getattr(record, title) for title in titles] for record in records))
