"""Each life's readings in bounded space: the latest in full, and the earlier ones evenly through the life."""

import contextlib
import copy
import math
import sqlite3
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from agent.config.schema import Limits
from agent.storage.packing import Corrupt, pack, unpack, unpack_as
from wearline.arrays import Floats
from wearline.codec import encode
from wearline.features.recipe import Recipe
from wearline.readings import Reading

_LEAST_SPAN = 1e-300  # of ages, so that rows of one age share a slot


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
    age: float
    columns: Columns
    values: Floats
    wall_s: float | None = None  # release 0.1 did not keep it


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
        values = (machine, row.life, row.age, layout, blob, row.wall_s)
        self._db.execute("INSERT INTO history VALUES (NULL, ?, ?, ?, ?, ?, ?)", values)
        self._counts[machine, row.life] += 1
        if self._counts[machine, row.life] == 1:
            oldest_kept = row.life - self._limits.history_lives
            self._db.execute("DELETE FROM history WHERE machine = ? AND life < ?", (machine, oldest_kept))
        elif self._counts[machine, row.life] > self._limits.history_rows:
            self._thin(machine, row.life)

    def _thin(self, machine: str, life: int) -> None:
        """Keeps the newest quarter of the limit. Cuts the earlier ages into slots, and keeps the first row of each."""
        limit = self._limits.history_rows
        kept_in_full = math.ceil(limit / 4)
        slot_count = limit // 2
        query = "SELECT id, age FROM history WHERE machine = ? AND life = ? ORDER BY id"
        earlier = self._db.execute(query, (machine, life)).fetchall()[:-kept_in_full]
        ids, ages = np.array(earlier).T
        span = max(ages[-1] - ages[0], _LEAST_SPAN)
        slots = np.floor((ages - ages[0]) / span * slot_count)
        doomed = ids[1:][np.diff(slots) == 0]
        self._db.executemany("DELETE FROM history WHERE id = ?", [(int(row_id),) for row_id in doomed])
        self._counts[machine, life] -= len(doomed)


def read_history(db: sqlite3.Connection, machine: str, life: int) -> Iterator[HistoryRow]:
    """Passes over a damaged row: the others are worth having without it."""
    layouts = _layouts(db)
    query = "SELECT * FROM history WHERE machine = ? AND life = ? ORDER BY id"
    # A reader may meet a table that the agent has not migrated yet, and that has no time.
    for _, _, _, age, layout, blob, *wall_s in db.execute(query, (machine, life)):
        with contextlib.suppress(Corrupt, KeyError):
            yield HistoryRow(life, age, layouts[layout], np.frombuffer(unpack(blob), "<f8"), *wall_s)


def _layouts(db: sqlite3.Connection) -> dict[int, Columns]:
    return {layout: unpack_as(Columns, blob) for layout, blob in db.execute("SELECT * FROM layouts").fetchall()}
