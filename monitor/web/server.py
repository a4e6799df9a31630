"""The page's socket and the server behind it."""

import logging
import re
import socket

import waitress
from flask import Flask

from wearline.errors import InputError
from wearline.model.file import MAX_MODEL_BYTES


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        reason = str(getattr(error, "strerror", error)).partition(" (")[0]
        raise InputError(f"cannot serve the page on {host}, port {port}: {reason}; change --port or --host") from None


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    if host in ("0.0.0.0", "::"):
        host = socket.gethostname()
    elif ":" in host:
        host = f"[{host}]"
    return f"http://{host}:{port}/"


def checked_url(url: str) -> str:
    if not re.fullmatch(r"https?://[^\s/?#@]+/?", url):
        raise InputError("--url must be like https://HOST or http://HOST:PORT, with no path")
    return f"{url.removesuffix('/')}/"


def is_behind_a_proxy(public_url: str | None) -> bool:
    """The monitor itself speaks only plain HTTP."""
    return public_url is not None and public_url.startswith("https://")


def serve(app: Flask, listener: socket.socket, has_proxy: bool = False) -> None:
    """Runs until the process ends."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # it warns whenever a request has to wait
    limits = {"max_request_body_size": MAX_MODEL_BYTES + 1, "connection_limit": 300, "channel_timeout": 60}
    # Sign-in is throttled by the caller's address, which only a proxy on this computer may tell.
    proxy = {"trusted_proxy": "127.0.0.1", "trusted_proxy_headers": {"x-forwarded-for"}} if has_proxy else {}
    server = waitress.create_server(
        app, sockets=[listener], threads=6, asyncore_use_poll=True, ident="wearline", **limits, **proxy
    )
    server.run()
