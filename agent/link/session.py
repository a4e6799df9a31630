"""What is sent over one connection: the gateway's status, each machine's state, and then the backlog in order."""

import math
import time
from collections import defaultdict, deque
from dataclasses import dataclass, field

from agent.config.schema import Link
from agent.link.retained import Retained, to_retain
from agent.link.size_limit import SizeLimit
from agent.link.unwelcome import UnwelcomeTopics
from agent.storage.delivery import Delivery
from agent.storage.outbox import WINDOW, Queued
from agent.storage.store import Store
from wearline.mqtt.connection import TOO_LARGE, Ack, Connection
from wearline.mqtt.messages import GatewayStatus
from wearline.mqtt.payloads import Payload, encode_payload
from wearline.mqtt.report import without_details
from wearline.mqtt.topics import MessageKind

_INVALID_PAYLOAD = 0x99  # MQTT's reason code
_FIRST_PAUSE_S = 0.25
_KEEPALIVES_A_REPEAT = 5


@dataclass
class _Flight:
    """A message on its way to the broker."""

    topic: str
    size: int
    queued: Queued | None = None  # None for a retained message
    reduced: bool = False  # sent without its details
    done: bool = False
    may_be_refused: bool = False


@dataclass
class _MachineQueue:
    """One machine's reports on their way, in order. A refusal pauses this machine alone."""

    flights: deque[_Flight] = field(default_factory=deque)
    paused_until: float = 0.0
    pause_s: float = 0.0
    is_proven: bool = False  # its last report was accepted

    def holds(self, flight: _Flight) -> bool:
        return any(each is flight for each in self.flights)


