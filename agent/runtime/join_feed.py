"""Listens to a machine's other sources, each in a thread of its own. Their failure costs it their readings alone."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from agent.config.join import Join
from agent.config.schema import MachineConfig
from agent.runtime.joined import Joined
from agent.runtime.rows import merged
from agent.runtime.supply import role_of
from wearline.errors import InputError
from wearline.health.options import HealthOptions
from wearline.health.roles import VIBRATION, Role
from wearline.health.rows import value_of
from wearline.readings import Reading
from wearline.snapshot import Row, Sample, Snapshot
from wearline.titles import name_key, split_title

_FIRST_WAIT_S = 3.0
_FIRST_RETRY_S = 0.5
_LONGEST_RETRY_S = 30.0
_MOST_HUNG_THREADS = 4
_MOST_READINGS = 64
_MOST_KEPT = 256  # values of one reading; enough for those of one snapshot


class _Heard(NamedTuple):
    at_s: float
    value: float | str


@dataclass
class _Track:
    """One reading's latest values."""

    reading: Reading
    role: Role
    heard: deque[_Heard] = field(default_factory=lambda: deque(maxlen=_MOST_KEPT))
    problem: str | None = None  # what the source last said in place of a value

    def value_over(self, since_s: float) -> float | str:
        """The latest. For a speed, the mean of those since then, as that is what a snapshot's lines show."""
        latest = self.heard[-1].value
        if self.role is not Role.SPEED or math.isnan(value_of(self.reading, latest)):
            return latest
        speeds = [value_of(self.reading, each.value) for each in self.heard if each.at_s >= since_s]
        known = [speed for speed in speeds if not math.isnan(speed)]
        return sum(known) / len(known) if known else latest


class JoinFeed:
    def __init__(self, join: Join, options: HealthOptions, clock: Callable[[], float] = time.monotonic) -> None:
        self.join = join
        self._options = options
        self._clock = clock
        self._lock = threading.Lock()
        self._tracks: dict[str, _Track] = {}
        self._threads: list[threading.Thread] = []
        self._stop = threading.Event()  # the newest thread's
        self._stirred_at_s = clock()
        self._is_settled = threading.Event()
        self.trouble: str | None = None  # why the source last failed, until it gives a row
        self.vibration: list[str] = []  # the readings that are left out for being that
        for name, unit in (join.declared_readings() or {}).items():
            self._track_of(name, unit)

    def start(self) -> None:
        self._stop = threading.Event()
        self._stirred_at_s = self._clock()
        self._threads.append(threading.Thread(target=self._listen, args=(self._stop,), daemon=True))
        self._threads[-1].start()

    def stop(self) -> None:
        self._stop.set()

    def reopen_if_hung(self) -> None:
        longest_s = (self.join.source.patience_s or math.inf) + _LONGEST_RETRY_S
        if self._clock() - self._stirred_at_s > longest_s and not self._stop.is_set():
            self._threads = [thread for thread in self._threads if thread.is_alive()]
            if len(self._threads) < _MOST_HUNG_THREADS:
                self.stop()
                self.start()

    def wait_for_first(self, longest_s: float) -> None:
        """Only once, and no longer than until the source has given a row or failed."""
        self._is_settled.wait(longest_s)
        self._is_settled.set()

    def hear(self, row: Row) -> None:
        with self._lock:
            self.trouble = None
            for title in dict.fromkeys([*row.values, *row.problems]):
                name, unit = split_title(title)
                if track := self._track_of(name, row.units.get(title, unit)):
                    track.problem = row.problems.get(title)
                    if title in row.values:
                        track.heard.append(_Heard(self._clock(), row.values[title]))
        self._is_settled.set()

    def over(self, duration_s: float) -> Joined:
        """What holds for a sample of this length that has just ended."""
        now_s = self._clock()
        values: dict[str, float | str] = {}
        problems = {}
        with self._lock:
            for track in self._tracks.values():
                name = track.reading.name
                if not track.heard or now_s - track.heard[-1].at_s > self.join.max_age_s:
                    values[name] = math.nan
                    problems[name] = self._why_stale(track)
                    continue
                values[name] = track.value_over(now_s - duration_s)
                if track.problem and _is_nan(values[name]):
                    problems[name] = track.problem
            units = {track.reading.name: track.reading.unit for track in self._tracks.values() if track.reading.unit}
        troubles = () if values else (f"a joined source gives nothing: {self.trouble or 'no reading has come'}",)
        return Joined(Row(values, units=units, problems=problems), troubles)

    def _why_stale(self, track: _Track) -> str:
        if self.trouble:
            return f"is missing: {self.trouble}"
        return track.problem or f"has not come in the last {self.join.max_age_s:g} s"

    def _track_of(self, name: str, unit: str) -> _Track | None:
        key = name_key(name)
        track = self._tracks.get(key)
        if track and unit in ("", track.reading.unit):
            return track
        is_full = track is None and len(self._tracks) + len(self.vibration) >= _MOST_READINGS
        if is_full or name in self.vibration or not self.join.takes(name):
            return None
        reading = Reading(name, name, unit)
        role = role_of(reading, self._options)
        if role in VIBRATION:
            self.vibration.append(name)
            return None
        self._tracks[key] = _Track(reading, role)
        return self._tracks[key]

    def _listen(self, stop: threading.Event) -> None:
        retry_s = _FIRST_RETRY_S
        source = self.join.source
        while not stop.is_set():
            try:
                for row in source.read(None, "", stop):
                    if isinstance(row, Row) and not stop.is_set():
                        self._stirred_at_s = self._clock()
                        self.hear(row)
                    retry_s = _FIRST_RETRY_S
            except (InputError, OSError) as error:
                self.trouble = str(error)
            except Exception as error:  # a driver's own errors must not end the watch
                self.trouble = repr(error)
            self._stirred_at_s = self._clock()
            self._is_settled.set()
            if source.patience_s is None:
                return
            stop.wait(retry_s)
            retry_s = min(2 * retry_s, _LONGEST_RETRY_S)


class Joins:
    """All of one machine's."""

    def __init__(self, machine: MachineConfig, clock: Callable[[], float] = time.monotonic) -> None:
        self.feeds = [JoinFeed(join, machine, clock) for join in machine.joins]

    def start(self) -> None:
        for feed in self.feeds:
            feed.start()

    def stop(self) -> None:
        for feed in self.feeds:
            feed.stop()

    def reopen_hung(self) -> None:
        for feed in self.feeds:
            feed.reopen_if_hung()

    def wait_for_first(self, longest_s: float = _FIRST_WAIT_S) -> None:
        """So that the first sample after a start need not go without."""
        deadline = time.monotonic() + longest_s
        for feed in self.feeds:
            feed.wait_for_first(min(max(deadline - time.monotonic(), 0.0), feed.join.max_age_s))

    def beside(self, sample: Sample) -> Joined:
        """For a sample that has just been taken."""
        duration_s = sample.layout.duration_s if isinstance(sample, Snapshot) else 0.0
        parts = [feed.over(duration_s) for feed in self.feeds]
        return Joined(
            merged([part.row for part in parts]),
            tuple(trouble for part in parts for trouble in part.troubles),
        )


def _is_nan(value: float | str) -> bool:
    return not isinstance(value, str) and math.isnan(value)
