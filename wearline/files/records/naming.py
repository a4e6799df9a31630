"""The names of a machine's several lives."""

import re
from collections.abc import Iterable

_NUMBERED = re.compile(r"(.+) #(\d{1,18})")


def life_name(machine: str, number: int, of: int) -> str:
    """`number` counts from 1."""
    return machine if of == 1 else f"{machine} #{number}"


def followed_lives(names: Iterable[str]) -> set[str]:
    """Those of these numbered lives that have a later one of the same machine among them."""
    numbered = {name: (match[1], int(match[2])) for name in names if (match := _NUMBERED.fullmatch(name))}
    newest = dict(sorted(numbered.values()))
    return {name for name, (machine, number) in numbered.items() if number < newest[machine]}


def machine_of(name: str) -> str:
    match = _NUMBERED.fullmatch(name)
    return match[1] if match else name
