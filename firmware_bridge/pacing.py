"""Plays recorded snapshots at a multiple of real time."""

import time
from collections.abc import Iterable, Iterator
from threading import Event
from typing import Literal, TypeAlias

from firmware_bridge.errors import InputError
from firmware_bridge.snapshot import Snapshot

Speed: TypeAlias = float | Literal["max"]


def check_speed(speed: Speed) -> None:
    if speed != "max" and speed <= 0:
        raise InputError("speed must be above 0, or max")


def paced(snapshots: Iterable[Snapshot], speed: Speed, stop: Event) -> Iterator[Snapshot]:
    origin: float | None = None
    for snapshot in snapshots:
        if speed != "max":
            if origin is None:
                origin = time.monotonic() - snapshot.age_s / speed
            stop.wait(origin + snapshot.age_s / speed - time.monotonic())
        if stop.is_set():
            return
        yield snapshot
