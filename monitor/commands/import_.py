import argparse
import contextlib
import sys
from collections import Counter
from pathlib import Path

from monitor.importing import import_file
from monitor.messages import Handling
from monitor.store.database import Database, StoreError
from wearline.errors import InputError
from wearline.mqtt.report_file import SUFFIX


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", metavar="PATH", type=Path, nargs="+", help="files from `wearline reports`, or folders")
    parser.add_argument(
        "--db", default="monitor.db", help="the monitor's SQLite file, or postgresql://... (default: %(default)s)"
    )


def run(args: argparse.Namespace) -> int:
    """One bad file does not keep the others out."""
    files = [file for path in args.paths for file in _files_in(path)]
    failures = 0
    with contextlib.closing(Database(args.db)) as database:
        for file in files:
            try:
                counts = import_file(database, file)
            except StoreError as error:
                raise InputError(f"the database failed: {error}; importing the same files again is safe") from None
            except InputError as error:
                print(f"wearline: {error}", file=sys.stderr)
                failures += 1
            else:
                print(f"{file}: {_in_words(counts, database.name)}")
                failures += bool(_refused(counts))
    return 1 if failures else 0


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        path.stat()  # a wrong name is refused before a database is made
        return [path]
    # Some systems leave a hidden companion beside each file on a stick.
    files = sorted(file for file in path.glob(f"*{SUFFIX}") if not file.name.startswith("."))
    if not files:
        raise InputError(f"{path} holds no *{SUFFIX} file; write one on the gateway with `wearline reports -o FOLDER`")
    return files


def _in_words(counts: Counter[Handling], database: str) -> str:
    text = f"{counts[Handling.STORED]:,} new reports stored in {database}, {counts[Handling.DUPLICATE]:,} there already"
    return text + (
        f", {refused:,} messages refused as malformed or past a limit" if (refused := _refused(counts)) else ""
    )


def _refused(counts: Counter[Handling]) -> int:
    return counts[Handling.MALFORMED] + counts[Handling.OVERSIZED] + counts[Handling.OVER_LIMIT]
