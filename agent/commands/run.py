import argparse
import signal
from pathlib import Path

from agent.config.loading import load_config
from agent.runtime.gateway import Gateway


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", type=Path, help="the gateway's YAML file")


def run(args: argparse.Namespace) -> None:
    gateway = Gateway(load_config(args.config))
    for stop_signal in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop_signal, lambda *_: gateway.stop())
    gateway.run()
