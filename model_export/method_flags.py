"""The methods' options as flags. Methods may share a flag; one that no chosen method takes is refused."""

import argparse
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from agent.flags import add_flags, flag_name, given_flags
from firmware_bridge.errors import InputError
from model_export.training import method_names, trainer


def add_method_flags(parser: argparse.ArgumentParser) -> None:
    added: frozenset[str] = frozenset()
    for method in method_names():
        names = _option_names(method)
        shared = ", ".join(flag_name(name) for name in names if name in added)
        if names:
            title = f"options of {method}" + (f" (also {shared})" if shared else "")
            add_flags(parser, title, trainer(method).Options, added)
        added |= set(names)


def method_options(args: argparse.Namespace, methods: Sequence[str]) -> dict[str, dict[str, Any]]:
    chosen = {method: given_flags(args, trainer(method).Options) for method in methods}
    for other in method_names():
        for name in _option_names(other):
            if getattr(args, name) is not None and not any(name in given for given in chosen.values()):
                raise InputError(
                    f"{flag_name(name)} is no option of {' or '.join(methods)}; leave it out or use --method {other}"
                )
    return chosen


def _option_names(method: str) -> list[str]:
    return [field.name for field in fields(trainer(method).Options)]
