"""Sources as a configuration gives them, and what `check` says of them."""

import subprocess
from contextlib import closing
from threading import Event

from agent.config.loading import load_config
from tests.rigs.commands import COMMAND, write_config


def configured(folder, source):
    return load_config(write_config(folder, None, [{"name": "m", "source": source}])).machines[0].source


def first_row(source):
    with closing(source.read(None, "", Event())) as rows:
        return next(rows)


def checked(config):
    """What `wearline check` prints, whether or not it passes."""
    done = subprocess.run([*COMMAND, "check", config], capture_output=True, text=True, timeout=120)
    assert "Traceback" not in done.stderr
    return done.stdout + done.stderr
