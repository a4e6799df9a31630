"""A real agent, a real Mosquitto and a real monitor."""

import contextlib
import ctypes
import json
import signal
import time
from pathlib import Path

import numpy as np
import pytest

from monitor.store.database import Database
from monitor.store.requests import add_request, fetched_snapshot, list_requests
from tests.rigs.commands import refusal, running, wait_until, wearline, write_config
from tests.rigs.monitor import query
from tests.rigs.programs import free_port
from wearline.estimators.loading import load_model
from wearline.model.file import model_id
from wearline.mqtt.broker import Broker
from wearline.mqtt.connection import Connector
from wearline.mqtt.signing import Action, Request, signer

LIVE = {"type": "simulator", "interval": "1h", "speed": 36_000}
WAITING = {"name": "slow", "source": {"type": "simulator", "speed": 1}}  # keeps the agent running


def monitoring(tmp_path, mosquitto, *flags):
    command = ("monitor", "--mqtt", mosquitto.url, "--db", tmp_path / "m.db", "--port", free_port(), "--name", "m")
    return running(*command, *flags, log=tmp_path / "monitor.log")


def quick_machine(tmp_path, count):
    samples = np.random.default_rng(0).normal(size=(count, 16, 1))
    np.savez(tmp_path / "quick.npz", samples=samples, rate_hz=1000, age_s=np.arange(count))
    return {"name": "pump", "source": {"type": "replay", "path": "quick.npz", "speed": "max"}}


def pump(tmp_path, what, table):
    sql = f"SELECT {what} FROM {table} JOIN machines ON machines.id = machine_id WHERE machine = 'pump' ORDER BY 1"
    return query(tmp_path / "m.db", sql)


def stored_seqs(tmp_path):
    return [seq for (seq,) in pump(tmp_path, "reports.seq", "reports JOIN streams ON streams.id = stream_id")]


def send_while_the_monitor_is_down(tmp_path, mosquitto, count, settled, **keys):
    seen = mosquitto.start().subscribe("wearline/+/+/pump/report")
    with monitoring(tmp_path, mosquitto) as monitor:
        wait_until(lambda: "receiving" in (tmp_path / "monitor.log").read_text())
        monitor.terminate()
        assert monitor.wait(30) == 0
    config = write_config(tmp_path, mosquitto.url, [quick_machine(tmp_path, count), WAITING], **keys)
    with running("run", config, log=tmp_path / "agent.log"):
        wait_until(lambda: seen.messages and json.loads(seen.messages[-1][2])["seq"] == count, timeout=200)
        wait_until(lambda: not json.loads(wearline("status", config, "--json"))["backlog"])
        mosquitto.stop()
        mosquitto.start()
        with monitoring(tmp_path, mosquitto):
            wait_until(settled, timeout=200)


@pytest.mark.extended
def test_5000_reports_outlive_a_stopped_monitor_and_a_broker_that_forgets(tmp_path, mosquitto):
    send_while_the_monitor_is_down(tmp_path, mosquitto, 5000, lambda: len(stored_seqs(tmp_path)) >= 5000)
    assert stored_seqs(tmp_path) == list(range(1, 5001))


@pytest.mark.extended
def test_what_the_gateway_no_longer_holds_is_declared_gone(tmp_path, mosquitto):
    def settled():
        return pump(tmp_path, "highest, missing", "streams") == [(400, "[]")]

    send_while_the_monitor_is_down(tmp_path, mosquitto, 400, settled, storage={"outbox_size": "200kB"})
    ((gone,),) = pump(tmp_path, "gone", "streams")
    assert 100 < gone == 400 - len(stored_seqs(tmp_path)) < 399


def test_a_killed_monitor_gets_what_it_had_not_stored_from_the_broker_alone(tmp_path, mosquitto):
    mosquitto.start()
    with monitoring(tmp_path, mosquitto):
        wait_until(lambda: "receiving" in (tmp_path / "monitor.log").read_text())
        with contextlib.closing(Database(str(tmp_path / "m.db"))) as database, database.transaction(write=True):
            # The monitor receives these but cannot store them, as the database is held.
            wearline("run", write_config(tmp_path, mosquitto.url, [quick_machine(tmp_path, 60)]))
    with monitoring(tmp_path, mosquitto):
        wait_until(lambda: stored_seqs(tmp_path) == list(range(1, 61)))


def test_the_monitor_stops_whichever_of_its_threads_gets_the_signal(tmp_path, mosquitto):
    with monitoring(tmp_path, mosquitto.start()) as monitor:
        wait_until(lambda: "receiving" in (tmp_path / "monitor.log").read_text())
        threads = {int(path.name) for path in Path(f"/proc/{monitor.pid}/task").iterdir()}
        thread = min(threads - {monitor.pid})
        assert ctypes.CDLL(None).tgkill(monitor.pid, thread, signal.SIGTERM) == 0
        assert monitor.wait(30) == 0


