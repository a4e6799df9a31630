"""Signing in and out, one's own password, the users, and the record of who did what."""

import re
import threading
import time
from dataclasses import asdict
from http import HTTPStatus

from flask import Blueprint, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue
from flask_login import login_user
from limits import RateLimitItemPerMinute
from limits.storage import MemoryStorage
from limits.strategies import MovingWindowRateLimiter
from werkzeug.exceptions import Conflict, Forbidden, TooManyRequests

from monitor.store import journal, users, views
from monitor.store.database import Database
from monitor.store.journal import Deed, Entry
from monitor.store.users import TOKEN_USER, Role, User
from monitor.web.access import TOKEN_IN_SESSION, Visitor, is_same_secret, needs, visitor
from monitor.web.asking import ROWS_ON_A_PAGE, json_body, page_asked, text_in
from wearline.errors import InputError
from wearline.mqtt.payloads import Payload

_LOCKED_FOR_MINUTES = 15
_OWN_PATH = re.compile(r"/(?![/\\])[^\x00-\x1f\x7f]*")  # a second slash would name another site
_LONGEST_NAME = 64


class Throttle:
    """Counts wrong guesses. The tightest limit is by name and address, so a stranger cannot soon lock a user out."""

    def __init__(self) -> None:
        self._limiter = MovingWindowRateLimiter(MemoryStorage())
        self.turn = threading.Lock()  # one guess at a time, or many could pass before the first is counted

    def check(self, name: str) -> None:
        if not all(self._limiter.test(limit, *key) for limit, key in self._limits(name)):
            raise TooManyRequests(f"too many wrong attempts; try again in {_LOCKED_FOR_MINUTES} minutes")

    def count_wrong(self, name: str) -> bool:
        """Returns whether that was the last one allowed."""
        for limit, key in self._limits(name):
            self._limiter.hit(limit, *key)
        return not all(self._limiter.test(limit, *key) for limit, key in self._limits(name))

    def _limits(self, name: str) -> list[tuple[RateLimitItemPerMinute, tuple[str, ...]]]:
        name = name.strip().casefold()[:_LONGEST_NAME]
        address = request.remote_addr or ""
        most_by_key = {("both", name, address): 5, ("address", address): 20, ("name", name): 50}
        return [(RateLimitItemPerMinute(most, _LOCKED_FOR_MINUTES), key) for key, most in most_by_key.items()]


def people(database: Database, token: str | None) -> Blueprint:
    routes = Blueprint("people", __name__)
    throttle = Throttle()

    def note(deed: Deed, who: str, text: str) -> None:
        with database.transaction(write=True) as db:
            journal.record(db, Entry(time.time(), deed, text, who))

    def guess(name: str, secret: str) -> User | None:
        with throttle.turn:
            throttle.check(name)
            if name == TOKEN_USER:
                found = User(name, Role.ADMIN, "") if is_same_secret(secret, token) else None
            else:
                with database.transaction() as db:
                    found = users.verified(db, name, secret)
            if found is None and throttle.count_wrong(name):
                note(Deed.LOCKED_OUT, ascii(name[:_LONGEST_NAME]), f"from {request.remote_addr}")
        return found

    def sign_in_page(problem: str = "") -> str:
        with database.transaction() as db:
            has_users = users.has_users(db)
        return render_template("sign_in.html", has_users=has_users, has_token=bool(token), problem=problem)

    @routes.route("/sign-in", methods=["GET", "POST"])
    def sign_in() -> ResponseReturnValue:
        if request.method != "POST":
            return sign_in_page()
        is_by_token = "token" in request.form
        name = TOKEN_USER if is_by_token else request.form.get("name", "")
        try:
            user = guess(name, request.form.get("token" if is_by_token else "password", ""))
        except TooManyRequests as error:
            return sign_in_page(f"{error.description.capitalize()}."), HTTPStatus.TOO_MANY_REQUESTS
        if user is None:
            return sign_in_page("That is not the token." if is_by_token else "The name or password is wrong."), 403
        session.clear()
        session.permanent = True
        if user.stamp:
            login_user(Visitor.of(user))
        else:
            session[TOKEN_IN_SESSION] = True
        note(Deed.SIGNED_IN, user.name, f"from {request.remote_addr}")
        asked_for = request.args.get("next", "")
        return redirect(asked_for if _OWN_PATH.fullmatch(asked_for) else "/", HTTPStatus.SEE_OTHER)

    @routes.post("/sign-out")
    @needs(Role.VIEWER)
    def sign_out() -> ResponseReturnValue:
        session.clear()
        return redirect(url_for("people.sign_in"), HTTPStatus.SEE_OTHER)

    @routes.get("/account")
    def account() -> str:
        return render_template("account.html")

    @routes.post("/api/v1/password")
    @needs(Role.VIEWER)
    def own_password() -> Payload:
        body = json_body()
        name = visitor().name
        if not visitor().stamp:
            raise Conflict("only a user has a password")
        if not guess(name, str(body.get("present", ""))):
            raise Forbidden("the present password is wrong")
        password_hash = users.hashed(str(body.get("password", "")))
        with database.transaction(write=True) as db:
            login_user(Visitor.of(users.set_password(db, name, password_hash, name, time.time())))
        return {"name": name}

    @routes.get("/users")
    @needs(Role.ADMIN)
    def users_page() -> str:
        with database.transaction() as db:
            entries = journal.by_people(db, ROWS_ON_A_PAGE + 1, (page_asked() - 1) * ROWS_ON_A_PAGE)
            machines = views.machines(db, list({each.machine_id for each in entries if each.machine_id}))
            everyone = users.all_users(db)
        names = {each.id: each.name for each in machines}
        return render_template("users.html", users=everyone, entries=entries, names=names)

    @routes.get("/api/v1/journal")
    @needs(Role.ADMIN)
    def whole_journal() -> Payload:
        with database.transaction() as db:
            entries = journal.by_people(db, ROWS_ON_A_PAGE, (page_asked() - 1) * ROWS_ON_A_PAGE)
        return {"entries": [asdict(each) for each in entries]}

    @routes.post("/api/v1/users/<any(add, password, role, remove):action>")
    def change_user(action: str) -> Payload:
        body = json_body()
        name = text_in(body, "name", _LONGEST_NAME, is_required=True)
        if action in ("add", "role") and body.get("role") not in tuple(Role):
            raise InputError(f"give a role: {', '.join(Role)}")
        password_hash = users.hashed(str(body.get("password", ""))) if action in ("add", "password") else ""
        who = visitor().name
        with database.transaction(write=True) as db:
            if action == "add":
                users.add_user(db, name, Role(body["role"]), password_hash, who, time.time())
            elif action == "password":
                users.set_password(db, name, password_hash, who, time.time())
            else:
                users.set_role(db, name, Role(body["role"]) if action == "role" else None, who, time.time())
        return {"name": name}

    return routes
