"""The agent's main loop. Sources and the link have threads of their own; this loop alone changes state."""

import contextlib
import logging
import queue
import sqlite3
import time
from collections.abc import Callable
from functools import cache, partial

from agent.config.schema import Config
from agent.evidence.keeper import Keeper
from agent.link.links import Links
from agent.link.requests import RequestHandler
from agent.runtime import control, lives, orders, systemd
from agent.runtime.actions import Actions
from agent.runtime.clock import now
from agent.runtime.feed import Feed
from agent.runtime.machine import Machine
from agent.runtime.names import left_out, take_names
from agent.runtime.restoring import restored
from agent.runtime.setup import set_up
from agent.storage.change import Change
from agent.storage.folder import volatile_filesystem
from agent.storage.store import Store
from wearline.errors import InputError, suggest
from wearline.estimators.loading import load_model
from wearline.mqtt.payloads import Payload
from wearline.mqtt.signing import Request

_TICK_S = 0.5
_NEW_MARK_EVERY_S = 3600.0
_AFTER_A_COPY = "check each machine's age, and record any replacement since the copy was made"
_log = logging.getLogger(__name__)


class Gateway:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._work: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._stopping = False
        self._error: Exception | None = None
        self._feeds: dict[str, Feed] = {}
        self._watchdog = systemd.Watchdog()
        self._reset_in: int | None = None  # the store's generation whose rescue has been reported
        self._marked_at = time.monotonic()
        self.is_ready = False

    def stop(self, error: Exception | None = None) -> None:
        """Safe in a signal handler and from any thread."""
        self._error = self._error or error
        self._stopping = True
        self._work.put(lambda: None)

    def run(self) -> None:
        """Returns when stopped, or once every source has ended and the outbox is empty."""
        config = self._config
        load_once = cache(load_model)  # machines of one kind share their model's tables
        setups = [set_up(machine, load_once) for machine in config.machines]
        self._store = Store(config.state_dir, config.storage, on_progress=self._watchdog.note_progress)
        with contextlib.closing(self._store):
            take_names(config, self._store)
            keeper = Keeper(config, on_kept=lambda: self._links.wake())
            self._links = Links(config, self._store, keeper, self._post_request, on_done=self.stop)
            if kind := volatile_filesystem(config.state_dir):
                _log.warning("%s is on %s, and may not outlive a power cut", config.state_dir, kind)
            states = self._store.states()
            for name, advice in left_out(config, states):
                _log.warning("%s: %s", name, advice)
            for setup in setups:
                setup, state = restored(setup, states.get(setup.config.name), self._store, config.state_dir)
                machine = Machine(setup, state, config.reporting)
                self._feeds[machine.name] = Feed(machine, self._work.put, self._commit, keeper.offer)
            self._report_copy()  # before a link can send an old report as the present
            control.serve(config.state_dir, self._answer)
            self.is_ready = True
            keeper.start()
            self._links.start()
            systemd.notify("READY=1")
            try:
                for feed in self._feeds.values():
                    feed.start()
                self._loop()
            finally:
                systemd.notify("STOPPING=1")
                for feed in self._feeds.values():
                    feed.stop()
                self._links.stop()
                keeper.stop()
        if isinstance(self._error, sqlite3.Error):
            raise InputError(f"cannot read the state in {config.state_dir}: {self._error}; check the card")
        if self._error:
            raise self._error
        if failures := [feed.failure for feed in self._feeds.values() if feed.failure]:
            raise InputError(failures[0])

    def _loop(self) -> None:
        tick_s = min(_TICK_S, self._watchdog.interval_s)
        ticked_at = 0.0
        while not self._stopping:
            self._report_copy()
            if (moment := time.monotonic()) - ticked_at >= tick_s:
                ticked_at = moment
                self._tick()
                # The watchdog follows this loop, not the link: a restart cannot mend an outage.
                self._watchdog.note_progress()
            try:
                work = self._work.get(timeout=tick_s)
            except queue.Empty:
                continue
            work()
            if all(feed.has_ended for feed in self._feeds.values()):
                self._tick()

    def _tick(self) -> None:
        self._report_rescue()
        if time.monotonic() - self._marked_at >= _NEW_MARK_EVERY_S:
            self._marked_at = time.monotonic()
            self._store.renew_mark()
        for feed in self._feeds.values():
            feed.tick()
        if self._store.disk_problem:
            self._store.flush(force=False)
            self._links.wake()
        self._store.write_overdue()
        if all(feed.has_ended for feed in self._feeds.values()) and self._store.flush(force=False):
            self._links.finish()

    def _commit(self, change: Change) -> None:
        self._feeds[change.machine].machine.state = change.state
        may_free_reports = self._store.disk_problem is not None
        self._store.commit(change)
        if change.report or may_free_reports:
            self._links.wake()

    def _report_rescue(self) -> None:
        generation = self._store.generation
        if detail := self._store.rescued:
            if self._reset_in != generation:
                self._reset_in = generation
                for name, feed in self._feeds.items():
                    state = feed.machine.state
                    self._commit(lives.state_reset(name, state, now(), detail))
            if self._store.flush(force=False):
                self._store.rescue_told(generation)

    def _report_copy(self) -> None:
        lineage = self._store.lineage
        if lineage.untold is None:
            return
        if not self._store.rescued:  # which says as much
            detail = f"{lineage.untold}; {_AFTER_A_COPY}"
            _log.warning(
                "%s. Reports go on under new epochs. A copy for other machines needs an empty state_dir", detail
            )
            for name in sorted(self._feeds.keys() & lineage.machines.keys()):
                self._commit(lives.state_reset(name, self._feeds[name].machine.state, now(), detail))
        self._store.copy_told()
        self._store.flush(force=False)

    def _feed(self, name: str) -> Feed:
        if name not in self._feeds:
            raise InputError(f"the running agent has no machine '{name}'; {suggest(name, self._feeds)}")
        return self._feeds[name]

    def _post_request(self, handler: RequestHandler, request: Request, digest: str) -> None:
        self._work.put(partial(self._serve_request, handler, request, digest))

    def _serve_request(self, handler: RequestHandler, request: Request, digest: str) -> None:
        actions = Actions(self._config.state_dir, self._store, self._commit)
        try:
            text, extra = actions.carry_out(request, self._feed(request.machine))
        except (InputError, OSError) as error:
            _log.info("%s: the operator's %r request was refused: %s", request.machine, request.action, error)
            handler.finish(digest, False, str(error), {})
        else:
            _log.info("%s: the operator's %r request was done: %s", request.machine, request.action, text)
            handler.finish(digest, True, text, extra)
        self._links.wake()

    def _answer(self, request: Payload) -> Payload:
        """Runs on the control thread, and has the main loop do the work."""
        replies: queue.SimpleQueue[Payload] = queue.SimpleQueue()

        def work() -> None:
            try:
                replies.put(self._carry_out(request))
            except InputError as error:
                replies.put({"error": str(error)})

        self._work.put(work)
        return replies.get()

    def _carry_out(self, request: Payload) -> Payload:
        if request.get("do") not in orders.ALL:
            return self._store.summary() | self._links.summary()
        name = str(request.get("machine"))
        if request["do"] == orders.RETIRE:
            change = orders.retirement(name, self._config, self._store)
            self._store.commit(change)
            self._links.wake()
        else:
            machine = self._feed(name).machine
            change = orders.change_ordered(request, machine.state, self._store, lambda: (machine.setup, machine.state))
            self._commit(change)
        return {"report": change.payload, "stored": self._store.flush()}
