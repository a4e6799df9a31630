"""The thread that drains the outbox, in order, whenever a broker can be reached."""

import contextlib
import logging
import socket
import threading
import time
from collections.abc import Callable

from agent.config.schema import Config
from agent.link.connection import Connection, LinkError
from agent.messages import SCHEMA_VERSION, Payload, encode_payload
from agent.storage.store import Store

_WINDOW = 20
_log = logging.getLogger(__name__)


class Uplink:
    def __init__(self, config: Config, store: Store, on_drained: Callable[[], None]) -> None:
        self._config, self._store, self._on_drained = config, store, on_drained
        self._stop, self._finishing = threading.Event(), False
        self._wake_reader, self._wake_writer = socket.socketpair()
        self._wake_reader.setblocking(False)
        self._wake_writer.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="uplink", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        with contextlib.suppress(BlockingIOError):
            self._wake_writer.send(b".")

    def finish(self) -> None:
        """No more reports will come: call `on_drained` once all are delivered."""
        self._finishing = True
        self.wake()

    def stop(self) -> None:
        self._stop.set()
        self.wake()
        self._thread.join(3)

    def _run(self) -> None:
        topics, delay_s, complained = self._config.topics, 0.5, False
        will = (topics.of_gateway("status"), _status(online=False))
        while not self._stop.is_set():
            try:
                connection = Connection(self._config.mqtt, topics.of_gateway("agent"), will)
                _log.info("connected to %s", self._config.mqtt.url)
                delay_s, complained = 0.5, False
                self._serve(connection)
            except LinkError as error:
                if not complained:
                    _log.warning("no link to %s (%s); reports wait in the outbox", self._config.mqtt.url, error)
                if self._finishing and not self._store.waiting(0, 1):
                    self._on_drained()
                self._stop.wait(delay_s)
                delay_s, complained = min(2 * delay_s, 2), True

    def _serve(self, connection: Connection) -> None:
        topics = self._config.topics
        in_flight: dict[int, int | None] = {connection.publish(topics.of_gateway("status"), _status(True), True): None}
        retained: dict[str, Payload] = {}
        last_sent = 0
        while not self._stop.is_set():
            finishing = self._finishing
            with contextlib.suppress(BlockingIOError):
                self._wake_reader.recv(4096)
            if len(in_flight) < _WINDOW:
                for machine, report in self._store.newest().items():
                    if retained.get(machine) != report:
                        retained[machine] = report
                        topic = topics.of_machine(machine, "state")
                        in_flight[connection.publish(topic, encode_payload(report), retain=True)] = None
                for queued in self._store.waiting(last_sent, max(_WINDOW - len(in_flight), 1)):
                    topic, last_sent = topics.of_machine(queued.machine, "report"), queued.id
                    in_flight[connection.publish(topic, encode_payload(queued.payload))] = queued.id
            if finishing and not in_flight:
                self._on_drained()
            done = [in_flight.pop(mid, None) for mid, _ in connection.poll(5.0, self._wake_reader)]
            self._store.delivered([row_id for row_id in done if row_id])
        goodbye = connection.publish(topics.of_gateway("status"), _status(online=False), retain=True)
        deadline = time.monotonic() + 2
        while time.monotonic() < deadline:
            if goodbye in dict(connection.poll(0.2)):
                connection.close()
                return
        connection.abandon()


def _status(online: bool) -> bytes:
    return encode_payload({"v": SCHEMA_VERSION, "status": "online" if online else "offline"})
