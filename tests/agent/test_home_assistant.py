import re

import jinja2

from tests.rigs.commands import refusal, replay_machine, wearline, write_config


def test_each_announced_sensor_reads_its_value_from_the_retained_state(tmp_path, mosquitto, simulated):
    mosquitto.start()
    machines = [replay_machine(simulated, "pump {{ 1 }} ä")]
    wearline("run", write_config(tmp_path, mosquitto.url, machines, mqtt={"home_assistant": "homeassistant"}))
    seen = mosquitto.subscribe("#")
    sensors, (state,), (status,) = seen.wait_for("/config", 6), seen.wait_for("/state"), seen.wait_for("/status")
    announced = [topic for topic, _, _ in seen.messages if topic.endswith("/config")]
    assert all(re.fullmatch(r"homeassistant/sensor/\w+/\w+/config", topic, re.ASCII) for topic in announced)
    shown = {s["name"]: jinja2.Template(s["value_template"]).render(value_json=state) for s in sensors}
    assert (float(shown["Remaining life"]), shown["Alarm"]) == (state["rul_median"], state["alarm"])
    assert sensors[0]["state_topic"] == "wearline/plant/gw/pump {{ 1 }} ä/state"
    assert jinja2.Template(sensors[0]["availability_template"]).render(value_json=status) == "offline"


def test_it_needs_json(tmp_path, mosquitto, simulated):
    keys = {"home_assistant": "homeassistant", "format": "msgpack"}
    assert "format: json" in refusal(
        "run", write_config(tmp_path, mosquitto.url, [replay_machine(simulated)], mqtt=keys)
    )
