"""The shipped Mosquitto configuration and ACL, with only paths and the port changed."""

import shutil
import subprocess

import pytest

from tests.rigs.broker import Subscriber
from tests.rigs.certificates import Authority
from tests.rigs.commands import wearline
from tests.rigs.data import ROOT
from tests.rigs.programs import free_port, program
from tests.rigs.site import all_in_order

ONE, TWO = "plant-a.gateway-1", "plant-a.gateway-2"


class Office:
    def __init__(self, mosquitto):
        self.broker, self.folder, self.port, self.subscribers = mosquitto, mosquitto.folder, free_port(), []
        self.authority = Authority(self.folder)
        (self.folder / "certs").mkdir()
        for issued in self.authority.issue("127.0.0.1"):
            shutil.copy(issued, self.folder / f"certs/broker{issued.suffix}")
        shutil.copy(ROOT / "deploy/mosquitto/wearline.acl", self.folder)
        passwords = self.folder / "wearline.passwords"
        passwords.write_text("".join(f"{user}:for-{user}\n" for user in (ONE, TWO, "monitor")))
        subprocess.run([program("mosquitto_passwd"), "-U", passwords], check=True)

    def start(self):
        shipped = (ROOT / "deploy/mosquitto/wearline.conf").read_text().replace("/etc/mosquitto", str(self.folder))
        shipped = shipped.replace("listener 8883", f"listener {self.port} 127.0.0.1")
        self.broker.start(f"persistence_location {self.folder}/", shipped)  # as Debian's mosquitto.conf does

    def login(self, user):
        return "--cafile", self.authority.file, *(("-u", user, "-P", f"for-{user}") if user else ())

    def subscribe(self, user, topic, *options):
        self.subscribers.append(Subscriber(self.port, topic, (*self.login(user), *options)))
        return self.subscribers[-1]

    def accepts(self, user, topic, messages=1):
        command = [program("mosquitto_pub"), "-h", "127.0.0.1", "-p", str(self.port), "-V", "5", "-q", "1", "-l"]
        command += [*self.login(user), "-t", topic]
        done = subprocess.run(command, input="{}\n" * messages, capture_output=True, text=True, timeout=60)
        assert not done.stderr or "Not authorized" in done.stderr, done.stderr
        return not done.stderr


@pytest.fixture
def office(mosquitto):
    office = Office(mosquitto)
    office.start()
    yield office
    for subscriber in office.subscribers:
        subscriber.close()


def test_the_sample_gateway_reaches_the_monitor(office, tmp_path):
    sample = (ROOT / "deploy/gateway.yaml").read_text().replace("broker.example:8883", f"127.0.0.1:{office.port}")
    config = tmp_path / "gateway.yaml"
    config.write_text(sample.replace("/var/lib/wearline", "state").replace("speed: 1800", "speed: max"))
    (tmp_path / "password").write_text(f"for-{ONE}\n")
    shutil.copy(office.authority.file, tmp_path / "ca.crt")
    watchers = [office.subscribe("monitor", topic) for topic in ("wearline/#", "$share/office/wearline/#")]
    assert "accepts this gateway's messages" in wearline("check", config)
    wearline("run", config)
    last = office.subscribe("monitor", "wearline/#").wait_for("/simulated-bearing/state")[0]["seq"]
    for seen in watchers:
        assert len(all_in_order(seen, "simulated-bearing", last)) > 100


def test_each_user_writes_and_reads_only_its_own(office):
    seen = office.subscribe(ONE, "wearline/#")
    for user, topic, allowed in [
        (None, "wearline/plant-a/gateway-1/pump/report", False),
        (ONE, "wearline/plant-a/gateway-1/pump/report", True),
        (ONE, "wearline/plant-a/gateway-2/pump/report", False),
        (ONE, "wearline/plant-a/gateway-2/request/a", False),
        (ONE, "wearline/plant-b/gateway-1/status", False),
        (TWO, "wearline/plant-a/gateway-2/pump/report", True),
        ("monitor", "wearline/plant-a/gateway-1/pump/report", False),
        ("monitor", "wearline/plant-a/gateway-2/request/a", True),
        ("monitor", "wearline/plant-a/gateway-1/request/last", True),
    ]:
        assert office.accepts(user, topic) == allowed, (user, topic)
    seen.wait_for("/request/last")
    assert [topic for topic, _, _ in seen.messages] == ["wearline/plant-a/gateway-1/request/last"]


def test_an_absent_monitor_misses_nothing_past_the_default_queue_and_a_restart(office):
    lasting = ("monitor", "wearline/#", "-c", "-i", "office")
    office.subscribe(*lasting).close()
    assert office.accepts(ONE, "wearline/plant-a/gateway-1/pump/report", messages=1100)
    office.broker.stop()
    office.start()
    assert len(office.subscribe(*lasting).wait_for("/pump/report", 1100)) == 1100
