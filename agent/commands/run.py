import argparse
import contextlib
import ctypes
import os
import signal

from agent.config.locating import add_config_argument, find_config
from agent.runtime.gateway import Gateway

# Settings of glibc's mallopt.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_M_ARENA_MAX = -8
_KEPT_FREE_BYTES = 8 * 2**20


def configure(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)


def run(args: argparse.Namespace) -> None:
    _tune_heap()
    gateway = Gateway(find_config(args))
    for stop_signal in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop_signal, lambda *_: _stop(gateway))
    gateway.run()


def _stop(gateway: Gateway) -> None:
    if not gateway.is_ready:
        os._exit(0)  # a check, rescue or rebuild can take minutes, and each is safe to cut short
    gateway.stop()


def _tune_heap() -> None:
    with contextlib.suppress(OSError, AttributeError):
        mallopt = ctypes.CDLL(None).mallopt
        # Each source's thread would get a heap of its own, and keep what it has freed.
        mallopt(_M_ARENA_MAX, 1)
        # A long snapshot's working arrays would go back to the system, and be faulted in again for the next.
        mallopt(_M_TRIM_THRESHOLD, _KEPT_FREE_BYTES)
        mallopt(_M_MMAP_THRESHOLD, _KEPT_FREE_BYTES // 2)
