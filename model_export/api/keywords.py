"""The keyword options of the public functions."""

from collections.abc import Collection, Mapping
from dataclasses import fields
from datetime import timedelta
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from wearline.errors import InputError, suggest
from wearline.estimators.loading import load_model
from wearline.files.frames import is_frame
from wearline.files.table import Data, Table, path_or_table
from wearline.model.model import Model

Given: TypeAlias = Mapping[str, Any]  # options by name; one that is absent or None has its default
Length: TypeAlias = float | str | timedelta  # of time: a number in the data's unit, or such as "14d"
_TABLES = ("units", "log", "replacements", "test", "test_units", "truth")  # the options that take a frame


def field_names(*settings: Any) -> list[str]:
    return [field.name for each in settings for field in fields(each)]


def refuse_unknown(function: str, options: Given, known: Collection[str]) -> None:
    for name in options:
        if name not in known:
            raise InputError(f"{function} has no option '{name}'; {suggest(name, known)}")


def plain_options(options: Given) -> dict[str, Any]:
    """As text, paths and tables, which another process can take without the caller's own classes."""
    return {name: _plain(name, value, options) for name, value in options.items()}


def data_source(data: Data, options: Given) -> Path | Table:
    return path_or_table(data, "the data frame" if is_frame(data) else "the data", options.get("decimal"))


def given_model(model: object, usage: str) -> Model:
    if isinstance(model, str | PathLike):
        return load_model(Path(model).expanduser())
    if not isinstance(model, Model):
        raise InputError(f"the model is of the type {type(model).__name__}; call {usage}")
    return model


def _plain(name: str, value: Any, options: Given) -> object:
    if value is None:
        return None
    if name in _TABLES:
        return path_or_table(value, f"the {name} frame" if is_frame(value) else name, options.get("decimal"))
    if isinstance(value, timedelta):
        return f"{value.total_seconds()}s"
    if isinstance(value, PathLike):
        return Path(value)
    if isinstance(value, Collection) and not isinstance(value, str):
        return [str(each) for each in value]
    return str(value)
