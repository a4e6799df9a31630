import argparse
import contextlib
import ctypes
import os
import signal

from agent.config.locating import add_config_argument, find_config
from agent.runtime.gateway import Gateway

_M_ARENA_MAX = -8


def configure(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)


def run(args: argparse.Namespace) -> None:
    _share_one_heap()
    gateway = Gateway(find_config(args))
    for stop_signal in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop_signal, lambda *_: _stop(gateway))
    gateway.run()


def _stop(gateway: Gateway) -> None:
    if not gateway.is_ready:
        os._exit(0)  # a check, rescue or rebuild can take minutes, and each is safe to cut short
    gateway.stop()


def _share_one_heap() -> None:
    """glibc would give each source's thread a heap of its own, and keep what each has freed."""
    with contextlib.suppress(OSError, AttributeError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
