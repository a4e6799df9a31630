"""The `modbus` source, against libmodbus."""

import math
import struct

import pytest

from tests.rigs.commands import running, wait_until, wearline, write_config
from tests.rigs.modbus import Device, banner_registers, build_device, serial_line
from tests.rigs.sources import checked, configured, first_row
from wearline.errors import InputError

pytestmark = pytest.mark.extended
BANNER = {"type": "modbus", "preset": "banner-qm30vt2", "interval": "0.1s", "timeout": "0.5s"}


@pytest.fixture(scope="module")
def binary(tmp_path_factory):
    return build_device(tmp_path_factory.mktemp("libmodbus"))


@pytest.fixture
def device(binary, tmp_path):
    made = Device(binary, tmp_path)
    yield made
    made.stop()


def test_the_banner_preset_gives_each_register_its_name_and_scale(tmp_path, device):
    device.set(banner_registers(temperature=-12.5) | {("h", 5205): 2345, ("h", 5211): 77}).start()
    row = first_row(configured(tmp_path, BANNER | {"url": device.url}))
    of_z = {"velocity_mm_s": 1.2, "rms_g": 0.3, "peak_g": 3.006, "frequency_hz": 300.8, "kurtosis": 3.012}
    of_z |= {"crest_factor": 3.014, "peak_velocity_mm_s": 3.017, "hf_rms_g": 3.02}
    of_x = {"velocity_mm_s": 2.345, "rms_g": 0.077, "peak_g": 3.007, "frequency_hz": 300.9, "kurtosis": 3.013}
    of_x |= {"crest_factor": 3.015, "peak_velocity_mm_s": 3.019, "hf_rms_g": 3.021}
    named = {f"{axis}_{name}": value for axis, each in (("z", of_z), ("x", of_x)) for name, value in each.items()}
    assert row.values == named | {"temperature": -12.5}
    assert row.units["x_velocity_mm_s"] == "mm/s"


def test_types_orders_tables_and_non_values(tmp_path, device):
    high, low = struct.unpack(">HH", struct.pack(">f", 2.8))
    words = {0: high, 1: low, 2: low, 3: high, 4: 0xFFFF, 5: 0xFFFE, 6: 0b100, 7: 0x8000, 8: 0x3412}
    device.set({("h", address): word for address, word in words.items()} | {("i", 9): 500, ("c", 3): 1}).start()
    registers = {
        "plain": {"address": 0, "type": "float32"},
        "swapped": {"address": 2, "type": "float32", "word_order": "low-first"},
        "signed": {"address": 4, "type": "int32"},
        "enabled": {"address": "0x6", "bit": 2},
        "lost": {"address": 7, "type": "int16", "non_values": ["0x8000"]},
        "bytes": {"address": 8, "byte_order": "low-first"},
        "heat": {"address": 9, "table": "input", "scale": 0.1, "offset": -10, "unit": "C"},
        "running": {"address": 3, "table": "coil"},
        "beyond": {"address": 7000},
    }
    row = first_row(configured(tmp_path, {"type": "modbus", "url": device.url, "registers": registers}))
    known = {name: value for name, value in row.values.items() if not math.isnan(value)}
    assert known == {
        "plain": 2.8,
        "swapped": 2.8,
        "signed": -2,
        "enabled": 1,
        "bytes": 0x1234,
        "heat": 40,
        "running": 1,
    }
    assert "non-value" in row.problems["lost"]
    assert "no such address" in row.problems["beyond"]


def test_devices_share_a_line_and_a_silent_or_replugged_one_comes_back(tmp_path, binary, mosquitto):
    def latest(machine):
        return (seen.payloads(f"/{machine}/report") or [{}])[-1]

    def velocity(machine):
        return latest(machine).get("features", {}).get("x_velocity_mm_s")

    devices = [Device(binary, tmp_path, number).set(banner_registers(number / 2)) for number in (1, 2)]
    seen = mosquitto.start().subscribe()
    source = BANNER | {"url": f"rtu://{tmp_path / 'port'}"}
    machines = [{"name": f"m{number}", "source": source | {"device_id": number}} for number in (1, 2, 3)]
    with running("run", write_config(tmp_path, mosquitto.url, machines), log=tmp_path / "log"):
        for _ in range(2):
            with serial_line(tmp_path / "port", devices):
                wait_until(lambda: (velocity("m1"), velocity("m2")) == (0.5, 1.0))
            wait_until(lambda: latest("m1")["status"] == latest("m2")["status"] == "no_signal")
    assert {report["status"] for report in seen.payloads("/m3/report")} == {"no_signal"}
    for machine, own in (("m1", 0.5), ("m2", 1.0)):
        heard = {
            each["features"]["x_velocity_mm_s"] for each in seen.payloads(f"/{machine}/report") if "features" in each
        }
        assert heard == {own}


def test_a_sensor_is_checked_judged_lost_and_found_again(tmp_path, device, mosquitto):
    def latest():
        return (seen.payloads("/report") or [{}])[-1]

    seen = mosquitto.start().subscribe()
    machine = {"name": "m", "iso_class": "medium-rigid", "source": BANNER | {"url": device.url}}
    config = write_config(tmp_path, mosquitto.url, [machine])
    assert "cannot be reached" in checked(config)
    device.set(banner_registers()).start()
    assert "x_velocity_mm_s 1.2 mm/s" in checked(config)
    with running("run", config, log=tmp_path / "log"):
        wait_until(lambda: (latest().get("zone"), latest().get("alarm")) == ("A", "ok"))
        device.stop()
        wait_until(lambda: latest()["status"] == "no_signal")
        device.set(banner_registers(velocity_mm_s=9)).start()
        wait_until(lambda: (latest().get("zone"), latest()["alarm"]) == ("D", "act"))
        device.set(dict.fromkeys(banner_registers(), 0xFFFF))
        wait_until(lambda: latest()["status"] == "readings_missing")
        assert latest()["alarm"] == "act"


def test_a_model_of_its_readings_gives_a_remaining_life(tmp_path, device, mosquitto):
    lines = [f"p{life},{age},{0.2 + age / life:.3f}" for life in range(20, 32) for age in range(life)]
    (tmp_path / "pumps.csv").write_text("\n".join(["unit,age (hours),x_rms_g (g)", *lines]))
    wearline("train", tmp_path / "pumps.csv", "-o", tmp_path / "m.wlm", "--method", "phm", "--folds", 0)
    seen = mosquitto.start().subscribe()
    device.set(banner_registers()).start()
    machine = {"name": "m", "model": "m.wlm", "source": BANNER | {"url": device.url}}
    with running("run", write_config(tmp_path, mosquitto.url, [machine]), log=tmp_path / "log"):
        report = seen.wait_for("/report")[0]
    assert (report["status"], report["basis"]) == ("ok", "model")
    assert 0 < report["rul_low"] < report["rul_median"] < 40


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"url": "http://127.0.0.1"}, "must look like tcp://"),
        ({"url": "rtu:///dev/null", "device_id": 0}, "1 to 247"),
        ({"preset": "banner"}, "banner-qm30vt2"),
        ({"preset": None}, "needs a preset"),
        ({"registers": {"a": {"address": 400001}}}, "holding address 0"),
        ({"registers": {"a": {"address": 1, "type": "float32", "bit": 1}}}, "has no bit"),
    ],
)
def test_a_mistake_in_the_keys_is_named(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        configured(tmp_path, BANNER | {"url": "tcp://127.0.0.1"} | keys)
