"""Who is asking, and what their role allows. A changing request needs an admin unless its route says otherwise."""

import hashlib
import hmac
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, TypeVar, cast

from flask import Flask, Request, current_app, redirect, request, session, url_for
from flask.typing import ResponseReturnValue
from flask_login import LoginManager, UserMixin, current_user
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import Forbidden, Unauthorized

from monitor.store import users
from monitor.store.database import Database
from monitor.store.users import LOCAL_USER, TOKEN_USER, Role, User
from monitor.web.guard import SAFE_METHODS, refuse_other_hosts, wants_page

View = TypeVar("View", bound=Callable[..., Any])
TOKEN_IN_SESSION = "in"
CALENDAR_ENDPOINT = "planning.calendar"
_OPEN_ENDPOINTS = ("static", "people.sign_in")
_SIGNED_IN_FOR = timedelta(days=30)
_CALENDAR_KEY_DIGITS = 32


@dataclass(frozen=True, eq=False)
class Visitor(UserMixin):  # type: ignore[misc]
    name: str
    role: Role
    stamp: str | None = None  # only a user has one

    @classmethod
    def of(cls, user: User) -> "Visitor":
        return cls(user.name, user.role, user.stamp)

    def get_id(self) -> str | None:
        return self.stamp

    def may(self, role: str) -> bool:
        return self.role.includes(Role(role))

    @property
    def calendar_key(self) -> str | None:
        """A calendar cannot sign in. Its key opens the plan alone, and ends with the password or the token."""
        if self.name == LOCAL_USER:
            return None
        secret = cast(bytes, current_app.secret_key)
        return hmac.new(secret, f"calendar {self.stamp}".encode(), "sha256").hexdigest()[:_CALENDAR_KEY_DIGITS]


def visitor() -> Visitor:
    return cast(Visitor, current_user)


def needs(role: Role) -> Callable[[View], View]:
    def marked(view: View) -> View:
        vars(view)["least_role"] = role
        return view

    return marked


def is_same_secret(given: str, secret: str | None) -> bool:
    return secret is not None and hmac.compare_digest(given.strip().encode(errors="replace"), secret.encode())


def control_access(app: Flask, database: Database, token: str | None, is_https: bool) -> None:
    """The token is an admin's. With neither a token nor users, so is anyone at this computer."""
    with database.transaction(write=True) as db:
        secret = token or users.cookie_secret(db)
    # The cookie holds no secret. It outlives a restart, and ends when the token changes.
    app.secret_key = hashlib.sha256(f"wearline cookie {secret}".encode()).digest()
    app.config.update(SESSION_COOKIE_NAME="wearline", SESSION_COOKIE_SAMESITE="Lax", SESSION_COOKIE_SECURE=is_https)
    app.config.update(
        PERMANENT_SESSION_LIFETIME=_SIGNED_IN_FOR, SESSION_REFRESH_EACH_REQUEST=False, SESSION_PROTECTION=None
    )
    logins = LoginManager(app, add_context_processor=False)
    of_token = Visitor(TOKEN_USER, Role.ADMIN)

    def by_cookie(stamp: str) -> Visitor | None:
        with database.transaction() as db:
            user = users.user_stamped(db, stamp)
        return Visitor.of(user) if user else None

    def by_request(asked: Request) -> Visitor | None:
        scheme, _, given = asked.headers.get("Authorization", "").partition(" ")
        if token and (session.get(TOKEN_IN_SESSION) or (scheme.lower() == "bearer" and is_same_secret(given, token))):
            return of_token
        with database.transaction() as db:
            is_open = not (token or users.has_users(db))
            known = list(map(Visitor.of, users.all_users(db))) if asked.endpoint == CALENDAR_ENDPOINT else []
        if is_open:
            refuse_other_hosts()
            return Visitor(LOCAL_USER, Role.ADMIN)
        known += [of_token] if token and asked.endpoint == CALENDAR_ENDPOINT else []
        return next((each for each in known if is_same_secret(asked.args.get("key", ""), each.calendar_key)), None)

    logins.user_loader(by_cookie)
    logins.request_loader(by_request)
    app.before_request(_admit)


def _admit() -> ResponseReturnValue | None:
    if request.endpoint in _OPEN_ENDPOINTS:
        return None
    if not current_user.is_authenticated:
        if not wants_page():
            how = "sign in, or send `Authorization: Bearer TOKEN`"
            raise Unauthorized(how, www_authenticate=WWWAuthenticate("bearer"))
        asked_for = request.full_path.removesuffix("?") if request.method == "GET" else "/"
        return redirect(url_for("people.sign_in", next=None if asked_for == "/" else asked_for))
    view = current_app.view_functions.get(request.endpoint or "")
    least = getattr(view, "least_role", Role.VIEWER if request.method in SAFE_METHODS else Role.ADMIN)
    if not visitor().may(least):
        raise Forbidden(f"this needs the role {least}, and {visitor().name} has {visitor().role}; ask an admin")
    return None
