"""The receiving end of the demo: a plain MQTT subscriber."""

import json
import queue
import threading
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from model_export.demo.network import HOST
from wearline.mqtt.report import Report
from wearline.mqtt.report_reading import read_report


class Office:
    def __init__(self, port: int) -> None:
        self.arrivals: queue.SimpleQueue[tuple[str, Report]] = queue.SimpleQueue()  # each with its machine's name
        subscribed = threading.Event()
        self._client = paho.Client(CallbackAPIVersion.VERSION2)
        self._client.on_connect = lambda client, *_: client.subscribe("wearline/+/+/+/report", qos=1)
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.on_message = self._on_message
        self._client.connect(HOST, port)
        self._client.loop_start()
        subscribed.wait(10)

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _on_message(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        self.arrivals.put((message.topic.split("/")[3], read_report(json.loads(message.payload))))
