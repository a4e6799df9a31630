import argparse
import contextlib
import getpass
import sys
import time
from pathlib import Path

from monitor.store import users
from monitor.store.database import Database, StoreError
from monitor.store.users import Role
from wearline.errors import InputError
from wearline.text import read_lines

_WHO = "command line"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=("add", "password", "role", "remove", "list"), help="what to do")
    parser.add_argument("name", metavar="NAME", nargs="?", help="the user's name; leave it out with list")
    parser.add_argument(
        "--role", choices=[role.value for role in Role], help="what the user may do; needed with add and role"
    )
    parser.add_argument(
        "--password-file",
        metavar="FILE",
        type=Path,
        help="a file whose first line is the password; without it, you are asked",
    )
    parser.add_argument(
        "--db", default="monitor.db", help="the monitor's SQLite file, or postgresql://... (default: %(default)s)"
    )


def run(args: argparse.Namespace) -> None:
    if args.action != "list" and not args.name:
        raise InputError(f"name the user, like `wearline user {args.action} NAME`")
    if args.action in ("add", "role") and not args.role:
        raise InputError("give --role viewer, planner or admin")
    password_hash = users.hashed(_password(args.password_file)) if args.action in ("add", "password") else ""
    try:
        with contextlib.closing(Database(args.db)) as database, database.transaction(write=True) as db:
            if args.action == "add":
                users.add_user(db, args.name, Role(args.role), password_hash, _WHO, time.time())
            elif args.action == "password":
                users.set_password(db, args.name, password_hash, _WHO, time.time())
            elif args.action != "list":
                users.set_role(db, args.name, Role(args.role) if args.action == "role" else None, _WHO, time.time())
            listed = users.all_users(db)
    except StoreError as error:
        raise InputError(f"the database failed, and nothing was changed: {error}") from None
    print(f"The users of {database.name}:", *(f"  {user.role:<9}{user.name}" for user in listed), sep="\n")


def _password(file: Path | None) -> str:
    if file:
        return next(read_lines(file), "").rstrip("\n")
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    password = getpass.getpass("Password: ")
    if getpass.getpass("Once more: ") != password:
        raise InputError("the two passwords differ")
    return password
