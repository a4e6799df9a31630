"""Reads YAML into the schema's dataclasses. Every complaint names the line.

Scalars are parsed by the type of their field, so a machine named `no` or `007` keeps its name.
"""

from collections.abc import Callable
from dataclasses import MISSING, fields, is_dataclass
from enum import Enum
from functools import cache
from pathlib import Path
from typing import Any, Literal, cast, get_args, get_origin, get_type_hints

import yaml

from agent.config.code_page import check_code_page, is_legacy
from agent.config.schema import Config
from agent.config.source_types import find_source_type, source_type_names
from wearline.errors import InputError, suggest
from wearline.options import alternatives, parse_option
from wearline.sources import Source
from wearline.text import read_lines

MAX_CONFIG_BYTES = 2**20
_MOST_MERGES = 100  # into one mapping, with those that its parents merge
_MOST_VALUES = 300_000  # keys too, and an alias counts as all that it stands for
_hints_of = cache(get_type_hints)
_Entries = dict[str, tuple[yaml.Node, yaml.Node]]


def load_config(path: Path) -> Config:
    if path.stat().st_size > MAX_CONFIG_BYTES:
        raise InputError(f"{path} is over {MAX_CONFIG_BYTES >> 20} MB, too large for a configuration")
    try:
        text = "".join(read_lines(path))
        root = yaml.compose(text, yaml.SafeLoader)
        if root is None:
            raise InputError(f"{path} is empty; it needs site, state_dir and machines")
        if is_legacy(path):
            check_code_page(path, text)
        return cast(Config, _Reader(path).value(Config, root, "the configuration", {}))
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{path} is not valid YAML: it has control characters or is nested too deeply") from None


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._values = 0
        self._merges = 0  # into the mapping in hand

    def value(self, annotation: Any, node: yaml.Node, key: str, limits: Any) -> Any:
        self._values += 1
        if self._values > _MOST_VALUES:
            raise self._complaint(node, f"its aliases make over {_MOST_VALUES:,} values of it, the limit; use fewer")
        kind = alternatives(annotation)[0]
        if kind is Source:
            return self._source(node)
        if isinstance(kind, type) and is_dataclass(kind):
            return self._settings(kind, kind, self._entries(node, key), node, key)
        if get_origin(kind) is dict:
            entries = self._entries(node, key).items()
            return {name: self.value(get_args(kind)[1], item, name, {}) for name, (_, item) in entries}
        if get_origin(kind) is list:
            items = node.value if isinstance(node, yaml.SequenceNode) else [node]
            return [self.value(get_args(kind)[0], item, key, {}) for item in items]
        if isinstance(kind, type) and issubclass(kind, Enum):
            choices = Literal[tuple(member.value for member in kind)]  # type: ignore[valid-type]
            return kind(self.value(choices, node, key, {}))
        if get_origin(kind) is tuple and isinstance(node, yaml.SequenceNode):
            return tuple(self.value(get_args(kind)[0], item, key, {}) for item in node.value)
        if get_origin(kind) is tuple and is_dataclass(get_args(kind)[0]):
            raise self._complaint(node, f"{key} must be a list, each entry starting with '- '")
        if not isinstance(node, yaml.ScalarNode):
            raise self._complaint(node, f"{key} must be a single value")
        try:
            value = parse_option(annotation, node.value, limits)
        except InputError as error:
            raise self._complaint(node, f"{key}: {error}") from None
        return self._path.parent / value if kind is Path else value

    def _source(self, node: yaml.Node) -> Any:
        entries = self._entries(node, "source")
        if "type" not in entries:
            raise self._complaint(node, f"source needs a type: {', '.join(source_type_names())}")
        type_node = entries.pop("type")[1]
        name = self.value(str, type_node, "type", {})
        try:
            source_type = find_source_type(name)
        except InputError as error:
            raise self._complaint(type_node, str(error)) from None
        return self._settings(source_type.settings, source_type.build, entries, node, f"a {name} source")

    def _settings(self, kind: Any, build: Callable[..., Any], entries: _Entries, node: yaml.Node, key: str) -> Any:
        known = {field.name: field for field in fields(kind) if field.init}
        hints = _hints_of(kind)
        given = {}
        for name, (name_node, item) in entries.items():
            if name not in known:
                raise self._complaint(name_node, f"unknown key '{name}' in {key}; {suggest(name, known)}")
            if not item.tag.endswith(":null"):
                given[name] = self.value(hints[name], item, name, known[name].metadata)
        for name, field in known.items():
            if name not in given and field.default is MISSING and field.default_factory is MISSING:
                raise self._complaint(node, f"{key} needs the key '{name}'")
        try:
            return build(**given)
        except InputError as error:
            raise self._complaint(node, str(error)) from None

    def _entries(self, node: yaml.Node, key: str) -> _Entries:
        self._merges = 0
        return self._merged_entries(node, key, node)

    def _merged_entries(self, node: yaml.Node, key: str, outermost: yaml.Node) -> _Entries:
        if not isinstance(node, yaml.MappingNode):
            raise self._complaint(node, f"{key} must hold keys with values, like `key: value`")
        merged: _Entries = {}
        own: _Entries = {}
        for name_node, item in node.value:
            name = self.value(str, name_node, "a key", {})
            if name == "<<":
                for parent in item.value if isinstance(item, yaml.SequenceNode) else [item]:
                    self._merges += 1
                    if self._merges > _MOST_MERGES:
                        raise self._complaint(
                            outermost,
                            f"{key} has over {_MOST_MERGES} nested merges (<<), the limit; write its keys out",
                        )
                    merged = self._merged_entries(parent, key, outermost) | merged
            elif name in own:
                raise self._complaint(name_node, f"the key '{name}' is given twice; keep one")
            else:
                own[name] = name_node, item
        return merged | own

    def _complaint(self, node: yaml.Node, text: str) -> InputError:
        return InputError(f"{self._path}, line {node.start_mark.line + 1}: {text}")
