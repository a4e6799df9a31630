"""The `opcua` source, against a server."""

import math
from contextlib import closing

import pytest
from asyncua import ua

from tests.rigs.commands import running, wait_until, write_config
from tests.rigs.opcua import NAMESPACE, PASSWORD, USER, Plc, make_certificate
from tests.rigs.proxy import Proxy
from tests.rigs.sources import checked, configured, first_row
from wearline.errors import InputError

pytestmark = pytest.mark.extended
NODES = {
    "velocity": {"node": f"nsu={NAMESPACE};s=Velocity", "unit": "mm/s"},
    "speed": {"node": "ns=2;s=Speed", "unit": "rpm"},
    "running": {"node": "ns=2;s=Running"},
}
VALUES = {"velocity": 1.2, "speed": 1480, "running": 1}


@pytest.fixture
def plc(tmp_path):
    server = Plc(tmp_path)
    yield server
    server.stop()


@pytest.fixture
def source(plc, tmp_path):
    (tmp_path / "password").write_text(f"{PASSWORD}\n")
    return {"type": "opcua", "url": plc.url, "nodes": NODES, "username": USER, "password_file": "password"}


def test_a_user_or_a_certificate_gets_in_and_a_stranger_is_told_why_not(tmp_path, plc, source):
    def read(**keys):
        return first_row(configured(tmp_path, source | keys)).values

    certificate, key = map(str, make_certificate(tmp_path, "gateway"))
    untrusting = {"cert_file": certificate, "key_file": key}
    secure = untrusting | {"server_cert_file": str(plc.certificate)}
    no_user = {"username": None, "password_file": None}
    assert read() == VALUES
    assert read(**secure) == VALUES
    assert (
        read(**secure, **no_user, user_cert_file=str(plc.user_certificate), user_key_file=str(plc.user_key)) == VALUES
    )
    refused = [
        ({"username": "other"}, "check the user"),
        (no_user, "check the user"),
        (untrusting, "add server_fingerprint: [0-9a-f]{64}"),
        (untrusting | {"server_fingerprint": "0" * 64}, "another certificate"),
        (secure | {"security": "sign"}, "It offers encrypt"),
        (secure | {"key_file": str(plc.user_key)}, "is not the key of"),
    ]
    for keys, cause in refused:
        with pytest.raises(InputError, match=cause):
            read(**keys)


def test_a_status_that_is_not_good_is_a_missing_reading(tmp_path, plc, source):
    nodes = NODES | {"other": {"node": "ns=2;s=None"}, "far": {"node": "nsu=urn:elsewhere;i=1"}}
    for status in ("BadSensorFailure", "UncertainLastUsableValue"):
        plc.set_velocity(7.0, getattr(ua.StatusCodes, status))
        row = first_row(configured(tmp_path, source | {"nodes": nodes}))
        assert [name for name, value in row.values.items() if math.isnan(value)] == ["velocity", "other", "far"]
        assert row.problems["velocity"] == f"has the status {status}"
        assert row.problems["other"] == "has the status BadNodeIdUnknown"


def test_the_agent_is_checked_and_outlasts_a_dead_sensor_and_a_cut_link(tmp_path, plc, source, mosquitto):
    def latest():
        return (seen.payloads("/report") or [{}])[-1]

    seen = mosquitto.start().subscribe()
    with closing(Proxy(int(plc.url.rpartition(":")[2]))) as link:
        keys = {"url": link.url.replace("mqtt", "opc.tcp"), "interval": "0.1s", "timeout": "2s"}
        config = write_config(tmp_path, mosquitto.url, [{"name": "m", "source": source | keys}])
        assert "velocity 1.2 mm/s, speed 1,480 rpm, running 1" in checked(config)
        with running("run", config, log=tmp_path / "log"):
            wait_until(lambda: latest().get("zone") == "A")
            plc.set_velocity(0.0, ua.StatusCodes.BadSensorFailure)
            wait_until(lambda: latest()["status"] == "readings_missing")
            assert (latest()["alarm"], latest()["detail"]) == ("watch", "'velocity' has the status BadSensorFailure")
            link.reset()
            wait_until(lambda: latest()["status"] == "no_signal")
            plc.set_velocity(2.0)
            link.heal()
            wait_until(lambda: latest().get("zone") == "B")
    assert "Traceback" not in (tmp_path / "log").read_text()
