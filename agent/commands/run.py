import argparse
import signal

from agent.config.locating import add_config_argument, find_config
from agent.runtime.gateway import Gateway


def configure(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)


def run(args: argparse.Namespace) -> None:
    gateway = Gateway(find_config(args))
    for stop_signal in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop_signal, lambda *_: gateway.stop())
    gateway.run()
