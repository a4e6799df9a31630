import argparse
from pathlib import Path

from model_export.api.training import run_training
from model_export.choosing import AUTO, method_choices
from model_export.evaluation.flags import add_validation_flags
from model_export.histories.options import DataOptions
from model_export.method_flags import add_method_flags
from model_export.training import DEFAULT_METHOD
from wearline.errors import InputError
from wearline.flags import add_flags
from wearline.model.file import save_model
from wearline.model.summary import summarise
from wearline.parallel import add_cluster_flag, with_cluster


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", metavar="DATA", type=Path, help="a folder of recordings, histories or a list of lives")
    parser.add_argument(
        "-o", "--output", metavar="MODEL", type=Path, required=True, help="the model file to write, such as pump.wlm"
    )
    parser.add_argument(
        "--method",
        metavar="NAME",
        help=f"{', '.join(method_choices())} (default: {DEFAULT_METHOD}, or {AUTO} on too little data for it)",
    )
    add_validation_flags(parser, "0 skips cross-validation")
    add_flags(parser, "reading DATA", DataOptions)
    add_method_flags(parser)
    add_cluster_flag(parser)


@with_cluster
def run(args: argparse.Namespace) -> None:
    if args.output.is_dir() or not args.output.parent.is_dir() or args.output.resolve() == args.data.resolve():
        raise InputError(f"cannot write the model to {args.output}; name a new file in an existing folder")
    training = run_training(args.data, vars(args))
    save_model(training.model, args.output)
    for line in training.why_method:
        print(line)
    if training.unused_options:
        print(training.unused_options)
    print(*summarise(training.model), sep="\n")
    if training.why_not_validated:
        print(f"That is because {training.why_not_validated}.")
    rules = len(training.model.explanation.rules)
    print(f"Wrote {args.output}: {rules} rules, {args.output.stat().st_size / 1000:.1f} KB.")
