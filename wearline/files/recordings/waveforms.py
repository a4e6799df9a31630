"""Tells samples of a waveform from a spectrum and from a table of levels, which look alike as columns of numbers."""

import re

import numpy as np

from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.files.recordings.columns import SampleColumns
from wearline.files.recordings.recording import RecordingOptions
from wearline.files.recordings.titles import Title, read_title, words_of
from wearline.wording import time_span

SLOWEST_VIBRATION_HZ = 5.0
_FREQUENCY = re.compile(r"f|freq\w*|frequenz|k?hz|cpm|orders?|bin")
_OF_A_SPECTRUM = frozenset({"psd", "asd", "fft", "spectrum", "spectral"})
_OF_A_LEVEL = re.compile(r"[a-z]?rms|kurt\w*|crest|overall|p2p")
_LEAST_OF_EACH_SIGN = 0.2  # of samples


class IsASpectrum(InputError):
    """No other reader can make anything of it either."""


def spectrum_error(path: object) -> IsASpectrum:
    return IsASpectrum(f"{path} is a spectrum, and Wearline needs the waveform; export the time signal")


def refuse_a_spectrum(columns: SampleColumns, head: Floats) -> None:
    """`head` is the first rows x the usable columns. A frequency that only rises stands where the time would."""
    titles = [read_title(columns.titles[column]) for column in columns.usable]
    if columns.stamped or any(title.kind == "time" for title in titles):
        return
    has_axis = any(_is_frequency(title) and _is_an_axis(values) for title, values in zip(titles, head.T, strict=True))
    is_named = any(_OF_A_SPECTRUM & set(words_of(title.text)) for title in titles)
    is_only_of_that = is_named and not any(map(swings, head.T)) and not any(map(_is_age, titles))
    if has_axis or is_only_of_that:
        raise spectrum_error(columns.path)


def refuse_levels(columns: SampleColumns, head: Floats, options: RecordingOptions) -> None:
    titles = {column: read_title(columns.titles[column]) for column in columns.usable}
    remedy = "give it to `wearline assess` or `wearline train`"
    if (options.time_column or "").casefold() != "none":
        for column, values in zip(columns.usable, head.T, strict=True):
            is_timed = titles[column].kind == "time" and not (options.rate or columns.rate_hz or options.clock_unit)
            unit_s = 1.0 if column in columns.stamped else titles[column].unit_s if is_timed else None
            steps = np.diff(values[np.isfinite(values)])
            if unit_s and len(steps) and (step_s := unit_s * float(np.median(steps))) > 1 / SLOWEST_VIBRATION_HZ:
                pace = f"one every {time_span(step_s, 'seconds')}"
                raise InputError(f"{columns.path} is a table of readings, {pace}, and not samples; {remedy}")
    levels = [title for title in titles.values() if any(map(_OF_A_LEVEL.fullmatch, words_of(title.name)))]
    if levels and not (options.channels or any(title.kind == "vibration" for title in titles.values())):
        raise InputError(
            f"{columns.path} is a table of readings, such as '{levels[0].text}', and not samples; {remedy}"
        )


def swings(values: Floats) -> bool:
    """As a waveform does about zero, and no level does."""
    return bool(min((values > 0).mean(), (values < 0).mean()) >= _LEAST_OF_EACH_SIGN)


def _is_frequency(title: Title) -> bool:
    words = words_of(title.name)
    return title.unit in ("hz", "khz") or (bool(words) and bool(_FREQUENCY.fullmatch(words[0])))


def _is_age(title: Title) -> bool:
    return title.name.casefold() in ("age", "unit", "cycle")


def _is_an_axis(values: Floats) -> bool:
    """It rises by even steps, or in even ratios, and starts low. A drive's frequency in a run-up is not so tidy."""
    steps = np.diff(values)
    if not (len(steps) and (steps > 0).mean() > 0.95 and 0 <= values[0] < np.nanmax(values) / 4):
        return False
    ratios = steps[1:] / np.maximum(values[2:], np.finfo(float).tiny)
    return any(len(each) and np.std(each[each > 0]) < 0.2 * np.median(each) for each in (steps, ratios))
