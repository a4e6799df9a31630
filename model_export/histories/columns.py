"""A table's column as a reading: numbers as they are, words as categories."""

import numpy as np

from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.files.table import Column, Table, check_unit
from wearline.numbers import is_missing
from wearline.readings import Reading, category_code

MAX_CATEGORIES = 64
_LARGEST = 1e100  # beyond it lie only loggers' marks for no value, whose squares overflow


def reading_of(table: Table, column: Column) -> Reading:
    if not table.is_text(column):
        return Reading(column.name, column.name, column.unit)
    categories = _categories(column)
    if len(categories) > MAX_CATEGORIES:
        raise InputError(
            f"{table.path}: column '{column.title}' holds {len(categories)} different texts, and a category "
            f"may have {MAX_CATEGORIES}; leave it out with --ignore '{column.name}'"
        )
    return Reading(column.name, column.name, column.unit, tuple(categories))


def is_free_text(table: Table, column: Column) -> bool:
    return table.is_text(column) and len(_categories(column)) > MAX_CATEGORIES


def _categories(column: Column) -> list[str]:
    return sorted({cell.casefold() for cell in column.cells if not is_missing(cell)})


def values_of(table: Table, reading: Reading) -> Floats:
    column = table.require(reading.name)
    check_unit(table, column, reading.unit)
    if reading.categories:
        return np.array([category_code(reading, cell) for cell in column.cells])
    numbers = table.readings(column)
    return np.where(np.abs(numbers) < _LARGEST, numbers, np.nan)
