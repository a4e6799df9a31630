"""Home Assistant's MQTT discovery: each machine becomes a device whose sensors read its retained state."""

import hashlib
from functools import lru_cache

from wearline.mqtt.payloads import Payload
from wearline.mqtt.topics import MessageKind, Topics

_UNITS = {"hours": "h", "days": "d", "minutes": "min", "seconds": "s"}


@lru_cache(maxsize=1024)
def discovery(prefix: str, topics: Topics, machine: str, time_unit: str) -> tuple[tuple[str, Payload], ...]:
    """Returns the topics to retain, each with its payload."""
    state_topic = topics.of_machine(machine, MessageKind.STATE)
    # Home Assistant allows few characters in an id, and two names must not collapse into one.
    device_id = f"wearline_{hashlib.sha256(state_topic.encode()).hexdigest()[:16]}"
    life = {"unit_of_measurement": _UNITS.get(time_unit, time_unit), "state_class": "measurement"}
    sensors: dict[str, Payload] = {
        "rul_median": {"name": "Remaining life"} | life,
        "rul_low": {"name": "Remaining life, at least"} | life,
        "rul_high": {"name": "Remaining life, at most"} | life,
        "counts_to": {"name": "Remaining life counts to"},
        "alarm": {"name": "Alarm"},
        "stage": {"name": "Stage"},
        "status": {"name": "Status"},
        "zone": {"name": "Vibration zone"},
    }
    shared = {
        "state_topic": state_topic,
        "availability_topic": topics.of_gateway(MessageKind.STATUS),
        "availability_template": "{{ value_json.status }}",
        "device": {"identifiers": [device_id], "name": machine, "model": "Wearline", "suggested_area": topics.site},
    }
    messages = []
    for field, own in sensors.items():
        identity = {"unique_id": f"{device_id}_{field}", "value_template": f"{{{{ value_json.get('{field}') }}}}"}
        messages.append((f"{prefix}/sensor/{device_id}/{field}/config", shared | own | identity))
    return tuple(messages)
