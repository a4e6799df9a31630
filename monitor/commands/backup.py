import argparse
import contextlib
from pathlib import Path

from monitor.store.backup import back_up
from monitor.store.database import Database, StoreError
from wearline.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="the new file to write")
    parser.add_argument(
        "--db", default="monitor.db", help="the monitor's SQLite file, or postgresql://... (default: %(default)s)"
    )


def run(args: argparse.Namespace) -> None:
    try:
        with contextlib.closing(Database(args.db, must_exist=True)) as database:
            reports = back_up(database, args.file)
    except StoreError as error:
        raise InputError(f"no backup was written: {error}") from None
    print(f"Wrote {args.file}: {reports:,} reports, with the alarms, notes and users. Keep it private.")
