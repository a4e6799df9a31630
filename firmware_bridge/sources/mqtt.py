"""Rows of process readings from an MQTT topic: one JSON object a message."""

import logging
import math
import re
import secrets
import time
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from threading import Event

from paho.mqtt.client import topic_matches_sub

from firmware_bridge.rows.json_messages import MessageFormat, NotOurs, Unusable
from firmware_bridge.rows.json_rows import RowFilter
from firmware_bridge.rows.naming import units_of
from wearline.durations import Seconds
from wearline.errors import InputError
from wearline.mqtt.broker import Broker
from wearline.mqtt.connection import Ack, Connection, Connector, LinkError
from wearline.options import option
from wearline.snapshot import Layout, Row
from wearline.sources import Source

_QUIET_ATTEMPTS = 5  # at reconnecting, before the machine is told that it has no signal
_POLL_S = 0.2
_LONGEST_RETRY_S = 2.0
_LONGEST_TOPIC = 1024
_CLIENT_ID_RANDOM_BYTES = 7  # a broker need not take an id of over 23 characters
_TOPIC_FILTER = re.compile(r"(([^/+#]*|\+)/)*([^/+#]*|\+|#)")
_SOUND_AFTER_S = 10.0
_REMINDER_S = 600.0
_SENDERS_NAMED = 8
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Settings(Broker, MessageFormat, Source):
    topic: str
    client_id: str | None = option(None, "a name of its own, under which the broker keeps rows while it is away")
    silence: Seconds = option(Seconds(900), "the time without a row after which there is no signal", minimum=1)

    gives = Row

    def __post_init__(self) -> None:
        super().__post_init__()
        is_legal = 0 < len(self.topic) <= _LONGEST_TOPIC and self.topic.isprintable()
        has_wildcard = "+" in self.topic or "#" in self.topic
        if not is_legal or (has_wildcard and not self.match):
            raise InputError(
                "topic must be one machine's topic; + or # would mix machines' rows, unless `match` names the sender"
            )
        if not _TOPIC_FILTER.fullmatch(self.topic):
            raise InputError("in a topic, + must be a whole level, and # the whole of the last")
        self.check_format()

    @property
    def patience_s(self) -> float:
        return self.silence

    def declared_readings(self) -> dict[str, str] | None:
        return units_of(self.fields) or None

    def check_fit(self, units: Mapping[str, str], time_unit: str) -> None:
        self._connector()  # the rows are still to come, but a missing secret or certificate shows now

    def read(self, wanted: Layout | None, bookmark: str, stop: Event) -> Iterator[Row]:
        connector = self._connector()
        rows = RowFilter.resumed(self, bookmark)
        drops = _DropLog(self.topic)
        failures = 0
        while not stop.is_set():
            connected_at = math.inf
            try:
                with closing(connector.connect()) as connection:
                    connected_at = time.monotonic()
                    yield from self._listen(connection, rows, drops, stop)
            except LinkError as error:
                if time.monotonic() - connected_at > _SOUND_AFTER_S:
                    failures = 0
                    connector.reset_delay()
                failures += 1
                if failures > _QUIET_ATTEMPTS:
                    raise InputError(f"{self.url}: {error}") from None
                stop.wait(connector.next_delay_s(_LONGEST_RETRY_S))

    def _connector(self) -> Connector:
        client_id = self.client_id or f"wearline{secrets.token_hex(_CLIENT_ID_RANDOM_BYTES)}"
        return Connector(self, client_id, lasting=bool(self.client_id))

    def _listen(self, connection: Connection, rows: RowFilter, drops: "_DropLog", stop: Event) -> Iterator[Row]:
        connection.subscribe(self.topic)
        while not stop.is_set():
            for event in connection.poll(_POLL_S):
                if isinstance(event, Ack):
                    if event.reason.is_failure:
                        raise InputError(f"{self.url} refuses to deliver '{self.topic}'; check the broker's ACL")
                    _log.debug("listening to %s", self.topic)
                    continue
                # A retained message is an old one, sent anew to each subscriber. A lasting session
                # also keeps the topics that it was once configured with.
                if not event.retain and topic_matches_sub(self.topic, event.topic):
                    try:
                        if row := rows.take(bytes(event.payload), event.mid, event.dup):
                            drops.has_had_a_row = True
                            yield row
                    except NotOurs as difference:
                        drops.note_another_sender(str(difference))
                    except Unusable as reason:
                        drops.note(str(reason))
                if stop.is_set():
                    return  # unacknowledged, so that the broker keeps it
                if self.client_id:
                    connection.acknowledge(event)


class _DropLog:
    """A publisher that sends nonsense many times a second must not fill the log."""

    def __init__(self, topic: str) -> None:
        self._topic = topic
        self._count = 0
        self._logged_at = -math.inf
        self._others: set[str] = set()
        self.has_had_a_row = False

    def note_another_sender(self, difference: str) -> None:
        """Only until the right one is heard, as a help in finding it."""
        if not self.has_had_a_row and difference not in self._others and len(self._others) < _SENDERS_NAMED:
            self._others.add(difference)
            _log.info("passed over a message on %s, as %s", self._topic, difference)

    def note(self, reason: str) -> None:
        self._count += 1
        if time.monotonic() - self._logged_at > _REMINDER_S:
            self._logged_at = time.monotonic()
            _log.warning("dropped a message on %s, as %s (%d so far)", self._topic, reason, self._count)
