"""Plays recorded snapshots at a multiple of real time."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from threading import Event
from typing import Literal, TypeAlias

from firmware_bridge.errors import InputError
from firmware_bridge.snapshot import Snapshot

Speed: TypeAlias = float | Literal["max"]


def check_speed(speed: Speed) -> None:
    if speed != "max" and speed <= 0:
        raise InputError("speed must be above 0, or max")


def replayed(
    snapshots_after: Callable[[int], Iterable[Snapshot]], name: str, bookmark: str, speed: Speed, stop: Event
) -> Iterator[Snapshot]:
    """Resumes after the bookmark, unless that was made in something of another `name`."""
    origin: float | None = None
    done = resume_position(name, bookmark)
    for position, snapshot in enumerate(snapshots_after(done), start=done + 1):
        if speed != "max" and snapshot.age_s is not None:
            if origin is None:
                origin = time.monotonic() - snapshot.age_s / speed
            stop.wait(origin + snapshot.age_s / speed - time.monotonic())
        if stop.is_set():
            return
        yield replace(snapshot, bookmark=f"{name}#{position}")


def resume_position(name: str, bookmark: str) -> int:
    marked, _, position = bookmark.rpartition("#")
    return int(position) if marked == name else 0
