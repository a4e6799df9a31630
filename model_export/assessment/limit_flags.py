"""Limits as the flags `--limit` and `--end-limit` and the `limits` keyword give them."""

import re
from collections.abc import Iterable, Mapping

from wearline.errors import InputError, suggest
from wearline.health.options import Limit
from wearline.options import parse_option

_FLAG = re.compile(r"(?P<name>.+?)\s*(?P<sign>[=<])(?P<values>[^=<]*)")
_STEPS = ("watch", "plan", "act")
_KEYS = (*_STEPS, "end", "below")


def limits_from_flags(flags: Iterable[str], end_flags: Iterable[str] = ()) -> dict[str, Limit]:
    """Each is NAME=WATCH,PLAN,ACT, or NAME<WATCH,PLAN,ACT for a lower limit. One value alone is that for `act`.

    An end is NAME=VALUE.
    """
    given: dict[str, dict[str, object]] = {}
    for flag in flags:
        match = _FLAG.fullmatch(flag.strip())
        values = match["values"].split(",") if match else []
        if match is None or len(values) not in (1, len(_STEPS)):
            raise InputError(
                f"--limit {flag}: write NAME=WATCH,PLAN,ACT, such as temperature=70,80,90 or temperature=,80,"
            )
        if match["name"] in given:
            raise InputError(f"--limit names '{match['name']}' twice; give all its values at once")
        steps = {step: value for step, value in zip(_STEPS[-len(values) :], values, strict=True) if value.strip()}
        given[match["name"]] = {**steps, "below": match["sign"] == "<"}
    for flag in end_flags:
        match = _FLAG.fullmatch(flag.strip())
        if match is None or match["sign"] != "=":
            raise InputError(f"--end-limit {flag}: write NAME=VALUE, such as temperature=95")
        if "end" in given.setdefault(match["name"], {}):
            raise InputError(f"--end-limit names '{match['name']}' twice; give it one value")
        given[match["name"]]["end"] = match["values"]
    return limits_from_mapping(given)


def limits_from_mapping(given: Mapping[str, Mapping[str, object]]) -> dict[str, Limit]:
    limits = {}
    for name, keys in given.items():
        try:
            limits[str(name)] = _limit(keys)
        except InputError as error:
            raise InputError(f"the limit on '{name}': {error}") from None
    return limits


def _limit(keys: Mapping[str, object]) -> Limit:
    if not isinstance(keys, Mapping):
        raise InputError("give it like {'plan': 80, 'act': 90}")
    for key in keys:
        if key not in _KEYS:
            raise InputError(f"unknown key '{key}'; {suggest(str(key), _KEYS)}")
    return Limit(**{key: parse_option(bool if key == "below" else float, str(keys[key]), {}) for key in keys})
