import argparse
from pathlib import Path

from agent.flags import add_flags, settings_from
from agent.model.file import save_model
from agent.model.summary import summarise
from firmware_bridge.errors import InputError
from model_export.histories.loading import load_fleet
from model_export.histories.options import DataOptions
from model_export.method_flags import add_method_flags, method_options
from model_export.training import method_names, train_model


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", metavar="DATA", type=Path, help="a folder of recordings, or a table of histories")
    parser.add_argument("-o", "--output", metavar="MODEL", type=Path, required=True, help="the file to write")
    parser.add_argument("--method", default="lad-km", help=f"{', '.join(method_names())} (default: %(default)s)")
    add_flags(parser, "reading DATA", DataOptions)
    add_method_flags(parser)


def run(args: argparse.Namespace) -> None:
    options = method_options(args, [args.method])[args.method]
    if args.output.is_dir() or not args.output.parent.is_dir() or args.output.resolve() == args.data.resolve():
        raise InputError(f"cannot write the model to {args.output}; name a new file in an existing folder")
    fleet = load_fleet(args.data, settings_from(args, DataOptions))
    model = train_model(fleet, args.method, **options)
    save_model(model, args.output)
    print(*summarise(model), sep="\n")
    rules = len(model.estimator.explain(model.readings, model.time_unit).rules)
    print(f"Wrote {args.output}: {rules} rules, {args.output.stat().st_size / 1000:.1f} KB.")
