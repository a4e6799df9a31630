"""One gateway with simulated bearings and no model, which starts quickly, for tests of the link."""

import json

from firmware_bridge.simulator import simulate_bearing
from tests.rigs.commands import running, wait_until, wearline, write_config

REPORTS = 20


class Site:
    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.folder, self._log = folder, folder / "log"

    def configure(self, url, machines=("pump",), reports=REPORTS, per_second=None, **mqtt):
        """Each bearing's life gives `reports` snapshots; by default as fast as they can be made."""
        interval_s = round(simulate_bearing(0).life_s / (reports - 1.5))
        source = {"type": "simulator", "interval": f"{interval_s}s", "speed": interval_s * (per_second or 1e6)}
        mqtt = {name: str(value) for name, value in mqtt.items()}
        self.config = write_config(self.folder, url, [{"name": name, "source": source} for name in machines], mqtt)
        return self

    def running(self, **keywords):
        return running("run", self.config, log=self._log, **keywords)

    def run_to_the_end(self, **keywords):
        with self.running(**keywords) as agent:
            assert agent.wait(60) == 0, self.log

    @property
    def log(self):
        return self._log.read_text()

    def wait_for_log(self, text, times=1):
        wait_until(lambda: self.log.count(text) >= times, 30)

    def status(self):
        return json.loads(wearline("status", self.config, "--json"))


def all_in_order(seen, machine="pump", count=REPORTS, decode=json.loads):
    """The reports as they first arrived, once the last has. Asserts that none is missing or out of place."""

    def firsts():
        return {report["seq"]: report for report in reversed(seen.payloads(f"/{machine}/report", decode))}

    wait_until(lambda: count in firsts(), 30)
    numbers = dict.fromkeys(report["seq"] for report in seen.payloads(f"/{machine}/report", decode))
    assert list(numbers) == list(range(1, count + 1))
    return [report for _, report in sorted(firsts().items())]
