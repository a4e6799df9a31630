"""The faults of the chaos run, each a method, and the processes that they befall."""

import json
import resource
import shutil
import signal
import subprocess
import threading
import time

from agent.storage.database import reading
from agent.storage.packing import unpack
from tests.rigs.cards import as_if_from_an_image
from tests.rigs.commands import COMMAND, wait_until, wearline, write_config

# The readers have a user name: after a restart Mosquitto 2.0 queues nothing for an absent anonymous one under an ACL.
READ_ONLY = "topic read wearline/+/+/request/#\nuser watcher\ntopic read wearline/#\ntopic write wearline/+/+/request/#"
OPEN = f"topic write wearline/#\n{READ_ONLY}"


def identity_of(report):
    """Numbers alone do not do after a restore from an image."""
    return report["epoch"], report["seq"], report["time"], report["age"], report["status"]


def committed_in(folder):
    with reading(folder / "state") as db:
        return {identity_of(unpack(blob)) for (blob,) in db.execute("SELECT payload FROM reports")}


class Agent:
    def __init__(self, folder, url, machine, gateway="gw"):
        folder.mkdir(exist_ok=True)
        self.folder, self.url, self.machine, self.gateway = folder, url, machine, gateway
        self.config, self.log, self.process = folder / "gateway.yaml", folder / "log", None

    def configure(self):
        mqtt = {"ack_deadline": "0.3s", "max_backoff": "0.1s"}
        return write_config(self.folder, self.url, [self.machine], mqtt, gateway=self.gateway)

    def start(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen([*COMMAND, "run", self.configure()], stderr=log)

    def kill(self):
        self.process.kill()
        assert self.process.wait() == -signal.SIGKILL, self.log.read_text()[-2000:]

    def end(self):
        if self.process:
            self.process.kill()
            self.process.wait()


class Faults:
    def __init__(self, agent, monitor_command, mosquitto, settings, proxy, seen, random):
        self._mosquitto, self._settings, self._proxy, self._seen = mosquitto, settings, proxy, seen
        self.agent, self.random = agent, random
        self.committed = set()  # by states that are no more
        self.reused_epochs = set()
        self._monitor_command, self._clone, self._names = monitor_command, None, 0
        self._backup = agent.folder.with_name("backup")
        self._healer = threading.Timer(0, proxy.heal)
        self._healer.start()
        self._start_monitor()
        wait_until(lambda: "receiving" in self._monitor_log.read_text())
        self._start()

    def kill(self):
        """One kill in four may fall into start-up or an outage. The others wait until there is work to spoil."""
        if self.random.random() > 0.25:
            self._wait_for_link()
        time.sleep(self.random.uniform(0, 0.25))
        self.agent.kill()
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

    def monitor_kill(self):
        self._monitor.kill()
        assert self._monitor.wait() == -signal.SIGKILL, self._monitor_log.read_text()[-2000:]
        self._start_monitor()

    def acl_denial(self):
        self._wait_for_link()
        self._mosquitto.acl(READ_ONLY)
        wait_until(lambda: "Not authorized" in self._status()["link"])
        self._mosquitto.acl(OPEN)

    def full_disk(self):
        """No file of the agent's can grow, or be written to at all."""
        self._wait_for_link()
        pid = self.agent.process.pid
        _, hard = usual = resource.prlimit(pid, resource.RLIMIT_FSIZE)
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, hard))
        wait_until(lambda: self._status()["disk"])
        resource.prlimit(pid, resource.RLIMIT_FSIZE, usual)
        wait_until(lambda: not self._status()["disk"])

    def restore_folder(self):
        self._restore()
        self._start()

    def restore_image(self):
        """The gateway cannot tell this by itself."""
        self._restore()
        as_if_from_an_image(self.agent.folder / "state")
        self.reused_epochs |= {identity[0] for identity in committed_in(self.agent.folder)}
        self._start()

    def clone(self):
        """It runs beside the original for a while, and then gets a name of its own."""
        self._stop_after_work()
        self._names += 1
        clone = Agent(self.agent.folder.with_name("clone"), self._mosquitto.url, self.agent.machine, self.agent.gateway)
        self._clone = clone
        _copy(self.agent.folder / "state", clone.folder / "state")
        self._start()
        clone.start()
        inherited = committed_in(self.agent.folder)
        wait_until(lambda: len(committed_in(clone.folder) - inherited) > 3)
        time.sleep(self.random.uniform(0, 1))
        clone.kill()
        clone.gateway = f"clone-{self._names}"
        clone.start()
        self._drain(clone, clone.start)

    def rename_machine(self):
        self._stop_after_work()
        self._names += 1
        self.agent.machine = self.agent.machine | {
            "name": f"pump-{self._names}",
            "formerly": self.agent.machine["name"],
        }
        self._start()

    def rename_gateway(self):
        self._stop_after_work()
        self._names += 1
        self.agent.gateway = f"gw-{self._names}"
        self._start()

    def end_agents(self):
        for agent in (self.agent, self._clone):
            if agent:
                agent.end()
        self._healer.join()

    def end(self):
        self.end_agents()
        self._monitor.kill()
        self._monitor.wait()

    def _restore(self):
        """What a state has not sent when it is overwritten is gone with it, so that is sent first."""
        self._stop_after_work()
        _copy(self.agent.folder / "state", self._backup)
        self._start()
        self._wait_for_work()
        self._drain(self.agent, self._start)
        _copy(self._backup, self.agent.folder / "state")

    def _drain(self, agent, start):
        """Leaves it stopped, with all that it has committed at the broker."""
        while True:
            wanted = committed_in(agent.folder)
            wait_until(lambda wanted=wanted: wanted <= self._seen())
            time.sleep(self.random.uniform(0, 0.3))
            agent.kill()
            wanted = committed_in(agent.folder)
            if wanted <= self._seen():
                self.committed |= wanted
                return
            start()

    def _stop_after_work(self):
        self._wait_for_work()
        self.agent.kill()

    def _wait_for_work(self):
        self._wait_for_link()
        time.sleep(self.random.uniform(0.1, 0.4))

    def _start(self):
        self.agent.start()
        self._attempts_before = self._proxy.attempts

    def _start_monitor(self):
        self._monitor_log = self.agent.folder.with_name("monitor.log")
        with self._monitor_log.open("a") as log:
            self._monitor = subprocess.Popen([*COMMAND, *map(str, self._monitor_command)], stderr=log)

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
            assert self.agent.process.poll() is None, (
                f"the agent ended by itself:\n{self.agent.log.read_text()[-2000:]}"
            )
            return self._proxy.attempts > self._attempts_before and self._proxy.is_carrying

        wait_until(is_linked)

    def _status(self):
        return json.loads(wearline("status", self.agent.config, "--json"))


def _copy(source, target):
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(source, target, ignore=shutil.ignore_patterns("*.sock"))
