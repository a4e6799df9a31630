"""Finds the configuration for the commands that people type on a gateway."""

import argparse
import os
from pathlib import Path

from agent.config.loading import load_config
from agent.config.schema import Config
from wearline.errors import InputError

_USUAL_PLACES = (Path("gateway.yaml"), Path("/etc/wearline/gateway.yaml"))


def add_config_argument(parser: argparse.ArgumentParser, positional: bool = True) -> None:
    usual = f"the gateway's YAML file (default: $WEARLINE_CONFIG, else {', else '.join(map(str, _USUAL_PLACES))})"
    if positional:
        parser.add_argument("config", metavar="CONFIG", type=Path, nargs="?", help="the same as --config")
    else:
        parser.set_defaults(config=None)
    parser.add_argument("-c", "--config", dest="config_flag", metavar="CONFIG", type=Path, help=usual)


def config_path(args: argparse.Namespace) -> Path:
    given = args.config or args.config_flag or os.environ.get("WEARLINE_CONFIG")
    path = Path(given) if given else next((place for place in _USUAL_PLACES if os.access(place, os.F_OK)), None)
    if path is None:
        raise InputError(f"there is no {' or '.join(map(str, _USUAL_PLACES))}; name the configuration with --config")
    return path


def find_config(args: argparse.Namespace) -> Config:
    return load_config(config_path(args))
