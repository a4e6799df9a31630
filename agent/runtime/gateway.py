"""The agent's main loop. Sources read in threads of their own; this loop alone changes state."""

import logging
import queue
import threading
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial

from agent.config.schema import Config
from agent.link.uplink import Uplink
from agent.runtime.machine import Machine
from agent.storage.store import Store
from firmware_bridge.snapshot import Snapshot


class Gateway:
    def __init__(self, config: Config) -> None:
        self._machines = [Machine(machine) for machine in config.machines]
        self._store = Store(config.state_dir)
        self._uplink = Uplink(config, self._store, on_drained=self.stop)
        self._work: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._stop = threading.Event()
        self._running = len(self._machines)

    def stop(self) -> None:
        """Safe in a signal handler and from any thread."""
        self._work.put(None)

    def run(self) -> None:
        """Returns when stopped, or once every source has ended and the outbox is empty."""
        for machine in self._machines:
            if stored := self._store.state(machine.name):
                machine.restore(stored)
            threading.Thread(target=self._feed, args=(machine,), name=machine.name, daemon=True).start()
        self._uplink.start()
        try:
            while work := self._work.get():
                work()
        finally:
            self._stop.set()
            self._uplink.stop()
            self._store.close()

    def _feed(self, machine: Machine) -> None:
        room = threading.Semaphore(2)
        try:
            for snapshot in machine.source.read(machine.state.position, self._stop):
                room.acquire()
                self._work.put(partial(self._take, machine, snapshot, room))
        except Exception as error:
            self._work.put(partial(self._ended, error))
        else:
            logging.info("%s: the source has ended", machine.name)
            self._work.put(partial(self._ended, None))

    def _take(self, machine: Machine, snapshot: Snapshot, room: threading.Semaphore) -> None:
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        self._store.commit(machine.name, *machine.take(snapshot, now))
        self._uplink.wake()
        room.release()

    def _ended(self, error: Exception | None) -> None:
        if error:
            raise error
        self._running -= 1
        if not self._running:
            self._uplink.finish()
