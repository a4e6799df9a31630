"""A folder of histories that `train` takes as it is."""

import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from wearline.codec import decode, encode
from wearline.csv_output import write_csv
from wearline.errors import InputError
from wearline.features.recipe import Recipe
from wearline.files.units import UNITS_FILE, UNITS_TITLES

HISTORIES_FILE = "histories.csv"
RECIPE_FILE = "recipe.json"
SNAPSHOT_SPEED = "snapshot speed"  # the name of a column in rpm


@dataclass(frozen=True)
class Life:
    unit: str
    outcome: str  # a part that is still in use is suspended
    mode: str | None
    age: float
    rows: Sequence[tuple[float, Sequence[object]]]  # age and readings
    covariates: Mapping[str, str]


def export_files(lives: Sequence[Life], names: Sequence[str], time_unit: str, recipe: Recipe | None) -> dict[str, str]:
    """Each file's text, by name."""
    covariates = sorted({name for life in lives for name in life.covariates})
    histories = io.StringIO()
    units = io.StringIO()
    write_csv(histories, [["unit", f"age ({time_unit})", *names]])
    write_csv(units, [[*UNITS_TITLES, *covariates]])
    for life in lives:
        # A table has one row for each age, and an age stands still across a restart or an idle spell.
        by_age = {float(f"{age:.10g}"): values for age, values in life.rows}
        write_csv(histories, ([life.unit, age, *values] for age, values in sorted(by_age.items())))
        constants = [life.covariates.get(name) for name in covariates]
        write_csv(units, [[life.unit, life.outcome, life.mode, max([life.age, *by_age]), *constants]])
    files = {HISTORIES_FILE: histories.getvalue(), UNITS_FILE: units.getvalue()}
    return files | {RECIPE_FILE: json.dumps(encode(recipe), indent=2) + "\n"} if recipe else files


def read_recipe(path: Path) -> Recipe:
    try:
        return decode(Recipe, json.loads(path.read_bytes()))
    except (ValueError, RecursionError, InputError) as error:
        raise InputError(f"{path} is damaged ({error}); export it again") from None
