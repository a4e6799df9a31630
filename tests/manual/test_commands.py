"""Types the commands of the README and the guides, in order, and compares what they print with the page.

- Each line of a `sh` block is a command. In a `console` block a command follows `$ `, and then comes its output.
- The lines of output must appear in the order shown, among any others. `...` stands for any text.
- A `yaml` block is saved under the name that "Save this as `NAME`" gives before it.
- The ports of the broker and the monitor are replaced by free ones.
"""

import json
import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from urllib.request import urlopen

import pytest

from tests.rigs.commands import wait_until
from tests.rigs.data import ROOT
from tests.rigs.programs import free_port, is_listening

NOT_RUN = (
    "sudo ",  # needs root and systemd
    "make ",  # CI itself runs `make test`, and tests/model_export/test_commands.py runs the demo
    ". .venv/bin/activate",  # the tests' own environment is put on the PATH instead
)
# The search for rules is greedy, so its figures differ a little between processors.
UNSTABLE_FIGURES = ("wearline train", "wearline explain")
GUIDES = [ROOT / "docs" / name for name in re.findall(r"\((guide/\S+\.md)\)", (ROOT / "docs/README.md").read_text())]


class Terminal:
    def __init__(self, folder, broker_port, cleanup):
        self.folder, self.cleanup = folder, cleanup
        self.broker_port, self.monitor_port = broker_port, free_port()
        self.environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
        self.environment.pop("WEARLINE_CONFIG", None)

    def follow(self, page):
        text = page.read_text().replace("127.0.0.1:1883", f"127.0.0.1:{self.broker_port}")
        text = text.replace("--port 8080", f"--port {self.monitor_port}")
        for prose, language, block in re.findall(r"(.*?)```(\w*)\n(.*?)```", text, re.DOTALL):
            if language == "yaml":
                (self.folder / re.findall(r"Save this as `(.+?)`", prose)[-1]).write_text(block)
                continue
            for command, *shown in commands_in(language, block):
                if command.endswith("&"):
                    self.start_monitor(command.removesuffix("&"))
                elif not command.startswith(NOT_RUN):
                    self.run(command, shown, page)

    def start_monitor(self, command):
        process = subprocess.Popen(["sh", "-c", f"exec {command}"], cwd=self.folder, env=self.environment)
        self.cleanup.callback(process.wait)
        self.cleanup.callback(process.kill)
        wait_until(lambda: is_listening(self.monitor_port) or process.poll() is not None)
        assert process.poll() is None, command

    def run(self, command, shown, page):
        script = f"exec 2>&1\n{command}\ncode=$?; pwd >&3; exit $code"
        shell = ["sh", "-c", f"exec 3>&2\n{script}"]  # the command's output goes to stdout, and its folder to stderr
        done = subprocess.run(shell, cwd=self.folder, env=self.environment, capture_output=True, text=True, timeout=200)
        where = f"{page.name}: {command}\n{done.stdout}"
        shows_a_refusal = any(line.startswith("wearline: ") for line in shown)
        assert (done.returncode != 0) == shows_a_refusal, where
        assert first_missing(shown, done.stdout, any_figures=command.startswith(UNSTABLE_FIGURES)) is None, where
        self.folder = Path(done.stderr.strip())

    def alarms_in_the_monitor(self):
        with urlopen(f"http://127.0.0.1:{self.monitor_port}/api/v1/machines") as answer:
            return {machine["machine"]: machine["alarm"] for machine in json.load(answer)["machines"]}


def commands_in(language, block):
    """Each command as a list of itself and the lines of output that are shown for it."""
    assert language in ("sh", "console"), f"no rule says how to run this block:\n{block}"
    if language == "sh":
        return [[line] for line in block.splitlines()]
    return [part.splitlines() for part in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]]


def first_missing(shown, output, any_figures=False):
    def plain(line):
        line = " ".join(line.split())
        return re.sub(r"\d+([.,]\d+)*", "N", line) if any_figures and not line.startswith("INFO") else line

    remaining = map(plain, output.splitlines())
    for line in shown:
        pattern = ".*".join(map(re.escape, plain(line).split("...")))
        if line != "..." and not any(re.fullmatch(pattern, printed) for printed in remaining):
            return line
    return None


@pytest.fixture
def terminal(tmp_path, mosquitto):
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    with ExitStack() as cleanup:
        yield Terminal(tmp_path, mosquitto.start().port, cleanup)


@pytest.mark.extended
def test_the_readme_can_be_followed(terminal):
    terminal.follow(ROOT / "README.md")

    assert "pump-1" in (terminal.folder / "health.html").read_text()
    assert terminal.alarms_in_the_monitor() == {"pump-1": "act"}


@pytest.mark.extended
def test_the_guides_can_be_followed_in_order(terminal):
    for page in GUIDES:
        terminal.follow(page)

    assert terminal.alarms_in_the_monitor() == {"pump-1": "act", "fan-2": "ok", "fan-3": "act"}


def test_no_guide_is_left_out():
    assert sorted(GUIDES) == sorted((ROOT / "docs/guide").glob("*.md"))


def test_output_that_differs_from_the_page_is_noticed():
    output = "first  1.5 hours\nsecond\nthird\n"
    assert first_missing(["first 1.5 ...", "...", "third"], output) is None
    assert first_missing(["third", "second"], output) == "second"
    assert first_missing(["first 2 hours"], output) == "first 2 hours"
    assert first_missing(["first 2 hours"], output, any_figures=True) is None
