"""Nested and hexadecimal messages, with the examples of docs/plant-sensors.md."""

import json
import math
import re
import struct
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from agent.config.loading import load_config
from firmware_bridge.rows.json_fields import Field
from firmware_bridge.rows.json_messages import MessageFormat, NotOurs, Unusable
from tests.rigs.commands import running, wait_until, write_config
from tests.rigs.sources import configured
from wearline.errors import InputError

PAGE = (Path(__file__).parents[2] / "docs" / "plant-sensors.md").read_text()
EXAMPLES = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)
SOURCES = {each["name"]: each["source"] for text in EXAMPLES for each in yaml.safe_load(text)["machines"]}
OURS = "00:13:a2:00:41:aa:bb:01"


def ifm_message(velocity=21, code=200):
    data = struct.pack(">hxxhxxhxxhxxhxx", velocity, 124, 31, -55, 40).hex().upper()
    port = {"code": code, "data": data} if code == 200 else {"code": code}
    return {"code": "event", "data": {"payload": {"/iolinkmaster/port[1]/iolinkdevice/pdin": port}}}


def ncd_message(address, velocity):
    levels = {
        "rms_ACC_G": 0.2,
        "max_ACC_G": 0.7,
        "velocity_mm_sec": velocity,
        "displacement_mm": 0.1,
        "peak_one_Hz": 25,
    }
    readings = {f"{axis}_{name}": value for axis in "xyz" for name, value in levels.items()}
    return {"addr": address, "counter": 7, "battery": "3.29", "sensor_data": readings | {"temperature": 31.5}}


def row_in(source, message):
    return source.row_in(json.dumps(message).encode())


@pytest.mark.parametrize("text", EXAMPLES, ids=range(len(EXAMPLES)))
def test_each_example_is_a_whole_configuration(tmp_path, text):
    (tmp_path / "gateway.yaml").write_text(text)
    assert load_config(tmp_path / "gateway.yaml").machines


def test_the_ifm_example_decodes_its_bytes_and_knows_the_non_values(tmp_path):
    source = configured(tmp_path, SOURCES["blower"])
    values = {"velocity": 2.1, "peak": 12.4, "rms": 3.1, "temperature": -5.5, "crest": 4.0}
    assert row_in(source, ifm_message()).values == values
    for code in (32760, -32760, 32764, -32768):
        row = row_in(source, ifm_message(code))
        assert math.isnan(row.values["velocity"])
        assert list(row.problems) == ["velocity"]
    assert set(row_in(source, ifm_message(code=503)).problems.values()) == {"is marked invalid, as its 'code' is 503"}


def test_another_senders_message_is_not_ours_and_a_wildcard_needs_a_sender(tmp_path):
    with pytest.raises(NotOurs, match="its 'addr' is '02'"):
        row_in(configured(tmp_path, SOURCES["conveyor"]), ncd_message("02", 1))
    with pytest.raises(InputError, match="would mix machines"):
        configured(tmp_path, SOURCES["conveyor"] | {"match": None})


def test_both_examples_reach_a_zone_through_a_broker(tmp_path, mosquitto):
    seen = mosquitto.start("log_type subscribe").subscribe()
    machines = [{"name": name, "source": SOURCES[name] | {"url": mosquitto.url}} for name in ("blower", "conveyor")]
    with running("run", write_config(tmp_path, mosquitto.url, machines), log=tmp_path / "log"):
        wait_until(lambda: all(topic in (mosquitto.folder / "log").read_text() for topic in ("ncd/#", "iolink/")))
        mosquitto.publish("ncd/gateway/2", ncd_message("00:13:a2:00:41:aa:bb:02", 20.0))
        mosquitto.publish("ncd/gateway/1", ncd_message(OURS.upper(), 1.0))
        mosquitto.publish("iolink/master-1", ifm_message())
        assert seen.wait_for("/blower/report")[0]["zone"] == "B"
        assert seen.wait_for("/conveyor/report")[0]["zone"] == "A"


_JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text("0123456789abcdefx,. ", max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["a", "b", "0"]), inner, max_size=3),
)


@given(_JSON)
def test_any_message_gives_a_row_of_the_named_readings_or_is_unusable(message):
    fields = {"x": Field(path="a.0", scale=2), "y": Field(path="b", bit=1), "z": Field(path="a", unit="g")}
    try:
        row = row_in(MessageFormat(fields=fields), message)
    except Unusable:
        return
    assert {*row.values, *row.problems} == set(fields)
    assert all(math.isfinite(value) != (name in row.problems) for name, value in row.values.items())
