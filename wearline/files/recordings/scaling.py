"""From a file's values to g."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.files.recordings.columns import SampleColumns
from wearline.files.recordings.notes import note
from wearline.files.recordings.recording import RecordingOptions
from wearline.files.recordings.titles import Title
from wearline.snapshot import STANDARD_GRAVITY

_MOST_STEADY_G = 4.0  # a fixed sensor feels 1 g; the rest allows for its offset
_MOST_RMS_G = 200.0
_REMEDY = "give --accel-unit (g, mg, m/s2 or mm/s2), or --scale with the g for one count"
_G_IN = {"g": 1.0, "mg": 1e-3, "m/s2": 1 / STANDARD_GRAVITY, "mm/s2": 1e-3 / STANDARD_GRAVITY}
_NEAR_GRAVITY = 0.15


def given_scale(options: RecordingOptions) -> float | None:
    return options.scale or _G_IN.get(options.accel_unit or "")


def scales_g(columns: SampleColumns, titles: Sequence[Title], head: Floats, options: RecordingOptions) -> Floats:
    """For each channel. `head` is the first rows x channels, as the file has them."""
    path = columns.path
    if options.full_scale and not columns.full_scale:
        raise InputError(f"{path} is no WAV file, so --full-scale does not apply; {_REMEDY}")
    finite = head[np.isfinite(head).all(axis=1)]
    if given := given_scale(options) or (options.full_scale or 0) / (columns.full_scale or 1):
        if options.accel_unit and len(finite):
            _check_given_unit(path, finite, options.accel_unit)
        return np.full(len(titles), given)
    if (columns.full_scale or 1) > 1:
        raise InputError(f"{path} holds counts; give --full-scale with the g at full scale, or --scale for one count")
    stated = {title.scale_g for title in titles} - {None}
    for title in titles:
        if title.scale_g is None and title.unit:
            raise InputError(f"{path}: '{title.text}' is in no unit of acceleration; give --scale, the g for one unit")
        if title.scale_g is None and stated - {1.0}:
            raise InputError(f"{path}: '{title.text}' states no unit; leave it out with --channels, or {_REMEDY}")
    scales = np.array([title.scale_g or 1.0 for title in titles])
    if len(finite) and (doubt := _why_not_g(finite, scales, may_be_counts=not stated)):
        read_as = titles[0].unit or "g"
        raise InputError(f"{path}: read as {read_as}, {doubt}; {_REMEDY}. --channels leaves out what is not vibration")
    if len(finite) and stated:
        _note_small_gravity(finite, scales)
    if any(title.scale_g is None for title in titles):
        note("The recording states no unit, so g is assumed; --accel-unit or --scale says otherwise.")
    return scales


def _check_given_unit(path: Path, raw: Floats, unit: str) -> None:
    scales = np.full(raw.shape[1], _G_IN[unit])
    steady = _steady(raw * scales)
    if steady <= _MOST_STEADY_G:
        _note_small_gravity(raw, scales)
    elif other := _unit_by_gravity(raw):
        raise InputError(
            f"{path}: read as {unit}, gravity would be {steady:.4g} g, which looks like {other}; "
            f"give --accel-unit {other}, or --scale {_G_IN[unit]:.6g} if {unit} is right"
        )
    else:
        note(f"Read as {unit}, the sensor feels a steady {steady:.2g} g. Unless that is its offset, the unit is wrong.")


def _note_small_gravity(raw: Floats, scales: Floats) -> None:
    """A sensor that feels no gravity may have an offset of any size, so this is no proof."""
    other = _unit_by_gravity(raw)
    if other and _G_IN[other] > 2 * scales.max() and _steady(raw) > 2 * raw.std(axis=0).max():
        note(f"The samples' steady part would be gravity if they were in {other}; if so, give --accel-unit {other}.")


def _steady(values: Floats) -> float:
    return float(np.linalg.norm(np.sort(np.abs(values.mean(axis=0)))[-3:]))


def _unit_by_gravity(raw: Floats) -> str | None:
    return next((unit for unit, scale in _G_IN.items() if abs(_steady(raw) * scale - 1) < _NEAR_GRAVITY), None)


def _why_not_g(raw: Floats, scales: Floats, may_be_counts: bool) -> str | None:
    values = raw * scales
    steady = _steady(values)
    are_whole = may_be_counts and (values == np.round(values)).all()
    if steady > _MOST_STEADY_G and (other := _unit_by_gravity(raw)) and not (are_whole and other == "mg"):
        return f"gravity would be {steady:.4g} g, which looks like {other}"
    if are_whole and np.abs(values).max() > 2:
        return "every value would be a whole number, which looks like counts"
    if steady > _MOST_STEADY_G:
        return f"the sensor would feel a steady {steady:.4g} g"
    if may_be_counts and values.std(axis=0).max() > _MOST_RMS_G:
        return f"the vibration would be over {_MOST_RMS_G:g} g RMS"
    return None