class Office:
    def __init__(self, tmp_path):
        wait_until(lambda: query(tmp_path / "m.db", "SELECT 1 FROM machines"))
        self.database = Database(str(tmp_path / "m.db"))

    def ask(self, action, **arguments):
        with self.database.transaction(write=True) as db:
            return add_request(db, 1, Action(action), arguments, time.time())

    def answer(self, request_id):
        def answered():
            with self.database.transaction() as db:
                return [r for r in list_requests(db, 1) if r.id == request_id and r.state != "waiting"]

        (request,) = wait_until(answered)
        return request.state, request.answer


@pytest.fixture
def key(tmp_path):
    wearline("keygen", cwd=tmp_path)
    return tmp_path / "operator.key"


def test_an_operator_acts_from_afar(tmp_path, mosquitto, simulated, key):
    seen, model = mosquitto.start().subscribe(), simulated / "bearing.wlm"
    config = write_config(tmp_path, mosquitto.url, [{"name": "pump", "source": LIVE}], operator_key="operator.pub")
    with monitoring(tmp_path, mosquitto, "--key", key):
        with running("run", config, log=tmp_path / "agent.log"):
            office = Office(tmp_path)
            fetch = office.ask("snapshot")
            assert office.answer(fetch)[0] == "done"
            with office.database.transaction() as db:
                samples = np.frombuffer(fetched_snapshot(db, fetch).samples, "<f4").reshape(2, 2048)
            assert samples[1].mean() == pytest.approx(1, abs=0.05)
            assert office.answer(office.ask("model", model=model.read_bytes()))[0] == "done"
            state, why = office.answer(office.ask("model", model=model.read_bytes()[:-9]))
            assert (state, "cut short" in why) == ("refused", True)
            assert office.answer(office.ask("baseline", how="forget", life=1))[0] == "refused"
            assert office.answer(office.ask("baseline", how="reset", life=1)) == (
                "done",
                "the baseline is being learnt anew",
            )
            wait_until(lambda: [r for r in seen.payloads("/report") if r.get("event") == "rebaselined"])
            assert office.answer(office.ask("replace", life=7, outcome="failed", mode=None))[0] == "refused"
        wait_until(lambda: query(tmp_path / "m.db", "SELECT 1 FROM gateways WHERE online = 0"))
        kept = office.ask("replace", life=1, outcome="failed", mode="cage")
        with running("run", config, log=tmp_path / "agent.log"):
            assert office.answer(kept)[0] == "done"
            wait_until(
                lambda: query(tmp_path / "m.db", "SELECT life, outcome, mode FROM lives") == [(1, "failed", "cage")]
            )
            after = wait_until(lambda: [r for r in seen.payloads("/report") if r["life"] == 2 and r["rul_median"]])
    assert after[0]["model"] == model_id(load_model(model))
    assert "never overwritten" in refusal("keygen", "-o", key)
    assert key.stat().st_mode & 0o077 == 0


def test_forged_misdirected_and_replayed_requests_change_nothing(tmp_path, mosquitto, key):
    wearline("keygen", "-o", tmp_path / "other.key")
    seen = mosquitto.start().subscribe()
    sender = Connector(Broker(url=mosquitto.url), "test").connect()

    def send(content, answers):
        sender.publish("wearline/plant/gw/request/signed", content)
        return seen.wait_for("gw/answer", answers)[-1]

    def challenge():
        return seen.payloads("gw/status")[-1]["challenge"]

    def replacement(signing_key, life=1, gateway="gw"):
        arguments = {"life": life, "outcome": "failed", "mode": None}
        return signer(signing_key)(Request("plant", gateway, challenge(), f"id{life}", "pump", "replace", arguments))

    config = write_config(tmp_path, mosquitto.url, [{"name": "pump", "source": LIVE}], operator_key="operator.pub")
    with running("run", config, log=tmp_path / "agent.log"):
        seen.wait_for("/report")
        first_challenge, genuine = challenge(), replacement(key)
        assert "signature" in send(replacement(tmp_path / "other.key"), 1)["text"]
        assert "signature" in send(genuine[:-1] + b"\x01", 2)["text"]
        assert "another gateway" in send(replacement(key, gateway="gw2"), 3)["text"]
        overtaken = replacement(key, life=2)
        assert send(genuine, 4)["done"]
        wait_until(lambda: challenge() != first_challenge)
        for replayed in (genuine, overtaken):
            sender.publish("wearline/plant/gw/request/signed", replayed)
        assert not send(b"x", 5)["done"]
        assert send(replacement(key), 6)["done"]  # signed anew, as after a lost answer
        count = len(seen.payloads("/report"))
        assert seen.wait_for("/report", count + 2)[-1]["life"] == 2
    with running(
        "run", write_config(tmp_path, mosquitto.url, [{"name": "pump", "source": LIVE}]), log=tmp_path / "log"
    ):
        wait_until(lambda: seen.payloads("gw/status")[-1] == {"v": 1, "status": "online"})
        assert "operator_key" in send(genuine, 7)["text"]
