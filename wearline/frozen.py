"""`dataclasses.replace`, made quick: each observation calls it some thirty times."""

import dataclasses
from functools import cache
from typing import TYPE_CHECKING, Any

__all__ = ["replace"]


@cache
def _plain_fields(kind: Any) -> frozenset[str] | None:
    """None for a class that checks its fields, or keeps them in slots."""
    if hasattr(kind, "__post_init__") or hasattr(kind, "__slots__"):
        return None
    return frozenset(field.name for field in dataclasses.fields(kind))


if TYPE_CHECKING:
    from dataclasses import replace  # so that the changes' names and types are checked
else:

    def replace(record: Any, /, **changes: Any) -> Any:
        kind = type(record)
        if names := _plain_fields(kind):
            values = record.__dict__ | changes
            if len(values) == len(names):  # any other is a cached property, which must not be copied, or a mistake
                twin = object.__new__(kind)
                object.__setattr__(twin, "__dict__", values)
                return twin
        return dataclasses.replace(record, **changes)