class Session:
    def __init__(
        self,
        link: Link,
        store: Store,
        delivery: Delivery,
        connection: Connection,
        limit: SizeLimit,
        unwelcome: UnwelcomeTopics,
    ) -> None:
        self._link = link
        self._delivery = delivery
        self._connected_at = round(time.time(), 3)
        self._store = store
        self._connection = connection
        self._limit = limit
        self._unwelcome = unwelcome
        self._generation = store.generation
        self._flights: dict[int, _Flight] = {}
        self._queues: dict[str, _MachineQueue] = defaultdict(_MachineQueue)
        self._retained: dict[str, Payload] = {}
        self._retry_retained_at = math.inf
        # One at a time until a report is accepted, which shows what a broker hangs up on.
        self._window = 1
        self._broker_window = connection.window  # what other senders leave of it
        self._progress_at = time.monotonic()
        self._largest_accepted = 0
        self._last_encoded: tuple[Payload, bytes] | None = None
        self.refusal: str | None = None
        self.has_set_aside = False

    @property
    def in_flight(self) -> int:
        return len(self._flights)

    @property
    def reports_in_flight(self) -> int:
        return sum(flight.queued is not None for flight in self._flights.values())

    @property
    def is_overdue(self) -> bool:
        """QoS 1 is never resent within a connection, and a half-open one can look sound for minutes."""
        if self._generation != self._store.generation:
            return True  # after a rescue, the ids of the reports in flight mean something else
        stalled_s = time.monotonic() - self._progress_at
        return bool(self._flights) and stalled_s > self._link.mqtt.ack_deadline

    def send(self, status: GatewayStatus, others_in_flight: int = 0) -> None:
        self._broker_window = self._connection.window - others_in_flight
        now = time.monotonic()
        if now >= self._retry_retained_at:
            self._retained = {}
            self._retry_retained_at = math.inf
        if not self._connection.retains:  # a receiver that starts later must still learn the present
            repeat_at = now + _KEEPALIVES_A_REPEAT * self._link.mqtt.keepalive
            self._retry_retained_at = min(self._retry_retained_at, repeat_at)
        present = to_retain(self._link, self._store, status, self._connected_at, self._connection.retains)
        for message in present:
            if message.goes_first and message.topic not in self._retained:
                self._retain(message)

        backlog = sorted(self._delivery.backlog(), key=lambda machine: len(self._queues[machine].flights))
        for machine in backlog:
            if now >= self._queues[machine].paused_until:
                self._send_reports(machine, share=max(self._window // len(backlog), 1))

        # Updates come last, or on a slow link they would take every turn and no report would ever go.
        for message in present:
            self._retain(message)

    def take(self, acks: list[Ack]) -> None:
        for ack in acks:
            if flight := self._flights.pop(ack.mid, None):
                self._progress_at = time.monotonic()
                if ack.reason.value == TOO_LARGE:
                    self._limit.refused(flight.size)
                    self._retained.pop(flight.topic, None)
                    self._rewind(flight)
                elif ack.reason.is_failure and ack.reason.value != _INVALID_PAYLOAD:
                    self._refused(flight, str(ack.reason))  # an ACL or a quota can be mended, so it is retried
                else:
                    self._settle(flight, taken=not ack.reason.is_failure)
        for machine in list(self._queues):
            self._advance(machine)

    def ended_abruptly(self) -> None:
        """Notes a hang-up that may be a broker's way of refusing a topic or, under 3.1.1, a message's size."""
        oldest = next(iter(self._flights.values()), None)  # a broker answers in order
        if oldest and oldest.may_be_refused:
            self._unwelcome.hung_up_on(oldest.topic)
        if not self._connection.version_5 and self._largest_accepted and len(self._flights) == 1:
            (flight,) = self._flights.values()
            if flight.size > self._largest_accepted:
                self._limit.hung_up_on(flight.size)

    def _retain(self, message: Retained) -> None:
        if self._retained.get(message.topic) == message.payload or message.topic in self._unwelcome:
            return
        if any(flight.topic == message.topic for flight in self._flights.values()):
            return
        # Behind a backlog the window is nearly always full, and the present must not wait for the past.
        window = self._broker_window if self._window > 1 else min(self._broker_window, 1)
        if len(self._flights) < window:
            self._retained[message.topic] = message.payload
            flight = self._publish(message.topic, message.payload, message.wire_format, queued=None)
            flight.may_be_refused = message.may_be_refused

    def _send_reports(self, machine: str, share: int) -> None:
        queue = self._queues[machine]
        own_window = WINDOW if queue.is_proven else 1
        window = min(self._window, self._broker_window)
        room = min(share, own_window - len(queue.flights), window - len(self._flights))
        if room > 0 and not self._is_in_doubt(queue):
            last = queue.flights[-1].queued if queue.flights else None
            topic = self._link.topics.of_machine(machine, MessageKind.REPORT)
            for queued in self._delivery.waiting(machine, last.id if last else 0, room):
                queue.flights.append(self._publish(topic, queued.payload, self._link.mqtt.format, queued))
                if self._is_in_doubt(queue):
                    break
            self._advance(machine)

    def _is_in_doubt(self, queue: _MachineQueue) -> bool:
        """A report larger than any accepted may be refused for its size, so none may overtake it."""
        if not queue.flights:
            return False
        last = queue.flights[-1]
        return not last.done and last.size > self._largest_accepted

    def _publish(self, topic: str, payload: Payload, wire_format: str, queued: Queued | None) -> _Flight:
        """A report that is too large goes without its details, so that the figures and the `seq` still arrive."""
        content = self._encoded(payload, wire_format) if payload else b""
        may_pass_if_shorter = self._limit.is_suspect(len(content)) and without_details(payload) != payload
        reduced = may_pass_if_shorter or not self._fits(topic, content)
        if reduced:
            content = encode_payload(without_details(payload) | {"set_aside": True}, wire_format)
        flight = _Flight(topic, len(content), queued, reduced)
        if self._fits(topic, content):
            if not self._flights:
                self._progress_at = time.monotonic()
            message_id = self._connection.publish(topic, content, retain=queued is None)
            self._flights[message_id] = flight
        else:
            self._settle(flight, taken=False)
        return flight

    def _encoded(self, payload: Payload, wire_format: str) -> bytes:
        """A report goes twice in a row, the second time as its machine's state."""
        if not (self._last_encoded and self._last_encoded[0] is payload):
            self._last_encoded = (payload, encode_payload(payload, wire_format))
        return self._last_encoded[1]

    def _fits(self, topic: str, content: bytes) -> bool:
        return self._connection.fits(topic, content) and not self._limit.is_refused(len(content))

    def _settle(self, flight: _Flight, taken: bool) -> None:
        """Ends a flight for good. A report that the broker will never take is set aside."""
        if taken:
            self._unwelcome.accepted(flight.topic)
            self._limit.accepted(flight.size)
            self._largest_accepted = max(self._largest_accepted, flight.size)
        if flight.queued:
            if flight.reduced or not taken:
                self._delivery.set_aside(flight.queued)
                self.has_set_aside = True
            flight.done = True
            queue = self._queues[flight.queued.machine]
            if queue.holds(flight):
                if queue.pause_s:  # the refusal is mended, so a refused state will go too
                    self._retry_retained_at = 0.0
                queue.pause_s = 0.0
                queue.is_proven = True
            if not any(each.pause_s for each in self._queues.values()):
                self.refusal = None
            self._window = max(min(WINDOW, self._connection.window // 2), 1)

    def _refused(self, flight: _Flight, reason: str) -> None:
        if flight.may_be_refused:
            self._unwelcome.refused(flight.topic, reason)
            return
        self.refusal = f"the broker refuses {flight.topic}: {reason}; check its ACL and quotas"
        longest_s = self._link.mqtt.max_backoff
        if flight.queued is None:
            self._retry_retained_at = min(self._retry_retained_at, time.monotonic() + longest_s)
        elif queue := self._rewind(flight):
            queue.is_proven = False
            queue.pause_s = min(max(2 * queue.pause_s, _FIRST_PAUSE_S), longest_s)
            queue.paused_until = time.monotonic() + queue.pause_s

    def _rewind(self, flight: _Flight) -> _MachineQueue | None:
        """Goes back to send this report and all after it again. Returns its queue, or None if already rewound."""
        if flight.queued is None:
            return None
        self._advance(flight.queued.machine)
        queue = self._queues[flight.queued.machine]
        if not queue.holds(flight):
            return None
        queue.flights.clear()
        return queue

    def _advance(self, machine: str) -> None:
        """Marks reports as delivered, up to the first that is still on its way."""
        flights = self._queues[machine].flights
        done = []
        while flights and flights[0].done:
            done.append(flights.popleft().queued)
        if done and done[-1]:
            self._delivery.delivered(machine, done[-1].id, len(done), self._generation)
