"""Runs the real agent on a simulated bearing through kills, link cuts, broker restarts, an ACL denial and a full disk.

The seed fixes the order and the timing of the faults. Where in its work they find the agent is left to chance.
"""

import json
import random
import resource
import signal
import subprocess
import threading
import time
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from agent.storage.database import reading
from firmware_bridge.simulator import simulate_bearing
from tests.rigs.commands import COMMAND, wait_until, wearline, write_config
from tests.rigs.data import save_simulated
from tests.rigs.proxy import Proxy

_SEED_OF_BEARING = 100
# The watcher has a user name: after a restart Mosquitto 2.0 queues nothing for an absent anonymous one under an ACL.
_READ_ONLY = "user watcher\ntopic read wearline/#"
_OPEN = f"topic write wearline/#\n{_READ_ONLY}"
_LABELS = ("epoch", "time", "clock")  # all that may differ between two runs


@dataclass(frozen=True)
class Outcome:
    faults: Counter
    committed: int
    arrived: list  # payloads as bytes, repeats included
    undisturbed: list

    @property
    def first_arrivals(self):
        reports = map(json.loads, self.arrived)
        return list({(report["epoch"], report["seq"]): report for report in reports}.values())

    def breaches(self):
        """Each part of the promise, and how often it was broken."""
        firsts = self.first_arrivals
        numbers = [report["seq"] for report in firsts]
        ours, theirs = ([_figures(report) for report in run] for run in (firsts, self.undisturbed))
        return {
            "committed reports missing": len(set(range(1, self.committed + 1)) - set(numbers)),
            "first arrivals out of order": sum(a >= b for a, b in pairwise(numbers)),
            "repeats that differ from the first": len(set(self.arrived)) - len(firsts),
            "reports unlike the undisturbed run's": abs(len(ours) - len(theirs))
            + sum(a != b for a, b in zip(ours, theirs, strict=False)),
            "final prognosis differs": int(ours[-1] != theirs[-1]),
        }


def _figures(report):
    return {name: value for name, value in report.items() if name not in _LABELS}


def simulated_model(folder):
    (folder / "fleet").mkdir()
    for seed in range(10):
        save_simulated(folder / "fleet" / f"b{seed}.npz", seed)
    wearline("train", folder / "fleet", "-o", folder / "bearing.wlm")
    return folder / "bearing.wlm"


def run_chaos(folder, mosquitto, model, plan, snapshots, per_second, seed, progress=lambda done: None):
    """`plan` counts the faults, which are named as the methods of `_Run`."""
    lasting = ("persistence true", f"persistence_location {mosquitto.folder}/", "max_queued_messages 0")
    settings = (*lasting, mosquitto.acl(_OPEN))
    seen = mosquitto.start(*settings).subscribe("wearline/+/+/+/report", "-c", "-i", "watcher", "-u", "watcher")
    interval_s = simulate_bearing(_SEED_OF_BEARING).life_s / snapshots
    proxy = Proxy(mosquitto.port)

    def config(name, speed):
        (folder / name).mkdir(exist_ok=True)
        source = {"type": "simulator", "seed": _SEED_OF_BEARING, "interval": f"{interval_s:.0f}s", "speed": speed}
        machine = {"name": name, "model": str(model), "source": source}
        return write_config(folder / name, proxy.url, [machine], {"ack_deadline": "0.3s", "max_backoff": "0.1s"})

    run = _Run(config("shaken", interval_s * per_second), mosquitto, settings, proxy, random.Random(seed))
    faults = list(Counter(plan).elements())
    run.random.shuffle(faults)
    try:
        for done, fault in enumerate(faults):
            getattr(run, fault)()
            progress(done)
        run.end()
        assert "has ended" not in run.log.read_text(), "the bearing's life ended before the faults did"
        for name in ("shaken", "calm"):
            wearline("run", config(name, "max"))
    finally:
        run.end()
        proxy.close()
    committed = {name: _committed(folder / name) for name in ("shaken", "calm")}
    # The broker forwards in order, so once the later run is in, all that will ever come of the earlier has.
    wait_until(lambda: seen.messages and seen.messages[-1][0].endswith("/calm/report"))
    wait_until(lambda: json.loads(seen.messages[-1][2])["seq"] == committed["calm"])
    calm = {report["seq"]: report for report in seen.payloads("/calm/report")}
    return Outcome(Counter(faults), committed["shaken"], seen.payloads("/shaken/report", bytes), list(calm.values()))


def _committed(folder):
    with reading(folder / "state") as db:
        return db.execute("SELECT seq FROM machines").fetchone()[0]


class _Run:
    def __init__(self, config, mosquitto, settings, proxy, random):
        self._config, self._mosquitto, self._settings, self._proxy = config, mosquitto, settings, proxy
        self.random, self.log = random, config.parent / "log"
        self._healer = threading.Timer(0, proxy.heal)
        self._healer.start()
        self._start()

    def kill(self):
        """One kill in four may fall into start-up or an outage. The others wait until there is work to spoil."""
        if self.random.random() > 0.25:
            self._wait_for_link()
        time.sleep(self.random.uniform(0, 0.25))
        self.agent.kill()
        assert self.agent.wait() == -signal.SIGKILL, self.log.read_text()[-2000:]
        self._start()

    def reset(self):
        self._cut(self._proxy.reset)

    def black_hole(self):
        self._cut(self._proxy.black_hole)

    def broker_restart(self):
        self._wait_for_link()
        self._mosquitto.stop()
        time.sleep(self.random.uniform(0, 0.3))
        self._mosquitto.start(*self._settings)

    def acl_denial(self):
        self._wait_for_link()
        self._mosquitto.acl(_READ_ONLY)
        wait_until(lambda: "Not authorized" in self._status()["link"])
        self._mosquitto.acl(_OPEN)

    def full_disk(self):
        """No file of the agent's can grow, or be written to at all."""
        self._wait_for_link()
        _, hard = usual = resource.prlimit(self.agent.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(self.agent.pid, resource.RLIMIT_FSIZE, (0, hard))
        wait_until(lambda: self._status()["disk"])
        resource.prlimit(self.agent.pid, resource.RLIMIT_FSIZE, usual)
        wait_until(lambda: not self._status()["disk"])

    def end(self):
        self.agent.kill()
        self.agent.wait()
        self._healer.join()

    def _start(self):
        with self.log.open("a") as log:
            self.agent = subprocess.Popen([*COMMAND, "run", self._config], stderr=log)
        self._attempts_before = self._proxy.attempts

    def _cut(self, fault):
        """Heals in the background, so that a kill can fall into the outage."""
        self._wait_for_link()
        time.sleep(self.random.uniform(0, 0.1))
        self._healer.join()
        fault()
        self._healer = threading.Timer(self.random.uniform(0, 0.2), self._proxy.heal)
        self._healer.start()

    def _wait_for_link(self):
        def is_linked():
            assert self.agent.poll() is None, f"the agent ended by itself:\n{self.log.read_text()[-2000:]}"
            return self._proxy.attempts > self._attempts_before and self._proxy.is_carrying

        wait_until(is_linked)

    def _status(self):
        return json.loads(wearline("status", self._config, "--json"))
