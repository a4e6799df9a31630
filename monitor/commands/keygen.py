import argparse
import os
from pathlib import Path

from wearline.errors import InputError
from wearline.mqtt.signing import new_key_pair


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="KEY",
        type=Path,
        default=Path("operator.key"),
        help="the private key's file; the public key goes beside it (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> None:
    private_path = args.output
    public_path = args.output.with_suffix(".pub")
    if private_path == public_path or private_path.exists() or public_path.exists():
        raise InputError(
            f"{private_path} or {public_path} is taken, and a key is never overwritten; give -o a new name"
        )
    private, public = new_key_pair()
    with os.fdopen(os.open(private_path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
        file.write(private)
    public_path.write_bytes(public)
    print(f"Wrote {private_path}, for `wearline monitor --key`. Keep it secret.")
    print(f"Wrote {public_path}, for `operator_key` in each gateway's configuration.")
