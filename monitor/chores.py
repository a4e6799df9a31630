"""What the monitor does in the background: watching for alarms, telling people, thinning, and the webhook."""

import logging
import queue
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from monitor.store.database import Database, StoreError
from monitor.store.thinning import streams_to_thin, thin_some
from monitor.webhook import deliver_next, parse_webhook
from wearline.durations import Seconds
from wearline.options import option

_THIN_EVERY_S = 600.0
_LOOK_EVERY_S = 0.5
_RETRY_S = 5.0
_REST_PER_WORK = 3  # SQLite has one writer, and new reports come first
_REST_PER_LOOK = 40
_LONGEST_REST_S = 10.0
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ChoreOptions:
    webhook: str | None = option(None, "a URL that gets a POST for each change of alarm")
    keep_all: Seconds = option(
        Seconds(30 * 86400.0), "keep every report this long, then thin them out; 0 never thins", minimum=0
    )
    thin_to: Seconds = option(Seconds(3600.0), "the spacing of routine reports after thinning", minimum=1)

    def __post_init__(self) -> None:
        if self.webhook is not None:
            parse_webhook(self.webhook)


def run_chores(
    database: Database, options: ChoreOptions, stop: threading.Event, looks: Sequence[Callable[[float], None]] = ()
) -> None:
    """Returns once `stop` is set, or raises what ended a chore. Each of `looks` is called often, with the time.

    No chore holds up another.
    """
    chores: list[tuple[Callable[[], None], float]] = [(partial(_look, look, stop), _LOOK_EVERY_S) for look in looks]
    if options.keep_all:
        chores.append((lambda: thin(database, options, time.time(), stop), _THIN_EVERY_S))
    if options.webhook:
        webhook = parse_webhook(options.webhook)

        def deliver() -> None:
            while not stop.is_set() and deliver_next(database, webhook, time.time()):
                pass

        chores.append((deliver, _LOOK_EVERY_S))
    endings: queue.SimpleQueue[Exception | None] = queue.SimpleQueue()

    def work(chore: Callable[[], None], every_s: float) -> None:
        try:
            _repeat(database, chore, every_s, stop)
            endings.put(None)
        except Exception as error:
            endings.put(error)

    for chore in chores:
        threading.Thread(target=work, args=chore, daemon=True).start()
    for _ in chores:
        if error := endings.get():
            raise error
    stop.wait()


def thin(database: Database, options: ChoreOptions, now: float, stop: threading.Event) -> None:
    before = now - options.keep_all
    with database.transaction() as db:
        streams = streams_to_thin(db, before)
    for stream_id in streams:
        more = True
        while more and not stop.is_set():
            started = time.monotonic()
            with database.transaction(write=True) as db:
                more = thin_some(db, stream_id, before, options.thin_to)
            stop.wait(_REST_PER_WORK * (time.monotonic() - started))


def _look(look: Callable[[float], None], stop: threading.Event) -> None:
    """A large fleet is looked at less often."""
    started = time.thread_time()
    look(time.time())
    stop.wait(min(_REST_PER_LOOK * (time.thread_time() - started), _LONGEST_REST_S))


def _repeat(database: Database, chore: Callable[[], None], every_s: float, stop: threading.Event) -> None:
    problem = None
    while not stop.is_set():
        try:
            chore()
            problem = None
        except StoreError as error:
            if str(error) != problem:
                _log.warning("a chore waits for the database: %s", error)
            problem = str(error)
        stop.wait(_RETRY_S if problem else every_s)
    database.close()
