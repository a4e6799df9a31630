"""Turns named readings into an observation's values. They are those of the model, and then others as they turn up."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agent.runtime.setup import Setup
from wearline.arrays import Floats
from wearline.health.config import HealthConfig
from wearline.health.roles import Role
from wearline.health.rows import flag_value, is_judged, value_of
from wearline.numbers import looks_numeric
from wearline.readings import Reading
from wearline.snapshot import Row
from wearline.titles import name_key, split_title

MAX_ROW_READINGS = 128
_LONGEST_NAME = 128  # that a receiver takes
_NO_READINGS = ("unit", "age", "time", "timestamp")  # they would clash with the columns of an export


def merged(rows: Sequence[Row]) -> Row:
    """The first row, with the readings of the others that it has no name for."""
    whole = rows[0] if rows else Row({})
    for row in rows[1:]:
        taken = {_key_of(title) for title in (*whole.values, *whole.problems)}
        added = {title: value for title, value in row.values.items() if _key_of(title) not in taken}
        whole = replace(
            whole,
            values=whole.values | added,
            units={**whole.units, **{title: unit for title, unit in row.units.items() if title in added}},
            problems={**whole.problems, **{title: why for title, why in row.problems.items() if title in added}},
        )
    return whole


def with_new_readings(setup: Setup, known: tuple[Reading, ...], own: Row, joined: Row) -> tuple[Reading, ...]:
    """All that the configuration names are kept, and all joined numbers.

    Of the others, every number is kept for training a model. Once there is one, only what the judgement can use.
    """
    supply = setup.supply
    by_key = {} if supply.is_complete else {name_key(reading.name): reading for reading in known}
    for reading in supply.readings:
        key = name_key(reading.name)
        if key not in _NO_READINGS and (reading.unit or key not in by_key):
            by_key[key] = reading
    measured = {name_key(reading.name) for reading in _measured(setup)}
    row = merged([own, joined])
    for title, value in row.values.items():
        name, unit = split_title(title)
        key = name_key(name)
        reading = Reading(name, name, row.units.get(title, unit))
        if key in by_key:
            by_key[key] = replace(by_key[key], unit=reading.unit) if reading.unit else by_key[key]
        elif key not in measured and 0 < len(title) <= _LONGEST_NAME and title.isprintable():
            is_number = looks_numeric(value) if isinstance(value, str) else True
            is_wanted = setup.model is None or title not in own.values
            has_room = len(by_key.keys() | measured) < MAX_ROW_READINGS / 2
            if is_judged(reading, setup.config) or (is_number and is_wanted and has_room and key not in _NO_READINGS):
                by_key[key] = reading
    readings = tuple(by_key.values())[:MAX_ROW_READINGS]
    return known if readings == known else readings


def row_readings(setup: Setup, known: tuple[Reading, ...]) -> tuple[Reading, ...]:
    """A model that was trained on titles without units takes the sources', or there would be no ISO zone."""
    others = {name_key(reading.name): reading for reading in known}
    measured = []
    for reading in _measured(setup):
        given = others.pop(name_key(reading.name), None)
        measured.append(replace(reading, unit=given.unit) if given and not reading.unit else reading)
    return (*measured, *others.values())


def row_values(health_config: HealthConfig, row: Row, first: int = 0) -> Floats:
    """One for each of the health_config's readings. Those before `first` are left missing."""
    given = {_key_of(title): value for title, value in row.values.items()}
    given |= {name_key(title): value for title, value in row.values.items()}
    values = np.full(len(health_config.readings), math.nan)
    flag = health_config.signals.position(Role.RUNNING)
    for position, reading in enumerate(health_config.readings[first:], first):
        cell = given.get(name_key(reading.name), "")
        is_flag = position == flag and not reading.categories
        values[position] = flag_value(cell) if is_flag else value_of(reading, cell)
    return values


def tells_nothing(health_config: HealthConfig, own: Row, values: Floats) -> bool:
    """Whether the sensor has given only non-values: for all its readings, or for all of vibration."""
    if all(not isinstance(value, str) and math.isnan(value) for value in own.values.values()):
        return bool(own.values or own.problems)
    vibration = health_config.signals.vibration_positions
    if np.isfinite(values[vibration]).any():
        return False
    mentioned = {_key_of(title) for title in (*own.values, *own.problems)}
    return any(name_key(health_config.readings[position].name) in mentioned for position in vibration.tolist())


def failed_readings(health_config: HealthConfig, row: Row) -> tuple[str, ...]:
    """Those whose source gives a reason why they are missing. Their last values must not hold."""
    return tuple(health_config.name_of(split_title(title)[0]) for title in row.problems)


def problems_in_words(row: Row, troubles: Sequence[str] = ()) -> str:
    """Names each cause once. Empty if there is none."""
    names_by_reason: dict[str, list[str]] = {}
    for name, reason in row.problems.items():
        names_by_reason.setdefault(reason, []).append(name)
    causes = []
    for reason, (name, *others) in names_by_reason.items():
        causes.append(f"'{name}', like {len(others)} more, {reason}" if others else f"'{name}' {reason}")
    return ". ".join([*causes, *troubles])


def _key_of(title: str) -> str:
    return name_key(split_title(title)[0])


def _measured(setup: Setup) -> tuple[Reading, ...]:
    """The model's readings that come by name, and not from a snapshot."""
    if setup.model is None:
        return ()
    return setup.model.measured if setup.config.source.gives is Row else setup.model.joined
