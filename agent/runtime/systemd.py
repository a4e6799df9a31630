"""systemd's notify and watchdog protocol: datagrams to the socket that NOTIFY_SOCKET names."""

import contextlib
import math
import os
import socket


def notify(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            channel.sendto(message.encode(), f"\0{address[1:]}" if address.startswith("@") else address)


def watchdog_interval_s() -> float:
    """Half of systemd's period, or infinity if it does not watch this process."""
    period_us, watched = os.environ.get("WATCHDOG_USEC", ""), os.environ.get("WATCHDOG_PID", str(os.getpid()))
    return int(period_us) / 2e6 if period_us.isdigit() and int(period_us) and watched == str(os.getpid()) else math.inf
