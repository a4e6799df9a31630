"""What is sent over one connection: the gateway's status, each machine's state, and then the backlog in order."""

import time
from collections import defaultdict, deque
from dataclasses import dataclass, field

from agent.config.schema import Config
from agent.link.refusals import Refusals, is_final
from agent.messages import Payload, encode_payload, without_details
from agent.storage.outbox import WINDOW, Queued
from agent.storage.store import Store
from firmware_bridge.mqtt import Ack, Connection

_PACKET_OVERHEAD = 12


@dataclass
class _Flight:
    topic: str
    size: int
    queued: Queued | None = None  # None for a retained message
    reduced: bool = False
    done: bool = False


@dataclass
class _Stream:
    """One machine's reports. A refusal pauses this machine alone."""

    flights: deque[_Flight] = field(default_factory=deque)
    paused_until: float = 0.0
    pause_s: float = 0.0
    is_proven: bool = False  # its last report was accepted


class Session:
    def __init__(self, config: Config, store: Store, connection: Connection, refusals: Refusals) -> None:
        self._config, self._store, self._connection, self._refusals = config, store, connection, refusals
        self._generation = store.generation
        self._flights: dict[int, _Flight] = {}
        self._streams: dict[str, _Stream] = defaultdict(_Stream)
        self._retained: dict[str, Payload] = {}
        self._retry_retained_at = float("inf")
        # One at a time until a report is accepted: that keeps order under a refusal, and shows who is to blame.
        self._window = 1
        self._progress_at = time.monotonic()
        self.has_answered = self.has_delivered = False
        self.refusal: str | None = None

    @property
    def is_idle(self) -> bool:
        return not self._flights

    @property
    def is_overdue(self) -> bool:
        """QoS 1 is never resent within a connection, and a half-open one can look sound for minutes."""
        overdue = time.monotonic() - self._progress_at > self._config.mqtt.ack_deadline
        return (bool(self._flights) and overdue) or self._generation != self._store.generation

    def send(self, status: Payload) -> None:
        topics, now = self._config.topics, time.monotonic()
        if now >= self._retry_retained_at:
            self._retained, self._retry_retained_at = {}, float("inf")
        self._retain(topics.of_gateway("status"), status, "json")
        states = sorted(self._store.newest.copy().items(), key=lambda item: item[1].get("alarm") != "act")
        for machine, report in states:
            self._retain(topics.of_machine(machine, "state"), report, self._config.mqtt.format)
        backlog = sorted(self._store.backlog(), key=lambda machine: len(self._streams[machine].flights))
        for machine in backlog:
            if now >= self._streams[machine].paused_until:
                self._send_reports(machine, max(self._window // len(backlog), 1))

    def take(self, acks: list[Ack]) -> None:
        for ack in acks:
            if flight := self._flights.pop(ack.mid, None):
                self._progress_at, self.has_answered = time.monotonic(), True
                if ack.reason.is_failure and not is_final(ack.reason.value):
                    self._refused(flight, str(ack.reason))
                else:
                    self._accepted(flight, taken=not ack.reason.is_failure)
        for machine in list(self._streams):
            self._advance(machine)

    def ended_abruptly(self) -> None:
        if self.has_answered and len(self._flights) == 1:
            self._refusals.hung_up_on(next(iter(self._flights.values())).size)

    def _retain(self, topic: str, payload: Payload, wire_format: str) -> None:
        if self._retained.get(topic) == payload or any(flight.topic == topic for flight in self._flights.values()):
            return
        # Behind a backlog the window is nearly always full, and the present must not wait for the past.
        if self._window > 1 or not self._flights:
            self._retained[topic] = payload
            self._publish(topic, payload, wire_format, None)

    def _send_reports(self, machine: str, share: int) -> None:
        stream = self._streams[machine]
        own_window = WINDOW if stream.is_proven else 1
        room = min(share, own_window - len(stream.flights), self._window - len(self._flights))
        if room > 0:
            last = stream.flights[-1].queued if stream.flights else None
            topic = self._config.topics.of_machine(machine, "report")
            for queued in self._store.waiting(machine, last.id if last else 0, room):
                stream.flights.append(self._publish(topic, queued.payload, self._config.mqtt.format, queued))
            self._advance(machine)

    def _publish(self, topic: str, payload: Payload, wire_format: str, queued: Queued | None) -> _Flight:
        """A report that is too large goes without its details, so that the figures and the `seq` still arrive."""
        for reduced in (False, True):
            content = encode_payload(
                without_details(payload) | {"set_aside": True} if reduced else payload, wire_format
            )
            flight = _Flight(topic, len(content), queued, reduced)
            packet = len(content) + len(topic.encode()) + _PACKET_OVERHEAD
            if packet <= self._connection.max_packet_bytes and not self._refusals.is_too_large(len(content)):
                if not self._flights:
                    self._progress_at = time.monotonic()
                self._flights[self._connection.publish(topic, content, retain=queued is None)] = flight
                return flight
        self._accepted(flight, taken=False)
        return flight

    def _accepted(self, flight: _Flight, taken: bool) -> None:
        if taken:
            self._refusals.accepted(flight.size)
        if flight.queued:
            if flight.reduced or not taken:
                self._store.set_aside(flight.queued)
            flight.done = self.has_delivered = True
            stream = self._streams[flight.queued.machine]
            if any(each is flight for each in stream.flights):
                stream.pause_s, stream.is_proven = 0.0, True
            if not any(each.pause_s for each in self._streams.values()):
                self.refusal = None
            self._window = max(min(WINDOW, self._connection.window // 2), 1)

    def _refused(self, flight: _Flight, reason: str) -> None:
        self.refusal = f"the broker refuses {flight.topic}: {reason}; check its ACL and quotas"
        longest_s = self._config.mqtt.max_backoff
        if flight.queued is None:
            self._retry_retained_at = min(self._retry_retained_at, time.monotonic() + longest_s)
            return
        self._advance(flight.queued.machine)
        stream = self._streams[flight.queued.machine]
        if any(each is flight for each in stream.flights):
            stream.flights.clear()  # what followed it is sent again too, in order
            stream.is_proven = False
            stream.pause_s = min(max(2 * stream.pause_s, 0.25), longest_s)
            stream.paused_until = time.monotonic() + stream.pause_s

    def _advance(self, machine: str) -> None:
        flights, done = self._streams[machine].flights, []
        while flights and flights[0].done:
            done.append(flights.popleft().queued)
        if done and done[-1]:
            self._store.delivered(machine, done[-1].id, len(done), self._generation)
