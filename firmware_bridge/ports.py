"""Opens a serial port, or says why that cannot be done."""

import errno
import importlib
import os
import termios
from typing import Any

from wearline.errors import InputError

_REMEDIES = {
    errno.EACCES: "add the agent's user to the group dialout",
    errno.EAGAIN: "another program or machine is using it",
    errno.EBUSY: "another program is using it",
}


def open_port(path: str, baud: int, hardware: str, **settings: Any) -> Any:
    """For this process alone. `hardware` is what must be plugged in, and `settings` are pyserial's."""
    serial = importlib.import_module("serial")
    try:
        return serial.Serial(path, baud, exclusive=True, **settings)
    except (OSError, ValueError, termios.error) as error:
        code = getattr(error, "errno", None) or 0
        remedies = _REMEDIES | {errno.ENOENT: f"plug {hardware} in, and use its name in /dev/serial/by-id"}
        remedy = remedies.get(code, f"check that it is a serial port that can do {baud} baud")
        raise InputError(f"cannot open {path}: {os.strerror(code) if code else error}; {remedy}") from None
