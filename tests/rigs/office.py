"""A real monitor with its page, and gateways whose readings come from a table that the test adds to."""

import json
import re
import urllib.request
from contextlib import contextmanager

from tests.rigs.commands import running, wait_until, wearline, write_config
from tests.rigs.monitor import query


class Office:
    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.database, self._log = folder / "monitor.db", folder / "monitor.log"

    @contextmanager
    def running(self, url, *flags):
        self._log.write_text("")
        command = ("monitor", "--mqtt", url, "--db", self.database, "--port", 0, "--name", "office", *flags)
        with running(*command, log=self._log) as process:
            ready = "fleet page is at" if url == "none" else "receiving reports"
            wait_until(lambda: ("fleet page is at" in self.log and ready in self.log) or process.poll() is not None)
            assert process.poll() is None, self.log
            self.url = re.search(r"page is at (\S+)", self.log)[1]
            yield self

    @property
    def log(self):
        return self._log.read_text()

    def page(self, path=""):
        with urllib.request.urlopen(self.url + path) as answer:
            return answer.read().decode()

    def api(self, path):
        return json.loads(self.page(f"api/v1/{path}"))

    def fleet(self, query=""):
        """By `gateway/machine`."""
        return {f"{each['gateway']}/{each['machine']}": each for each in self.api(f"machines{query}")["machines"]}

    @property
    def stored(self):
        return sum(count for (count,) in query(self.database, "SELECT count(*) FROM reports"))

    def wait_for(self, count):
        wait_until(lambda: self.stored >= count)


class Gateway:
    """Each machine replays `rows.csv`, an hour a row. A velocity of 1 mm/s is sound, and one of 12 is in zone D."""

    def __init__(self, folder, url=None):
        folder.mkdir(exist_ok=True)
        self.folder, self.config, self._log = folder, folder / "gateway.yaml", folder / "log"
        self.url, self.velocities = url, []
        self.configure()

    def configure(self, name="gw", machine="pump", speed="max", mqtt=(), **machine_keys):
        source = {"type": "table", "path": "rows.csv", "speed": speed}
        machines = [{"name": machine, "source": source} | machine_keys]
        write_config(self.folder, self.url, machines, mqtt, gateway=name)
        return self

    def measure(self, count, velocity=1.0):
        self.velocities += [velocity + 0.01 * (n % 7) for n in range(count)]
        rows = (f"{hour},{value:.3f}\n" for hour, value in enumerate(self.velocities))
        (self.folder / "rows.csv").write_text("hours,velocity (mm/s)\n" + "".join(rows))
        return self

    def running(self):
        return running("run", self.config, log=self._log)

    def run(self):
        with self.running() as agent:
            assert agent.wait(60) == 0, self.log
        return self

    def command(self, *arguments):
        return wearline(*arguments, "-c", self.config)

    @property
    def newest(self):
        return json.loads(self.command("status", "--json"))["newest"]

    @property
    def log(self):
        return self._log.read_text()
