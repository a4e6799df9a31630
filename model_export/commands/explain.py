import argparse
from pathlib import Path

from wearline.estimators.loading import load_model
from wearline.model.explaining import in_full, on_one_screen


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", type=Path, help="a file that `train` wrote")
    parser.add_argument("--all", action="store_true", help="list every rule exactly, and say how the method uses them")


def run(args: argparse.Namespace) -> None:
    model = load_model(args.model)
    print(*(in_full(model) if args.all else on_one_screen(model)), sep="\n")
