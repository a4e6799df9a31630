"""JSON messages as rows of readings, each counted once. No I/O."""

import hashlib
import json
from dataclasses import dataclass, field, replace

from firmware_bridge.rows.counter import Counter
from firmware_bridge.rows.json_messages import MessageFormat, Unusable
from wearline.snapshot import Row

_REMEMBERED = 32
_MARK_BYTES = 6
_BOOKMARK = "rows:"


@dataclass
class RowFilter:
    """What it remembers travels in each row's bookmark, and so is committed with that row."""

    form: MessageFormat
    counter: Counter = field(default_factory=Counter)
    recent: list[str] = field(default_factory=list)

    @classmethod
    def resumed(cls, form: MessageFormat, bookmark: str) -> "RowFilter":
        if not bookmark.startswith(_BOOKMARK):
            return cls(form)
        former_field, last_age, recent = json.loads(bookmark.removeprefix(_BOOKMARK))
        return cls(form, Counter(last_age if former_field == form.age_field else None), recent)

    def take(self, payload: bytes, message_id: int, redelivered: bool) -> Row | None:
        """Makes a row of the message. None if it has been counted already."""
        row = self.form.row_in(payload)
        age = row.age
        # Without an age, equal readings may be two rows; only the broker can say that they are one.
        identity = payload + b"%d" % message_id if age is None else payload
        mark = hashlib.blake2s(identity, digest_size=_MARK_BYTES).hexdigest()
        if mark in self.recent and (redelivered or age is not None):
            return None
        if age is not None and not self.counter.moves_to(age):
            raise Unusable(f"its age, {age:g}, is below the last row's, {self.counter.last:g}")
        self.recent = [*self.recent, mark][-_REMEMBERED:]
        return replace(row, bookmark=_BOOKMARK + json.dumps([self.form.age_field, self.counter.last, self.recent]))
