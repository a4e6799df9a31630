"""A real Mosquitto on a free loopback port, and `mosquitto_sub` to watch it."""

import getpass
import json
import signal
import subprocess
import threading

from tests.rigs.commands import wait_until
from tests.rigs.programs import free_port, is_listening, program


class Mosquitto:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._binary, self._process, self._subscribers = program("mosquitto"), None, []

    def start(self, *settings):
        """Mosquitto's defaults, but for `settings` (lines of mosquitto.conf)."""
        lines = [f"listener {self.port} 127.0.0.1", "allow_anonymous true", f"user {getpass.getuser()}", *settings]
        (self.folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        with (self.folder / "log").open("a") as log:
            self._process = subprocess.Popen([self._binary, "-c", self.folder / "mosquitto.conf"], stderr=log)
        wait_until(lambda: is_listening(self.port) or self._process.poll() is not None)
        assert self._process.poll() is None, (self.folder / "log").read_text()
        return self

    def stop(self):
        if self._process:
            self._process.terminate()
            self._process.wait()

    def acl(self, *rules):
        """Returns the setting that uses these rules. A running broker reloads them."""
        (self.folder / "acl").write_text("\n".join(rules) + "\n")
        if self._process and self._process.poll() is None:
            self._process.send_signal(signal.SIGHUP)
        return f"acl_file {self.folder / 'acl'}"

    def second_listener(self):
        """A port and its setting. TLS settings that follow apply to it alone, so `subscribe` still works."""
        port = free_port()
        return port, f"listener {port} 127.0.0.1"

    def subscribe(self, topic="wearline/#", *options):
        self._subscribers.append(Subscriber(self.port, topic, options))
        return self._subscribers[-1]

    def publish(self, topic, message):
        command = [program("mosquitto_pub"), "-h", "127.0.0.1", "-p", str(self.port), "-q", "1", "-t", topic, "-s"]
        subprocess.run(command, input=json.dumps(message), text=True, check=True)

    def close(self):
        for subscriber in self._subscribers:
            subscriber.close()
        self.stop()


class Subscriber:
    def __init__(self, port, topic, options):
        self.messages = []  # topic, whether retained, payload bytes
        self._subscribed = threading.Event()
        command = [program("stdbuf"), "-oL", program("mosquitto_sub"), "-h", "127.0.0.1", "-p", str(port), "-q", "1"]
        command += ["-t", topic, "-d", "-F", "@@ %r %x %t", *map(str, options)]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        threading.Thread(target=self._read, daemon=True).start()
        assert self._subscribed.wait(30)

    def payloads(self, suffix, decode=json.loads):
        return [decode(payload) for topic, _, payload in list(self.messages) if topic.endswith(suffix)]

    def wait_for(self, suffix, count=1, decode=json.loads):
        wait_until(lambda: sum(topic.endswith(suffix) for topic, _, _ in list(self.messages)) >= count)
        return self.payloads(suffix, decode)

    def close(self):
        self._process.kill()
        self._process.wait()

    def _read(self):
        for line in self._process.stdout:
            if line.startswith("Subscribed"):
                self._subscribed.set()
            elif line.startswith("@ "):
                _, retained, payload, topic = line.rstrip("\n").split(" ", 3)
                self.messages.append((topic, retained == "1", bytes.fromhex(payload)))
