"""The names of a machine's several lives."""

import re

_NUMBERED = re.compile(r"(.+) #\d+")


def life_name(machine: str, number: int, of: int) -> str:
    """`number` counts from 1."""
    return machine if of == 1 else f"{machine} #{number}"


def machine_of(name: str) -> str:
    match = _NUMBERED.fullmatch(name)
    return match[1] if match else name
