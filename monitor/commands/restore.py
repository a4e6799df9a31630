import argparse
from pathlib import Path

from monitor.store.backup import restore
from monitor.store.database import StoreError
from wearline.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a file that `wearline backup` wrote")
    parser.add_argument("--db", default="monitor.db", help="a new file, or an empty database (default: %(default)s)")


def run(args: argparse.Namespace) -> None:
    try:
        reports = restore(args.file, args.db)
    except StoreError as error:
        raise InputError(f"nothing was restored: {error}") from None
    print(f"Restored {reports:,} reports. Once the monitor runs, it asks the gateways for those made since.")
