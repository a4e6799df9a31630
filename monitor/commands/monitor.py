import argparse
import contextlib
import signal
import socket
import threading
from dataclasses import dataclass
from pathlib import Path

from agent.flags import add_flags, given_flags, settings_from
from agent.remote.signing import signer
from firmware_bridge.broker import Broker
from firmware_bridge.options import option
from monitor.receiving.subscriber import Subscriber
from monitor.store.database import Database


@dataclass(frozen=True)
class Options:
    db: str = option("monitor.db", "a SQLite file, or postgresql://...")
    name: str | None = option(None, "under which the broker keeps this monitor's messages (default: host and port)")
    port: int = option(8080, "of the page", minimum=0, maximum=65535)
    key: Path | None = option(None, "the operator's private key, for acting on gateways")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--mqtt", metavar="URL", required=True, help="mqtt://HOST:PORT or mqtts://HOST:PORT")
    add_flags(parser, "the monitor", Options)
    add_flags(parser, "the broker", Broker, skip=frozenset({"url"}))


def run(args: argparse.Namespace) -> None:
    options, broker = settings_from(args, Options), Broker(url=args.mqtt, **given_flags(args, Broker))
    sign = signer(options.key) if options.key else None
    stop = threading.Event()
    for stop_signal in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop_signal, lambda *_: threading.Thread(target=stop.set).start())
    with contextlib.closing(Database(options.db)) as database:
        name = options.name or f"{socket.gethostname()}:{options.port}"
        Subscriber(broker, f"wearline-monitor/{name}", database, sign).run(stop)
