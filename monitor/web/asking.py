"""What the routes share in reading a request and in answering it."""

import io
from collections.abc import Iterable, Iterator

from flask import Response, request

from monitor.web.access import visitor
from wearline.csv_output import write_csv
from wearline.errors import InputError
from wearline.mqtt.payloads import Payload
from wearline.mqtt.values import WHOLE_LIMIT

ID = f"int(max={WHOLE_LIMIT})"
MACHINE = f"/machines/<{ID}:machine_id>"
ROWS_ON_A_PAGE = 100
LONGEST_NAME = 64
LONGEST_NOTE = 2000
_MOST_PAGES = 10**6


def number_asked(name: str, default: int, most: int) -> int:
    text = request.args.get(name) or str(default)
    if not (text.isascii() and text.isdecimal() and len(text) <= len(str(most)) and 1 <= int(text) <= most):
        raise InputError(f"{name} must be a whole number from 1 to {most:,}")
    return int(text)


def page_asked() -> int:
    return number_asked("page", 1, _MOST_PAGES)


def site_asked() -> str:
    site = request.args.get("site", "")
    if not site.isprintable():
        raise InputError("no site has such a name")
    return site


def json_body() -> Payload:
    try:
        body = request.get_json()
    except RecursionError:
        body = None
    if not isinstance(body, dict):
        raise InputError("the body must be a JSON object")
    return body


def text_in(body: Payload, name: str, longest: int, is_required: bool = False) -> str:
    """A note may have several lines."""
    text = body.get(name) or ""
    is_text = isinstance(text, str) and (" ".join(text.split()) if longest == LONGEST_NOTE else text).isprintable()
    if not is_text or len(text) > longest:
        raise InputError(f"the {name.replace('_', ' ')} must be text of at most {longest:,} characters")
    if is_required and not text.strip():
        raise InputError(f"give a {name.replace('_', ' ')}")
    return str(text.strip())


def signature(body: Payload) -> str:
    """A user's own name. Whoever shares the token, or the computer, must give theirs."""
    if visitor().stamp:
        return visitor().name
    return f"{text_in(body, 'name', LONGEST_NAME, is_required=True)} ({visitor().name})"


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    write_csv(text, rows)
    return text.getvalue().encode()


def download(name: str, content_type: str, body: bytes | Iterator[bytes]) -> Response:
    return Response(body, mimetype=content_type, headers={"Content-Disposition": f"attachment; filename={name}"})
