"""A store with its watch for alarms, on a clock that the test moves, and a real mail server."""

import email
import email.policy
import time
from collections import Counter

from aiosmtpd.controller import Controller

from monitor.alarms.conditions import Graces
from monitor.alarms.watching import Watch
from monitor.store import alarms
from monitor.web.app import create_app
from monitor.web.fleet import FleetView
from tests.rigs.monitor import deliver, report
from tests.rigs.programs import free_port

NO_FIGURES = dict.fromkeys(("rul_mean", "rul_median", "rul_low", "rul_high"))


class Plant:
    def __init__(self, database, *graces):
        self.database = database
        self.now = float(int(time.time()))
        self.problem = None
        self._graces = Graces.from_flags(graces)
        self._seqs = Counter()
        self.restart()

    def restart(self):
        self._watch = Watch(self.database, self._graces, "office", lambda: self.problem)
        self._watch.look(self.now)

    def says(self, machine="pump", site="north", ago_s=0, **fields):
        self._seqs[site, machine] += 1
        payload = report(self._seqs[site, machine], self.now - ago_s, **fields)
        deliver(self.database, payload, topic=f"wearline/{site}/gw/{machine}/report", now=self.now)
        return self.after(0)

    def gateway(self, status, site="north", **fields):
        deliver(self.database, {"status": status} | fields, topic=f"wearline/{site}/gw/status", now=self.now)
        return self.after(0)

    def after(self, seconds):
        self.now += seconds
        self._watch.look(self.now)
        return self

    def alarms(self, where=alarms.OPEN):
        with self.database.transaction() as db:
            return alarms.alarms_where(db, where)

    @property
    def standing(self):
        return [(each.kind, each.level, each.state) for each in self.alarms()]

    def client(self):
        return create_app(FleetView(self.database, lambda: None, True)).test_client()


class MailServer:
    def __init__(self):
        self.mails = []
        self._port = free_port()
        self._controller = None

    def url(self, to="team"):
        return f"mailto://127.0.0.1:{self._port}?from=wearline@example.org&to={to}@example.org"

    def start(self):
        self._controller = Controller(self, hostname="127.0.0.1", port=self._port)
        self._controller.start()
        return self

    def stop(self):
        if self._controller:
            self._controller.stop()
        self._controller = None

    @property
    def subjects(self):
        return [mail["Subject"].removeprefix("[Wearline] ") for mail in self.mails]

    def text(self):
        """Of the newest mail."""
        return self.mails[-1].get_body(("plain",)).get_content()

    async def handle_DATA(self, _server, _session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"
