import argparse
import contextlib
import logging
import queue
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from monitor.alarms.conditions import Graces
from monitor.alarms.recipients import Letter, Recipient, read_recipients
from monitor.alarms.telling import Teller, Weekly
from monitor.alarms.watching import Watch
from monitor.chores import ChoreOptions, run_chores
from monitor.receiving.subscriber import Subscriber
from monitor.store.database import Database
from monitor.web.app import create_app
from monitor.web.fleet import FleetView
from monitor.web.guard import TOKEN_VARIABLE, read_token, require_a_lock
from monitor.web.server import checked_url, is_behind_a_proxy, listen, serve, url_of
from wearline.errors import InputError
from wearline.flags import add_flags, parse_flags, settings_from
from wearline.mqtt.broker import Broker
from wearline.mqtt.signing import signer
from wearline.options import option

_SIGNAL_CHECK_S = 1.0
_STOP_WITHIN_S = 3.0  # what is cut short was neither committed nor acknowledged
_NO_BROKER = "none"
_GRACE_HELP = (
    "how long a sensor, a gateway or a disk may fail before that is an alarm (default: 5min). "
    "Repeat it as SITE=2d for a site that connects rarely"
)
_NOTIFY_HELP = (
    "where to send alarms, as an Apprise URL such as mailto://... For only some, write 'site=NAME level=plan URL'"
)
_BROKER_HELP = (
    f"the broker, as mqtt://HOST:PORT or with mqtts, ws or wss; {_NO_BROKER} shows only what is already stored"
)


@dataclass(frozen=True)
class Options:
    db: str = option("monitor.db", "a SQLite file, or postgresql://...")
    name: str | None = option(
        None, "the name under which the broker keeps this monitor's messages (default: host and port)"
    )
    host: str = option("127.0.0.1", "where the page listens; any address but loopback needs users or a token")
    port: int = option(8080, "the page's port", minimum=0, maximum=65535)
    token_file: Path | None = option(None, f"a file with the token that the page asks for (or set ${TOKEN_VARIABLE})")
    key: Path | None = option(None, "the operator's private key, for acting on gateways")
    url: str | None = option(None, "the page's address as people reach it, for links; https:// if a proxy serves it")


@dataclass(frozen=True)
class NotifyOptions:
    notify_file: Path | None = option(
        None, "a file of --notify values, one on each line; it keeps passwords out of `ps`"
    )
    summary: str = option("mon 07:00", "when the weekly summary is sent, in local time, or none")
    notify_test: bool = option(False, "send a test message to each recipient, and exit")


@dataclass(frozen=True, kw_only=True)
class MonitorBroker(Broker):
    # paho reads version 5 at half the speed, and a monitor has no use for its reason codes: it asks until answered.
    protocol: Literal["auto", "5", "3.1.1"] = option("3.1.1", "the MQTT version")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--mqtt", metavar="URL", required=True, help=_BROKER_HELP)
    add_flags(parser, "the monitor", Options)
    parser.add_argument("--grace", metavar="[SITE=]T", action="append", default=[], help=_GRACE_HELP)
    parser.add_argument("--notify", metavar="URL", action="extend", nargs="+", default=[], help=_NOTIFY_HELP)
    add_flags(parser, "telling people", NotifyOptions, metavars={"summary": "'DAY HH:MM'"})
    add_flags(parser, "old reports and the webhook", ChoreOptions, metavars={"webhook": "URL"})
    add_flags(parser, "the broker", MonitorBroker, skip=frozenset({"url"}), metavars={"proxy": "URL"})


def run(args: argparse.Namespace) -> None:
    options = settings_from(args, Options)
    broker = (
        None
        if args.mqtt == _NO_BROKER
        else MonitorBroker(**parse_flags(vars(args) | {"url": args.mqtt}, MonitorBroker))
    )
    chores = settings_from(args, ChoreOptions)
    token = read_token(options.token_file)
    graces = Graces.from_flags(args.grace)
    telling = settings_from(args, NotifyOptions)
    weekly = Weekly.of(telling.summary)
    recipients = read_recipients(args.notify, telling.notify_file)
    public_url = checked_url(options.url) if options.url else None
    if telling.notify_test:
        return _test(recipients)
    if options.key and not broker:
        raise InputError("--key signs requests to gateways, which cannot be reached with --mqtt none")
    sign = signer(options.key) if options.key else None
    stop = threading.Event()
    endings: queue.SimpleQueue[str | None] = queue.SimpleQueue()  # safe to use in a signal handler
    for stop_signal in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop_signal, lambda *_: endings.put(None))
    with contextlib.closing(Database(options.db)) as database:
        require_a_lock(options.host, token, database)
        listener = listen(options.host, options.port)
        url = public_url or url_of(listener)
        name = options.name or f"{socket.gethostname()}:{options.port}"
        client_id = f"wearline-monitor/{name}"
        subscriber = Subscriber(broker, client_id, database, sign, bool(chores.webhook)) if broker else None
        fleet = FleetView(database, lambda: subscriber.problem if subscriber else None, sign is not None, recipients)
        app = create_app(fleet, token, public_url)
        looks = [Watch(database, graces, name, fleet.link_problem).look]
        looks += [Teller(database, recipient, url, weekly).tell for recipient in recipients]
        _start("serving the page", lambda: serve(app, listener, is_behind_a_proxy(public_url)), endings)
        print(f"The fleet page is at {url_of(listener)}", file=sys.stderr, flush=True)
        writers = [_start("a chore", lambda: run_chores(database, chores, stop, looks), endings)]
        if subscriber:
            writers.append(_start("receiving", lambda: subscriber.run(stop), endings))
        failure = _first_of(endings)
        stop.set()
        deadline = time.monotonic() + _STOP_WITHIN_S
        for writer in writers:
            writer.join(max(deadline - time.monotonic(), 0))
    if failure:
        raise InputError(failure)
    return None


def _test(recipients: list[Recipient]) -> None:
    letter = Letter("[Wearline] Test", "This is a test. Alarms from the Wearline monitor will come this way.")
    failed = [recipient.label for recipient in recipients if not recipient.send(letter)]
    if failed or not recipients:
        raise InputError(f"no message went to {', '.join(failed) or 'anyone'}; check --notify")
    print(f"Sent a test message to {', '.join(recipient.label for recipient in recipients)}.")


def _first_of(endings: queue.SimpleQueue[str | None]) -> str | None:
    """A signal that reaches another thread does not wake this one, and its handler runs only once that does."""
    while True:
        with contextlib.suppress(queue.Empty):
            return endings.get(timeout=_SIGNAL_CHECK_S)


def _start(job: str, work: Callable[[], None], endings: queue.SimpleQueue[str | None]) -> threading.Thread:
    """A monitor that serves its page but no longer receives would look sound, so one failure ends them all."""

    def watched() -> None:
        try:
            work()
        except Exception as error:
            logging.debug("%s failed", job, exc_info=True)
            endings.put(f"{job} failed ({type(error).__name__}: {error}); what was stored is safe, so start it again")

    thread = threading.Thread(target=watched, name=job, daemon=True)
    thread.start()
    return thread
