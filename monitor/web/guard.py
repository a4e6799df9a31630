"""From where the page may be seen and changed."""

import codecs
import ipaddress
import os
import re
from pathlib import Path

from flask import Flask, Response, request
from werkzeug.exceptions import Forbidden

from monitor.store.database import Database
from monitor.store.users import has_users
from wearline.errors import InputError

TOKEN_VARIABLE = "WEARLINE_TOKEN"
SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
_MAKE_ONE = "make one with `openssl rand -hex 24`"
_HEADERS = {
    # Plotly writes its own styles into the page.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; object-src 'none'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def wants_page() -> bool:
    """True of a browser that navigates, and not of a script or a program that accepts anything."""
    return request.accept_mimetypes["text/html"] > request.accept_mimetypes["application/json"]


def read_token(token_file: Path | None) -> str | None:
    if token_file:
        with token_file.open("rb") as file:
            content = file.read(1024)
        token = content.decode("utf-16" if content.startswith(codecs.BOM_UTF16_LE) else "utf-8-sig", "replace").strip()
    elif not (token := os.environ.get(TOKEN_VARIABLE, "").strip()):
        return None
    if not re.fullmatch(r"[!-~]{16,256}", token):
        where = token_file or f"${TOKEN_VARIABLE}"
        raise InputError(f"the token in {where} must be 16 to 256 ASCII characters without spaces; {_MAKE_ONE}")
    return token


def require_a_lock(host: str, token: str | None, database: Database) -> None:
    with database.transaction() as db:
        if not (is_loopback(host) or token or has_users(db)):
            raise InputError(
                f"--host {host} needs a token in --token-file or ${TOKEN_VARIABLE} ({_MAKE_ONE}), "
                "or a user from `wearline user add NAME --role admin`"
            )


def guard(app: Flask) -> None:
    app.before_request(_refuse_other_sites)

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        response.headers.setdefault("Cache-Control", "no-store")
        return response


def refuse_other_hosts() -> None:
    """Any site can point a name of its own at 127.0.0.1, and would then count as the page's own origin."""
    if not is_loopback(re.sub(r":\d+$", "", request.headers.get("Host", ""))):
        raise Forbidden("without users or a token, the monitor answers only to localhost; see `wearline user`")


def _refuse_other_sites() -> None:
    """Browsers say where a request comes from, and a page cannot alter that. Other clients send neither header."""
    if request.method in SAFE_METHODS:
        return
    site = request.headers.get("Sec-Fetch-Site")
    origin = request.headers.get("Origin")
    host = request.headers.get("Host", "").removesuffix(":443")  # which an origin leaves out
    own = site == "same-origin" if site else origin is None or origin.partition("://")[2] == host
    if not own:
        raise Forbidden("this request came from another site")
