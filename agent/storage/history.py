"""Each life's readings in bounded space: the latest in full, and the earlier ones evenly through the life."""

import contextlib
import copy
import math
import sqlite3
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import msgpack
import numpy as np

from agent.config.schema import Limits
from agent.storage.packing import Corrupt, pack, unpack, unpack_as
from wearline.arrays import Floats
from wearline.codec import decode, encode
from wearline.features.recipe import Recipe
from wearline.frozen import replace
from wearline.readings import Observation, Reading

_LEAST_SPAN = 1e-300  # of ages, so that rows of one age share a slot
_SOUND = b"\x01"  # the first byte of a row's details
_NOT_SOUND = b"\x00"
_CHECKSUM_BYTES = 4
_NO_DETAILS = encode(Observation(0.0, np.zeros(0), is_screened=True))


@dataclass(frozen=True)
class Columns:
    """What a row's values are. It changes with the model or the sensor."""

    readings: tuple[Reading, ...]
    recipe: Recipe | None

    def __hash__(self) -> int:
        return len(self.readings)  # a gateway has few layouts, and hashing every reading for every row is slow


@dataclass(frozen=True)
class HistoryRow:
    life: int
    columns: Columns
    observation: Observation  # as it was judged. Releases up to 0.2 kept only its age and values
    wall_s: float | None = None  # when it was taken, by the source or the gateway. Release 0.1 did not keep it
    is_sound: bool = True  # False if its vibration was not judged

    @property
    def age(self) -> float:
        return self.observation.age

    @property
    def values(self) -> Floats:
        return self.observation.values


@dataclass(frozen=True)
class RowMove:
    """Gives a life's newest rows to another life."""

    count: int
    from_life: int
    to_life: int
    age_added: float


class HistoryWriter:
    """Adds rows to the `history` table, and thins a life that has too many."""

    def __init__(self, db: sqlite3.Connection, limits: Limits) -> None:
        self._db = db
        self._limits = limits
        self._layout_ids = {columns: layout for layout, columns in _layouts(db).items()}
        counted = db.execute("SELECT machine, life, count(*) FROM history GROUP BY 1, 2")
        self._counts = Counter({(machine, life): count for machine, life, count in counted})

    def copy(self) -> "HistoryWriter":
        """Returns a twin, which takes this one's place after a rollback."""
        twin = copy.copy(self)
        twin._layout_ids = self._layout_ids.copy()
        twin._counts = self._counts.copy()
        return twin

    def correct_ages(self, machine: str, life: int, by: float) -> None:
        self._db.execute("UPDATE history SET age = max(age + ?, 0) WHERE machine = ? AND life = ?", (by, machine, life))

    def move(self, machine: str, move: RowMove) -> None:
        moved = self._db.execute(
            "UPDATE history SET life = ?, age = max(age + ?, 0) WHERE id IN "
            "(SELECT id FROM history WHERE machine = ? AND life = ? ORDER BY id DESC LIMIT ?)",
            (move.to_life, move.age_added, machine, move.from_life, move.count),
        )
        self._counts[machine, move.from_life] -= moved.rowcount
        self._counts[machine, move.to_life] += moved.rowcount

    def keep_only(self, machine: str, move: RowMove) -> None:
        """Moves those rows, and deletes the machine's others."""
        self._db.execute(
            "DELETE FROM history WHERE id IN "
            "(SELECT id FROM history WHERE machine = ? ORDER BY id DESC LIMIT -1 OFFSET ?)",
            (machine, move.count),
        )
        self.move(machine, move)

    def add(self, machine: str, row: HistoryRow) -> None:
        layout = self._layout_ids.get(row.columns)
        if layout is None:
            # Past every id in use, so that rows whose layout was lost in a rescue never get a wrong one.
            (layout,) = self._db.execute(
                "SELECT coalesce(max(id), 0) + 1 FROM (SELECT id FROM layouts UNION SELECT layout FROM history)"
            ).fetchone()
            self._db.execute("INSERT INTO layouts VALUES (?, ?)", (layout, pack(encode(row.columns))))
            self._layout_ids[row.columns] = layout
        blob = pack(row.values.astype("<f8").tobytes())
        values = (machine, row.life, row.age, layout, blob, row.wall_s, _packed_details(row))
        self._db.execute("INSERT INTO history VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", values)
        self._counts[machine, row.life] += 1
        if self._counts[machine, row.life] == 1:
            oldest_kept = row.life - self._limits.history_lives
            self._db.execute("DELETE FROM history WHERE machine = ? AND life < ?", (machine, oldest_kept))
        elif self._counts[machine, row.life] > self._limits.history_rows:
            self._thin(machine, row.life)

    def _thin(self, machine: str, life: int) -> None:
        """Keeps the newest quarter of the limit. Cuts the earlier ages into slots, and keeps a sound row of each."""
        limit = self._limits.history_rows
        kept_in_full = math.ceil(limit / 4)
        slot_count = limit // 2
        query = "SELECT id, age, substr(details, 1, 1) IS ? FROM history WHERE machine = ? AND life = ? ORDER BY id"
        earlier = self._db.execute(query, (_NOT_SOUND, machine, life)).fetchall()[:-kept_in_full]
        ids, ages, is_not_sound = np.array(earlier).T
        span = max(ages[-1] - ages[0], _LEAST_SPAN)
        slots = np.floor((ages - ages[0]) / span * slot_count)
        order = np.lexsort((ids, is_not_sound, slots))
        doomed = ids[order][1:][np.diff(slots[order]) == 0]
        self._db.executemany("DELETE FROM history WHERE id = ?", [(int(row_id),) for row_id in doomed])
        self._counts[machine, life] -= len(doomed)


