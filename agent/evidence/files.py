"""The evidence folder: a file for each snapshot, written once and whole, and an empty one beside it once it is sent.

It is apart from the database, so that a snapshot which the disk has no room for holds up no report. The names say
all that is needed at a start, so no file is read until it is sent or exported.
"""

import contextlib
import errno
import hashlib
import os
import shutil
import zlib
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from agent.evidence.occasions import EvidenceId
from wearline.durable import replace_file

_FOLDER = "evidence"
_SUFFIX = ".evidence"
_CHECKSUM_BYTES = 4
_KEY_DIGITS = 12
_LEFT_FOR_REPORTS_BYTES = 20_000_000


class Form(StrEnum):
    """How much of a snapshot is sent. `mqtt.evidence` takes these words."""

    NONE = "none"
    SPECTRA = "spectra"
    SNAPSHOTS = "snapshots"

    def covers(self, other: "Form") -> bool:
        return _FORMS.index(self) >= _FORMS.index(other)


_FORMS = tuple(Form)


@dataclass(frozen=True)
class Entry:
    number: int  # in the order of keeping
    machine_key: str
    id: EvidenceId
    size: int

    @property
    def stem(self) -> str:
        return f"{self.number:06}_{self.machine_key}_{self.id}"


def machine_key(name: str) -> str:
    """A machine's name may not be fit for a file's."""
    return hashlib.sha256(name.encode()).hexdigest()[:_KEY_DIGITS]


class EvidenceFolder:
    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / _FOLDER

    def entries(self) -> dict[Entry, Form]:
        """Oldest first, each with what has been sent of it."""
        found = {}
        for path in self.path.glob(f"*{_SUFFIX}"):
            with contextlib.suppress(ValueError, OSError):  # no file of ours, or one that has just made way
                number, key, identity = path.stem.split("_")
                entry = Entry(int(number), key, EvidenceId.parse(identity), path.stat().st_size)
                if path == self._file(entry):
                    sent = [form for form in Form if self._mark(entry, form).exists()]
                    found[entry] = sent[-1] if sent else Form.NONE
        return dict(sorted(found.items(), key=lambda item: item[0].number))

    def read(self, entry: Entry) -> bytes:
        """Raises ValueError if the file is damaged."""
        stored = self._file(entry).read_bytes()
        content = stored[:-_CHECKSUM_BYTES]
        if not content or stored[-_CHECKSUM_BYTES:] != _checksum(content):
            raise ValueError("its checksum is wrong")
        return content

    def write(self, entry: Entry, content: bytes) -> None:
        if shutil.disk_usage(self.path.parent).free < len(content) + _LEFT_FOR_REPORTS_BYTES:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        self.path.mkdir(exist_ok=True)
        replace_file(self._file(entry), content + _checksum(content))

    def mark_sent(self, entry: Entry, form: Form) -> None:
        """Not synchronised: if a power cut takes the mark, the snapshot harmlessly goes again."""
        self._mark(entry, form).touch()

    def remove(self, entry: Entry) -> None:
        for path in (*(self._mark(entry, form) for form in Form), self._file(entry)):
            path.unlink(missing_ok=True)

    def rename(self, former: str, machine: str) -> None:
        """Safe to repeat."""
        former_key = machine_key(former)
        for path in self.path.glob(f"*_{former_key}_*"):
            path.rename(path.with_name(path.name.replace(former_key, machine_key(machine), 1)))

    def remove_leftovers(self) -> None:
        """Removes what a write that was cut short has left."""
        for path in self.path.glob(".*.partial"):
            with contextlib.suppress(OSError):
                path.unlink()

    def _file(self, entry: Entry) -> Path:
        return self.path / f"{entry.stem}{_SUFFIX}"

    def _mark(self, entry: Entry, form: Form) -> Path:
        return self.path / f"{entry.stem}.{form}-sent"


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES)
