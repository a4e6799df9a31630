"""The moment up to which the parts that are still in service have run."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from wearline.errors import InputError
from wearline.files.table import Table

LAST = "last"  # stands for the latest date in the records


def as_of_moment(given: str, stamps: Sequence[datetime], table: Table) -> datetime:
    """`stamps` are all the table's times. One without an offset counts as UTC, as elsewhere."""
    latest = max(stamp.replace(tzinfo=stamp.tzinfo or UTC) for stamp in stamps)
    if given.casefold() == LAST:
        return latest
    try:
        moment = datetime.fromisoformat(given)
    except ValueError:
        raise InputError(f"--as-of: '{given}' is not a date; write it like 2026-03-04, or say {LAST}") from None
    moment = moment.replace(tzinfo=moment.tzinfo or latest.tzinfo)
    if latest - moment >= timedelta(days=1):  # a date stands for its whole day
        raise InputError(f"--as-of: {table.path} goes on until {latest:%Y-%m-%d}; give that day or a later one")
    return max(moment, latest)
