"""What the user says about a table of histories."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from wearline.files.delimited import TextOptions
from wearline.files.table import Table
from wearline.files.timestamps import DateStyle
from wearline.flags import DateText
from wearline.options import option


@dataclass(frozen=True, kw_only=True)
class HistoryOptions(TextOptions):
    units: Path | Table | None = option(None, "which units failed (default: units.csv beside DATA)")
    log: Path | Table | None = option(None, "dated failures and replacements, at which readings are cut into lives")
    replacements: Path | Table | None = option(None, "a second log, of replacements alone")
    component: str | None = option(None, "the part whose lives a log or list is read for (default: all)")
    sheet: str | None = option(None, "the workbook's sheet that holds the table")
    each_row: Literal["observation", "life", "event"] | None = option(None, "what a row of the table is")
    unit_column: str | None = option(None, "the column that names the unit (the machine or part), or none")
    age_column: str | None = option(None, "the table's column of ages or timestamps")
    outcome_column: str | None = option(None, "the column that says whether a unit failed, or none")
    count_column: str | None = option(None, "the column that counts equal lives, or none")
    entry_column: str | None = option(None, "the column of ages at which parts came on record (late entry), or none")
    last_good_column: str | None = option(None, "the column of ages at which failed parts last worked, or none")
    as_of: DateText | None = option(
        None, "the day up to which parts in service have run, or last: the latest on record"
    )
    tag_column: str | None = option(None, "the column that says which reading or sensor a row is of, or none")
    failed_words: tuple[str, ...] = option((), "all the words in your records that mean a failure")
    replaced_words: tuple[str, ...] = option((), "all the words in your records that mean a planned replacement")
    dates: DateStyle | None = option(None, "how a table's dates are written, if they can be read in two ways")
    time_unit: str | None = option(None, "what a table's ages count, such as hours or cycles")
    ignore: tuple[str, ...] = option((), "columns of a table to leave out")
