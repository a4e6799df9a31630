"""paho's client, for one connection.

This file and `transport.py` are the only ones to use paho's private members, which is why its version is pinned.
"""

from collections.abc import Callable
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode

from wearline.mqtt.broker import Broker
from wearline.mqtt.failures import Code, Reason
from wearline.mqtt.transport import open_channel

_PACKET_TYPE_BITS = 0xF0
_MESSAGE_ID_BYTES = 2
_REFUSALS_OF_VERSION_3 = {
    1: Code.UNSUPPORTED_VERSION,
    2: Code.BAD_CLIENT_ID,
    3: Code.UNAVAILABLE,
    4: Code.BAD_PASSWORD,
    5: Code.NOT_AUTHORISED,
}


class Client(paho.Client):
    def __init__(self, broker: Broker, client_id: str, version_5: bool, lasting: bool) -> None:
        super().__init__(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if version_5 else not lasting,
            protocol=paho.MQTTv5 if version_5 else paho.MQTTv311,
            reconnect_on_failure=False,
            manual_ack=lasting,
        )
        self.broker = broker
        self.is_lasting = lasting
        self.last_word: Reason | None = None  # with which the broker refused or ended the connection
        self.on_answer: Callable[[int, Reason], None] = lambda _mid, _reason: None  # to a message or a subscription
        self.max_inflight_messages = 0  # paho would not heed the broker's limit
        if broker.username:
            self.username_pw_set(broker.username, broker.password())

    def ping_every(self, seconds: int) -> None:
        """paho 2.1 ignores the keepalive that the broker grants, and lets nobody change it once connected."""
        self._keepalive = seconds

    def _create_socket(self) -> Any:
        return open_channel(self.broker)

    def _packet_handle(self) -> MQTTErrorCode:
        """Reads reason codes before paho does, which loses some and raises on those that it thinks misplaced."""
        kind = self._in_packet["command"] & _PACKET_TYPE_BITS
        body = self._in_packet["packet"]
        if kind == paho.CONNACK and body[1]:
            self.last_word = Reason(_REFUSALS_OF_VERSION_3.get(body[1], body[1]))
            return MQTTErrorCode.MQTT_ERR_CONN_REFUSED
        if kind == paho.DISCONNECT:
            self.last_word = Reason(body[0]) if body and body[0] else None
            return MQTTErrorCode.MQTT_ERR_CONN_LOST
        if kind == paho.SUBACK:
            self.on_answer(int.from_bytes(body[:_MESSAGE_ID_BYTES]), Reason(body[-1]))
            return MQTTErrorCode.MQTT_ERR_SUCCESS
        if kind == paho.PUBACK and len(body) >= _MESSAGE_ID_BYTES:
            message_id, rest = body[:_MESSAGE_ID_BYTES], body[_MESSAGE_ID_BYTES:]
            self.on_answer(int.from_bytes(message_id), Reason(rest[0] if rest else 0))
            return self._forget(int.from_bytes(message_id))
        return super()._packet_handle()

    def _forget(self, message_id: int) -> MQTTErrorCode:
        """All that is left for paho to do on an acknowledgement. Reading one takes it longer than sending a message."""
        if message_id not in self._out_messages:
            return MQTTErrorCode.MQTT_ERR_SUCCESS
        unused: Any = None  # by anything but `on_publish`
        return self._do_on_publish(message_id, unused, unused)
