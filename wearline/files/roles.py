"""Which column of a history table names the unit, which gives the age, and which measure nothing."""

import re

from wearline.errors import InputError
from wearline.files.table import Column, Table
from wearline.files.timestamps import could_be_compact_dates, epoch_scale, holds_clock_times, holds_dates
from wearline.titles import name_key

_THINGS = "unit|machine|asset|equipment|engine|device|bearing|pump|motor|turbine|serial"
_UNIT = re.compile(rf"({_THINGS})(_?(id|name|no|nr|num|number))?|id")
_IDENTIFIER = re.compile(r"(.+_)?(id|uuid|guid)|(row|record|line)(_?(no|nr|number))?|unnamed_\d+")
_COUNTER = re.compile(
    r"(age|time|runtime|elapsed)(_in)?_(s|seconds|min|minutes|h|hrs|hours|days|weeks|cycles?)"
    r"|((operating|running|run|service)_?)?(hours|days|cycles?)"
    r"|(operating|running|run|elapsed)_?time"
)
# These count only where nothing else gives the age.
_OTHER_COUNTER = re.compile(
    r"((total|operating|running)_)?(distance|mileage|odometer|km|kilomet(er|re)s|miles|revolutions|revs|kcycles|starts"
    r"|hrs|minutes|weeks|months|years|t)(_(km|mi|miles))?|age(_in)?_(months|years|km|miles)"
)
_MULTIPLES = {
    "hundreds": re.compile(r"(^|_)(in_)?(hundreds?|100s|x_?100)(_of)?(_|$)"),
    "thousands": re.compile(r"(^|_)(in_)?(thousands?|(1_?)?000s|x_?1_?000|^1_?000)(_of)?(_|$)"),
    "millions": re.compile(r"(^|_)(in_)?millions?(_of)?(_|$)"),
}
_DISTANCE = re.compile(r"distance|mileage|odometer")
_UNIT_WORD = re.compile(
    r"s|seconds|min|minutes|h|hrs|hours?|days?|weeks|months|years|k?cycles?|km|kilomet(er|re)s|miles|revolutions|revs"
    r"|starts"
)
_SENSOR = re.compile(r"(sensor|node|mac|tag|point|location|channel|position|axis)(_?(id|name|no|nr|address))?|addr")
_CALENDAR = re.compile(r"(.+_)?(date|date_?time|time_?stamp)(_utc)?|ts|epoch|unix_?time|time(_utc)?")


def words_of(column: Column) -> str:
    """'machineID' and 'Machine Id.' are both machine_id."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", column.name)
    return re.sub(r"[\W_]+", "_", spaced.casefold()).strip("_")


def unit_column(table: Table, named: str | None) -> Column | None:
    """None for a table of one unit."""
    if named:
        return None if named.casefold() == "none" and not table.find(named) else table.require(named)
    found = [column for column in table.columns if _UNIT.fullmatch(words_of(column)) and _holds_labels(table, column)]
    plain = table.find("unit")
    # Beside a column of machines, a 'unit' that never changes may be one of measure.
    if plain and (len(set(plain.cells)) > 1 or not any(_groups_rows(column) for column in found)):
        return plain
    found = [column for column in found if words_of(column) != "id" or not _counts_rows(column)]
    sensors = [column for column in table.columns if _SENSOR.fullmatch(words_of(column)) and _groups_rows(column)]
    sensors = [column for column in sensors if table.is_text(column) or words_of(column).endswith("id")]
    return _only(table, found or sensors, "name the unit", "--unit-column")


def counters_in(table: Table) -> list[Column]:
    """The columns that may count operating time or distance."""
    if age := table.find("age"):
        return [] if is_calendar(table, age) else [age]
    counters = [column for column in table.columns if _COUNTER.fullmatch(words_of(column))]
    counters += [column for column in table.columns if words_of(column) == "time" and not is_calendar(table, column)]
    if counters or any(is_calendar(table, column) for column in table.columns):
        return counters
    return [column for column in table.columns if _is_other_counter(column)]


def _is_other_counter(column: Column) -> bool:
    multiple, words = _split_multiple(words_of(column))
    return bool(_OTHER_COUNTER.fullmatch(words) or (multiple and _COUNTER.fullmatch(words)))


def _split_multiple(words: str) -> tuple[str | None, str]:
    """thousands_of_hours is the multiple 'thousands', and the words 'hours'."""
    for multiple, pattern in _MULTIPLES.items():
        if pattern.search(words):
            return multiple, pattern.sub("_", words).strip("_")
    return None, words


def age_column(table: Table, named: str | None) -> Column:
    """A count of operating time goes before the calendar."""
    if column := table.require(named) if named else table.find("age"):
        return column
    timed = [column for column in table.columns if _CALENDAR.fullmatch(words_of(column))]
    timed = [column for column in timed if not holds_clock_times(column)]
    dated = [column for column in table.columns if holds_dates(column)]
    found = _only(table, counters_in(table) or timed or dated, "give the age", "--age-column")
    if found is None:
        titles = ", ".join(column.name for column in table.columns[:16])
        raise InputError(
            f"{table.path} has no column 'age' and none of dates (it has {titles}); name one with --age-column"
        )
    return found


def counted_in(column: Column) -> str:
    """The time unit that a column's title states, if any, such as hours or thousands of cycles."""
    multiple, words = _split_multiple(words_of(column))
    unit = _plain_unit(column, words)
    if multiple and unit and not _split_multiple(name_key(unit))[0]:
        return f"{multiple} of {unit}"
    return unit


def _plain_unit(column: Column, words: str) -> str:
    if column.unit == "m" and _DISTANCE.search(words):  # and not minutes
        return "metres"
    is_choice = words.endswith("f_or_s")
    stated = [word for word in words.split("_") if _UNIT_WORD.fullmatch(word) and not is_choice]
    word = column.unit or (stated[-1] if stated else "")
    return "cycles" if word.casefold() in ("cycle", "cycles") else word


def is_calendar(table: Table, column: Column) -> bool:
    if holds_dates(column) or holds_clock_times(column):
        return True
    words = words_of(column)
    if not _CALENDAR.fullmatch(words):
        return False
    return (
        "date" in words
        or epoch_scale(table, column) is not None
        or (not column.unit and could_be_compact_dates(column))
    )


def measures_nothing(table: Table, column: Column) -> bool:
    """Dates and identifiers tell units apart in training, and say nothing of the next one."""
    words = words_of(column)
    if is_calendar(table, column) or words.endswith(("timestamp", "time_stamp")):
        return True
    if words == "index":
        return _holds_labels(table, column) and _counts_rows(column)
    return bool(_IDENTIFIER.fullmatch(words) or _UNIT.fullmatch(words)) and _holds_labels(table, column)


def _holds_labels(table: Table, column: Column) -> bool:
    """As against 'Bearing (C)' or a current 'Id', which are measured."""
    return not column.unit and (table.is_text(column) or not any(table.decimal in cell for cell in column.cells))


def _counts_rows(column: Column) -> bool:
    return len(set(column.cells)) == len(column.cells) > 1


def _groups_rows(column: Column) -> bool:
    return 1 < len(set(column.cells)) < len(column.cells)


def _only(table: Table, found: list[Column], job: str, flag: str) -> Column | None:
    if len(found) > 1:
        titles = " and ".join(f"'{column.title}'" for column in found)
        raise InputError(f"{table.path}: {titles} could each {job}; choose with {flag}")
    return found[0] if found else None
