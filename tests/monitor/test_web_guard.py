"""Safe by default, and how the command starts and ends."""

import contextlib
import re
import socket
import urllib.error
import urllib.request

import pytest

from monitor.store.database import Database
from monitor.web.app import create_app
from monitor.web.fleet import FleetView
from monitor.web.guard import read_token, require_a_lock
from tests.rigs.commands import refusal, running, wait_until
from tests.rigs.monitor import deliver, report
from wearline.errors import InputError

TOKEN = "a-token-for-the-tests"
SNAPSHOT = "/api/v1/machines/1/snapshot"


@pytest.fixture
def fleet(tmp_path):
    with contextlib.closing(Database(str(tmp_path / "m.db"))) as database:
        deliver(database, report(1))
        yield FleetView(database, lambda: None, can_sign=True)


def test_without_a_token_only_loopback_names_are_answered(fleet):
    page = create_app(fleet).test_client()
    for host in ("localhost:8080", "127.0.0.1", "[::1]:80"):
        assert "default-src 'self'" in page.get("/", headers={"Host": host}).headers["Content-Security-Policy"]
    for host in ("other.example", "127.0.0.1.other.example:8080", "localhost.other.example", ""):
        assert page.get("/api/v1/machines", headers={"Host": host}).status_code == 403


def test_another_site_can_change_nothing(fleet):
    page = create_app(fleet).test_client()
    for origin in ("http://other.example", "http://localhost:81", "null"):
        assert page.post(SNAPSHOT, json={}, headers={"Origin": origin}).status_code == 403
    for site in ("cross-site", "same-site"):
        assert page.post(SNAPSHOT, json={}, headers={"Sec-Fetch-Site": site}).status_code == 403
    for action in ("snapshot", "replace", "model"):  # as a form would send it, from a browser that names no origin
        assert page.post(f"/api/v1/machines/1/{action}", data="{}", content_type="text/plain").status_code == 415
    assert fleet.machine(1).requests == []
    assert page.post(SNAPSHOT, json={}, headers={"Origin": "http://localhost"}).status_code == 202


def test_with_a_token_every_route_asks_for_it(fleet):
    app = create_app(fleet, TOKEN)
    page = app.test_client()
    for rule in app.url_map.iter_rules():
        for method in rule.methods if rule.endpoint not in ("static", "people.sign_in") else ():
            assert page.open(re.sub("<.*>", "1", rule.rule), method=method).status_code == 401, rule
    for given, status in ((TOKEN, 200), (TOKEN[:-1], 401), ("é", 401)):
        assert page.get("/metrics", headers={"Authorization": f"Bearer {given}"}).status_code == status


def test_signing_in_lasts_until_signing_out_or_a_new_token(fleet):
    page = create_app(fleet, TOKEN).test_client()
    assert page.get("/", headers={"Accept": "text/html"}).location == "/sign-in"
    assert page.post("/sign-in", data={"token": "wrong"}).status_code == 403
    cookie = page.post("/sign-in", data={"token": TOKEN}).headers["Set-Cookie"]
    assert "HttpOnly" in cookie and "SameSite=Lax" in cookie and TOKEN not in cookie
    for token, status in ((TOKEN, 200), (TOKEN + "2", 401)):
        restarted = create_app(fleet, token).test_client(use_cookies=False)
        assert restarted.get("/", headers={"Cookie": cookie.partition(";")[0]}).status_code == status
    page.post("/sign-out")
    assert page.get("/").status_code == 401


def test_any_address_but_loopback_needs_a_sound_token(tmp_path, monkeypatch, fleet):
    monkeypatch.delenv("WEARLINE_TOKEN", raising=False)
    require_a_lock("::1", read_token(None), fleet.database)
    for host in ("0.0.0.0", "", "office"):
        with pytest.raises(InputError, match="needs a token"):
            require_a_lock(host, None, fleet.database)
    (tmp_path / "token").write_text("\n")
    with pytest.raises(InputError, match="16 to 256"):
        read_token(tmp_path / "token")
    monkeypatch.setenv("WEARLINE_TOKEN", TOKEN)
    assert read_token(None) == TOKEN


def test_a_busy_port_gets_one_message(tmp_path, mosquitto):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        message = refusal("monitor", "--mqtt", mosquitto.url, "--db", tmp_path / "m.db", "--port", port)
    assert message.count("\n") == 1 and "change --port" in message


def test_it_serves_with_no_broker_and_stops_on_sigterm(tmp_path, mosquitto):
    log, token = tmp_path / "log", tmp_path / "token"
    token.write_text(f"{TOKEN}\r\n")
    flags = ("--mqtt", mosquitto.url, "--db", tmp_path / "m.db", "--port", 0, "--token-file", token)
    with running("monitor", *flags, log=log) as monitor:
        url = wait_until(lambda: re.search(r"http://127.0.0.1:\d+/", log.read_text()))[0]
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with pytest.raises(urllib.error.HTTPError, match="401"):
            opener.open(url)
        with opener.open(urllib.request.Request(url, headers={"Authorization": f"Bearer {TOKEN}"})) as response:
            assert b"The monitor is not receiving" in response.read()
        monitor.terminate()
        assert monitor.wait(30) == 0


def test_a_failing_thread_ends_the_monitor(tmp_path, mosquitto, fleet):
    with fleet.database.transaction(write=True) as db:
        db.run("UPDATE streams SET missing = 'damaged', ask_at = 1")
    message = refusal("monitor", "--mqtt", mosquitto.start().url, "--db", tmp_path / "m.db", "--port", 0)
    assert "wearline: receiving failed" in message
