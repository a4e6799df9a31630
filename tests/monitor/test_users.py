"""Users, their roles, signing in, and the record of who did what."""

import html
import re
import time

import pytest

from monitor.store.database import Database
from monitor.store.requests import add_request
from monitor.web.app import create_app
from monitor.web.fleet import FleetView
from tests.rigs import postgres as rig
from tests.rigs.commands import refusal, wearline
from tests.rigs.monitor import PASSWORD, add_user, deliver, report
from wearline.mqtt.signing import Action

postgres, store = rig.postgres, rig.store
TOKEN = "a-token-for-the-tests"
OWN = {"sign_in", "sign_out", "own_password"}
OF_A_PLANNER = {"acknowledge", "shelve", "unshelve", "add_note", "label", "replace", "baseline", "snapshot", "cancel"}
AS_A_PAGE = {"Accept": "text/html"}


@pytest.fixture
def app(store):
    deliver(store, report(1))
    for role in ("admin", "planner", "viewer"):
        add_user(store, f"the {role}", role)
    return create_app(FleetView(store, lambda: None, True), TOKEN)


def signed_in(app, name):
    page = app.test_client()
    assert page.post("/sign-in", data={"name": name, "password": PASSWORD}).status_code == 303
    return page


def test_each_role_may_change_only_what_is_its_own(app):
    def allowed(role):
        page = signed_in(app, f"The {role}")
        found = set()
        for rule in app.url_map.iter_rules():
            path = re.sub(r"<.*?>", "1", re.sub(r"<string.*?>", "0" * 16, re.sub(r"<any.*?>", "add", rule.rule)))
            name = rule.endpoint.rpartition(".")[2]
            for method in rule.methods - {"GET", "HEAD", "OPTIONS"} if name not in OWN else ():
                found |= set() if page.open(path, method=method, json={}).status_code == 403 else {name}
        return found | {path for path in ("/", "/users", "/api/v1/journal") if page.get(path).status_code == 200}

    assert allowed("viewer") == {"/"}
    assert allowed("planner") == {"/", *OF_A_PLANNER}
    assert allowed("admin") == {"/", "/users", "/api/v1/journal", *OF_A_PLANNER, "model", "retire", "change_user"}


def test_what_people_do_is_recorded_and_the_token_is_an_admins(app, store):
    signed_in(app, "the planner").post("/api/v1/machines/1/replace", json={"life": 1, "outcome": "failed"})
    bearer = {"Authorization": f"Bearer {TOKEN}"}
    app.test_client().post("/api/v1/machines/1/retire", json={}, headers=bearer)
    entries = app.test_client().get("/api/v1/journal", headers=bearer).json["entries"]
    deeds = [("token", "retired"), ("the planner", "requested"), ("the planner", "signed in")]
    assert [(each["who"], each["deed"]) for each in entries[:3]] == deeds
    assert all(each.startswith("$argon2id$") for (each,) in rig.rows(store, "SELECT password_hash FROM users"))


def test_signing_in_returns_to_the_link_but_never_to_another_site(app):
    page = app.test_client()
    form = page.get("/plan?weeks=4&site=a b", headers=AS_A_PAGE).location
    assert page.post(form, data={"token": TOKEN}).location == "/plan?weeks=4&site=a%20b"
    for elsewhere in ("//other.example", "https://other.example", "/\\other.example", "/\t/other.example"):
        assert page.post("/sign-in", query_string={"next": elsewhere}, data={"token": TOKEN}).location == "/"


def test_wrong_guesses_lock_that_name_at_that_address(app):
    def attempt(password, address="192.0.2.1"):
        data = {"name": "the viewer", "password": password}
        return app.test_client().post("/sign-in", data=data, environ_base={"REMOTE_ADDR": address}).status_code

    assert [attempt(password) for password in [*"abcde", PASSWORD]] == [403] * 5 + [429]
    assert attempt(PASSWORD, "192.0.2.2") == 303


@pytest.mark.parametrize("action", ["password", "remove"])
def test_a_new_password_or_removal_ends_the_session_and_the_calendars_key(app, action):
    viewer = signed_in(app, "the viewer")
    feed = html.unescape(re.search(r'value="http://localhost(/api/v1/plan.ics[^"]*)', viewer.get("/plan").text)[1])
    stranger = app.test_client()
    assert [stranger.get(path).status_code for path in (feed, feed.replace(".ics", ".csv"))] == [200, 401]
    signed_in(app, "the admin").post(f"/api/v1/users/{action}", json={"name": "the viewer", "password": "x" * 10})
    assert (viewer.get("/").status_code, stranger.get(feed).status_code) == (401, 401)


def test_the_first_user_closes_an_open_monitor(tmp_path):
    database = tmp_path / "m.db"
    page = create_app(FleetView(Database(str(database)), lambda: None, False)).test_client()
    assert page.get("/").status_code == 200
    (tmp_path / "password").write_text(f"{PASSWORD}\r\n", "utf-16")
    adding = ("user", "add", "Zoë", "--db", database, "--password-file", tmp_path / "password", "--role")
    assert "must be an admin" in refusal(*adding, "viewer")
    assert "admin    Zoë" in wearline(*adding, "admin")
    assert page.get("/").status_code == 401
    assert signed_in(page.application, "zoë").get("/").status_code == 200
    assert "the only admin" in refusal("user", "remove", "Zoë", "--db", database)


def test_only_an_admin_cancels_a_roll_out(app, store):
    with store.transaction(write=True) as db:
        request_id = add_request(db, 1, Action.MODEL, {"model": b""}, 0)
    assert signed_in(app, "the planner").delete(f"/api/v1/requests/{request_id}").status_code == 403
    assert signed_in(app, "the admin").delete(f"/api/v1/requests/{request_id}").status_code == 200


def test_a_sign_in_ends_after_thirty_days_however_much_it_is_used(app, monkeypatch):
    page = signed_in(app, "the viewer")
    began = time.time()
    for days, status in ((20, 200), (40, 401)):
        monkeypatch.setattr(time, "time", lambda days=days: began + days * 86400)
        assert page.get("/api/v1/alarms").status_code == status
