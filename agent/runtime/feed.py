"""Reads one source in a thread of its own, so that a dead or hanging sensor delays no other machine."""

import logging
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from agent.evidence.making import Candidate
from agent.runtime.clock import now
from agent.runtime.join_feed import Joins
from agent.runtime.joined import Joined
from agent.runtime.machine import Machine
from agent.runtime.sensor_doubts import DoubtLog
from agent.storage.change import Change
from wearline.errors import InputError
from wearline.snapshot import Sample

_FIRST_RETRY_S = 0.5
_LONGEST_RETRY_S = 30.0
_MOST_HUNG_THREADS = 4
_MOST_SAMPLES_AHEAD = 2  # of the main loop
_REMINDER_S = 3600.0
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _ReadingThread:
    thread: threading.Thread
    stop: threading.Event


class Feed:
    """All methods but `_read` run on the main loop, which `post` hands work to."""

    def __init__(
        self,
        machine: Machine,
        post: Callable[[Callable[[], None]], None],
        commit: Callable[[Change], None],
        keep: Callable[[str, Candidate], None] = lambda *_: None,
    ) -> None:
        self.machine = machine
        self._post = post
        self._commit = commit
        self._keep = keep
        self._source = machine.setup.config.source
        self._readers: list[_ReadingThread] = []  # the last is the one that counts
        self._due_at = 0.0  # for a sample, or if the source is closed, for opening it
        self._is_open = False
        self._retry_s = 0.0
        self._complained_at: float | None = None
        self._joins = Joins(machine.setup.config)
        self._missing_logged_at = -math.inf
        self._doubts = DoubtLog(machine.name)
        self.has_ended = False
        self.failure: str | None = None  # why a source that ends ended early
        self.latest: Sample | None = None

    def start(self) -> None:
        self._joins.start()

    def tick(self) -> None:
        self._joins.reopen_hung()
        if self.has_ended or time.monotonic() < self._due_at:
            return
        if self._is_open:
            self._fail(f"the source has been silent for {self._source.patience_s:g} s")
            return
        self._readers = [reader for reader in self._readers if reader.thread.is_alive()]
        if len(self._readers) >= _MOST_HUNG_THREADS:
            self._fail("the source hangs and cannot be opened anew; replug it or restart the agent")
            return
        stop = threading.Event()
        thread = threading.Thread(target=self._read, args=(self.machine.state.bookmark, stop), daemon=True)
        self._readers.append(_ReadingThread(thread, stop))
        self._is_open = True
        self._due_at = self._next_sample_due_at()
        thread.start()

    def stop(self) -> None:
        self._stop_reading()
        self._joins.stop()

    def _stop_reading(self) -> None:
        if self._readers:
            self._readers[-1].stop.set()

    def _next_sample_due_at(self) -> float:
        return time.monotonic() + (self._source.patience_s or math.inf)

    def _read(self, bookmark: str, stop: threading.Event) -> None:
        room = threading.Semaphore(_MOST_SAMPLES_AHEAD)
        problem = None
        self._joins.wait_for_first()
        try:
            for sample in self._source.read(self.machine.setup.wanted, bookmark, stop):
                self._post(partial(self._take, sample, self._joins.beside(sample), stop, room))
                room.acquire()
        except (InputError, OSError) as error:
            problem = str(error)
        except Exception as error:  # a driver's own errors must not end the other machines' watch
            problem = repr(error)
        self._post(partial(self._closed, problem, stop))

    def _take(self, sample: Sample, joined: Joined, stop: threading.Event, room: threading.Semaphore) -> None:
        # What a reader that was given up brings is dropped, or it could count twice.
        if not stop.is_set() and (change := self._change_from(sample, joined, stop)):
            if self._complained_at is not None:
                _log.info("%s: the signal is back", self.machine.name)
            self._complained_at = None
            self._retry_s = 0.0
            self.latest = sample
            self._doubts.note(sample)
            self._note_missing_readings()
            self._commit(change)
            for candidate in self.machine.candidates:
                self._keep(self.machine.name, candidate)
            self._due_at = self._next_sample_due_at()
        room.release()

    def _note_missing_readings(self) -> None:
        if self.machine.missing and time.monotonic() - self._missing_logged_at > _REMINDER_S:
            self._missing_logged_at = time.monotonic()
            _log.warning("%s: %s", self.machine.name, self.machine.missing)

    def _change_from(self, sample: Sample, joined: Joined, stop: threading.Event) -> Change | None:
        machine = self.machine
        before = self.machine.state
        try:
            return machine.take(sample, now(), joined)
        except Exception as error:  # a fault of ours must not end the other machines' watch either
            if self._complained_at is None:
                _log.exception("%s: a sample could not be worked on; please report this", machine.name)
            machine.state = replace(before, bookmark=sample.bookmark)  # or the same sample would come for ever
            machine.switch_to(machine.setup)
            self._closed(f"a sample of '{machine.name}' could not be worked on: {error!r}", stop)
            return None

    def _closed(self, problem: str | None, stop: threading.Event) -> None:
        if stop.is_set():
            return
        if problem or self._source.patience_s:
            self._fail(problem or "the source closed")
        if self._source.patience_s is None:
            self.has_ended = True
            self.failure = problem
            _log.info("%s: the source has ended", self.machine.name)

    def _fail(self, problem: str) -> None:
        self._stop_reading()
        self._retry_s = min(max(2 * self._retry_s, _FIRST_RETRY_S), _LONGEST_RETRY_S)
        self._is_open = False
        self._due_at = time.monotonic() + self._retry_s
        if self._complained_at is None or time.monotonic() - self._complained_at > _REMINDER_S:
            self._complained_at = time.monotonic()
            _log.warning("%s: no signal: %s", self.machine.name, problem)
            self._commit(self.machine.lose_signal(problem, now()))