def read_history(db: sqlite3.Connection, machine: str, life: int) -> Iterator[HistoryRow]:
    """Passes over a damaged row: the others are worth having without it."""
    layouts = _layouts(db)
    query = "SELECT * FROM history WHERE machine = ? AND life = ? ORDER BY id"
    # A reader may meet a table that the agent has not migrated yet, and that lacks the last columns.
    for _, _, _, age, layout, blob, *later in db.execute(query, (machine, life)):
        wall_s, details = (*later, None, None)[:2]
        with contextlib.suppress(Corrupt, KeyError):
            observation = Observation(age, np.frombuffer(unpack(blob), "<f8"))
            if details:
                observation = _with_details(observation, details)
            yield HistoryRow(life, layouts[layout], observation, wall_s, not details or details[:1] == _SOUND)


def _packed_details(row: HistoryRow) -> bytes:
    """All of the observation but its age and values, as far as it differs from a plain one. A checksum ends it."""
    speed = row.observation.speed
    slim = replace(row.observation, age=0.0, values=np.zeros(0), speed=speed and replace(speed, turns=None))
    content: bytes = msgpack.packb({name: each for name, each in encode(slim).items() if each != _NO_DETAILS[name]})
    return (_SOUND if row.is_sound else _NOT_SOUND) + content + zlib.crc32(content).to_bytes(_CHECKSUM_BYTES)


def _with_details(observation: Observation, details: bytes) -> Observation:
    content, checksum = details[1:-_CHECKSUM_BYTES], details[-_CHECKSUM_BYTES:]
    try:
        if zlib.crc32(content).to_bytes(_CHECKSUM_BYTES) != checksum:
            raise ValueError("the checksum is wrong")
        stored = decode(Observation, _NO_DETAILS | msgpack.unpackb(content))
    except (ValueError, TypeError) as error:
        raise Corrupt(f"a row's details are damaged ({error})") from None
    return replace(stored, age=observation.age, values=observation.values)


def _layouts(db: sqlite3.Connection) -> dict[int, Columns]:
    return {layout: unpack_as(Columns, blob) for layout, blob in db.execute("SELECT * FROM layouts").fetchall()}
