"""One MQTT connection, driven by the calling thread.

Every connection gets a fresh paho client: a reused one resends what it holds on its own terms, which
doubles reports and lets an old retained message overwrite a new one. Callbacks only note what happened.
"""

import contextlib
import select
import socket
import time
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from agent.broker import Broker

_KEEPALIVE_S = 60
_CONNECT_TIMEOUT_S = 10.0


class LinkError(Exception):
    """The connection failed or ended; the message says why."""


class Connection:
    def __init__(self, broker: Broker, client_id: str, will: tuple[str, bytes]) -> None:
        self._acks: list[tuple[int, ReasonCode]] = []
        self._answer: ReasonCode | None = None
        self._client = paho.Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        self._client.max_inflight_messages = 0  # the caller keeps its own window
        self._client.connect_timeout = _CONNECT_TIMEOUT_S
        self._client.on_connect = self._on_connect
        self._client.on_publish = lambda _client, _data, mid, reason, _properties: self._acks.append((mid, reason))
        self._client.will_set(*will, qos=1, retain=True)
        try:
            self._client.connect(*broker.address, keepalive=_KEEPALIVE_S)
        except (OSError, UnicodeError) as error:
            raise LinkError(str(error)) from None
        deadline = time.monotonic() + _CONNECT_TIMEOUT_S
        while self._answer is None and time.monotonic() < deadline:
            self.poll(0.5)
        if self._answer is None:
            self.abandon()
            raise LinkError("the broker did not answer")

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> int:
        """Returns the message id, which means something only within this connection."""
        return self._client.publish(topic, payload, qos=1, retain=retain).mid

    def poll(self, timeout_s: float, wake: socket.socket | None = None) -> list[tuple[int, ReasonCode]]:
        """Moves bytes for up to `timeout_s`, or until `wake` is readable. Returns the acknowledgements."""
        channel: Any = self._client.socket()
        result = MQTTErrorCode.MQTT_ERR_CONN_LOST
        if channel is not None:
            writers = [channel] if self._client.want_write() else []
            select.select([channel, wake] if wake else [channel], writers, [], timeout_s)
            result = self._client.loop_read() or self._client.loop_write() or self._client.loop_misc()
        acks, self._acks = self._acks, []
        if result and not acks:
            self.abandon()
            refused = self._answer is not None and self._answer.is_failure
            raise LinkError(f"the broker refused: {self._answer}" if refused else paho.error_string(result))
        return acks

    def close(self) -> None:
        """A clean goodbye, after which the broker does not publish the Will."""
        self._client.disconnect()
        self.abandon()

    def abandon(self) -> None:
        if channel := self._client.socket():
            with contextlib.suppress(OSError):
                channel.close()

    def _on_connect(self, _client: Any, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
        self._answer = reason
