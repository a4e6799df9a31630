"""Who is told of which alarms, and how. A URL may hold a password, so only its scheme and number are ever shown."""

import hashlib
import logging
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from monitor.store.alarms import Kind, StoredAlarm
from wearline.errors import InputError
from wearline.options import parse_option
from wearline.statuses import ALARMS, Alarm
from wearline.text import read_lines

_KEY_DIGITS = 32
_EXAMPLE = "write it like mailto://USER:PASSWORD@HOST?to=ADDRESS or 'site=north level=plan ntfy://HOST/TOPIC'"


@dataclass(frozen=True)
class Letter:
    title: str
    body: str
    level: Alarm = Alarm.OK


@dataclass(frozen=True)
class Recipient:
    label: str
    key: str  # under which the store remembers what it has been told
    sites: frozenset[str]  # empty for all
    least: Alarm
    gets_summary: bool
    service: Any = field(repr=False)

    def is_for_site(self, site: str) -> bool:
        return not self.sites or site in self.sites

    def wants(self, alarm: StoredAlarm) -> bool:
        """A monitor that hears nothing would miss every alarm, so everyone is told of that."""
        return alarm.kind is Kind.MONITOR or (self.is_for_site(alarm.site) and alarm.level.rank >= self.least.rank)

    def send(self, letter: Letter) -> bool:
        kind = {Alarm.OK: "info", Alarm.ACT: "failure"}.get(letter.level, "warning")
        return bool(self.service.notify(letter.body, letter.title, notify_type=kind, body_format="text"))


def read_recipients(lines: Sequence[str], file: Path | None = None) -> list[Recipient]:
    listed = [line.strip() for line in read_lines(file)] if file else []
    wanted = dict.fromkeys([*lines, *(line for line in listed if line and not line.startswith("#"))])
    return [_recipient(line, number) for number, line in enumerate(wanted, start=1)]


def _recipient(line: str, number: int) -> Recipient:
    import apprise  # half a second and 30 MB, so only if it is used

    logging.getLogger("apprise").setLevel(logging.CRITICAL + 1)  # it would quote the URL
    before, mark, rest = line.strip().partition("://")
    words, _, scheme = before.rpartition(" ")
    where = f"--notify number {number}"
    try:
        settings = [word.partition("=")[::2] for word in shlex.split(words)]
    except ValueError:
        raise InputError(f"{where} has an unclosed quote") from None
    if any(name not in ("site", "level", "summary") for name, _ in settings):
        raise InputError(f"{where} may have only site=, level= and summary= before its URL")
    service = apprise.Apprise()
    if not (mark and service.add(scheme + mark + rest)):
        raise InputError(f"{where} is no address that Apprise knows; {_EXAMPLE}")
    if len(service[0]) > 1:  # if one of them failed, the others would get the message again at every retry
        raise InputError(f"{where} names several recipients; give each an address of its own, or use a mailing list")
    given = dict(settings)
    if given.get("level", Alarm.WATCH) not in ALARMS[1:]:
        raise InputError(f"{where}: level must be watch, plan or act")
    return Recipient(
        label=f"{scheme} (number {number})",
        key=hashlib.sha256(line.strip().encode()).hexdigest()[:_KEY_DIGITS],
        sites=frozenset(value for name, value in settings if name == "site"),
        least=Alarm(given.get("level", Alarm.WATCH)),
        gets_summary=parse_option(bool, given.get("summary", "yes"), {}),
        service=service,
    )
