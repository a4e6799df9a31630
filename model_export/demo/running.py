"""Keeps the simulated plant going: ticks its machines, cuts a link now and then, and tells what arrives."""

import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

from model_export.demo.narrating import news
from model_export.demo.network import Network
from model_export.demo.office import Office
from model_export.demo.plant import TICKS_IN_A_ROUND, SimulatedMachine
from wearline.mqtt.report import Report
from wearline.statuses import Status

WEARLINE = (sys.executable, "-m", "wearline")
REMOTE_GATEWAY = "yard"
_OUTAGE = range(36, 50)  # ticks of a round
_LAST_REPORTS_WITHIN_S = 60.0


class RunningPlant:
    def __init__(self, machines: list[SimulatedMachine], folder: Path, network: Network, office: Office) -> None:
        self._machines = {machine.name: machine for machine in machines}
        self._folder = folder
        self._network = network
        self._office = office
        self._newest: dict[str, Report] = {}
        self._measured: Counter[str] = Counter()  # reports that a snapshot stands behind
        self._started = time.monotonic()
        self._is_catching_up = False
        self.ticks = 0

    @property
    def made(self) -> int:
        return sum(machine.ticks for machine in self._machines.values())

    @property
    def arrived(self) -> int:
        return self._measured.total()

    def tick(self) -> None:
        self._listen()
        self._set_link(is_up=self.ticks % TICKS_IN_A_ROUND not in _OUTAGE)
        for machine in self._machines.values():
            if not machine.awaits_its_fitter:
                machine.tick(self._folder)
            elif self._measured[machine.name] == machine.ticks:
                self._replace(machine)
        self.ticks += 1

    def finish(self) -> None:
        self._set_link(is_up=True)
        deadline = time.monotonic() + _LAST_REPORTS_WITHIN_S
        while self.arrived < self.made and time.monotonic() < deadline:
            self._listen()
            time.sleep(0.05)

    def _listen(self) -> None:
        while not self._office.arrivals.empty():
            name, report = self._office.arrivals.get()
            machine = self._machines.get(name)
            former = self._newest.get(name)
            if machine is None or (former and (report.seq or 0) <= (former.seq or 0)):
                continue
            self._newest[name] = report
            self._measured[name] += not (report.event or report.status is Status.NO_SIGNAL)
            if report.life > machine.life:  # somebody has recorded a replacement on the page
                machine.renew()
            for sentence in news(machine, former, report):
                self._say(sentence)
            if self._is_catching_up and machine.gateway == REMOTE_GATEWAY and self._measured[name] == machine.ticks:
                self._is_catching_up = False
                self._say(f"Every report that {name} made during the outage has arrived.")

    def _set_link(self, is_up: bool) -> None:
        if is_up != self._network.link_is_up:
            self._network.set_link(is_up)
            self._is_catching_up = is_up
            cut = "is cut. Its gateway works on, and keeps the reports."
            self._say(f"The {REMOTE_GATEWAY}'s link {'is back.' if is_up else cut}")

    def _replace(self, machine: SimulatedMachine) -> None:
        command = [*WEARLINE, "replaced", machine.name, "--failed", "-c", f"{machine.gateway}.yaml"]
        subprocess.run(command, cwd=self._folder, check=False, capture_output=True)
        machine.renew()

    def _say(self, sentence: str) -> None:
        minutes, seconds = divmod(round(time.monotonic() - self._started), 60)
        print(f"   {minutes}:{seconds:02}  {sentence}", flush=True)
