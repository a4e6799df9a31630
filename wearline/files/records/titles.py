"""The usual titles of columns that tell of a life's start, length and end."""

import re
from collections.abc import Iterable

from wearline.files.roles import words_of
from wearline.files.table import Column, Table
from wearline.files.timestamps import could_be_serial_days, holds_dates

_MEASURE = r"(time|age|hours?|hrs|days?|weeks?|months?|years?|k?cycles?|km|miles|mileage|distance|revolutions)"
_LENGTH = (
    r"((service|operating|total|useful)_)?(life|lifetime|life_time|lifespan|life_span)|duration|ttf|tbf|state_end_time"
    rf"|{_MEASURE}_(to|at|until|before|between)_(fail\w*|removal|event|replacement|f_or_s)"
    rf"|(failure|survival|event)_(times?|{_MEASURE})|{_MEASURE}_in_service"
)
_DATE = r"(date|time|datetime|on|at)"
LIFE = re.compile(rf"({_LENGTH})((_in)?_(h|s|min|{_MEASURE}))?")
REMAINING = re.compile(rf"(rul|ttf|remaining(_useful)?_life|{_MEASURE}_to_failure)((_in)?_(h|s|min|{_MEASURE}))?")
_IN_A_UNIT = rf"((_in|_at)?_(h|s|min|{_MEASURE}))*"
_AGE_AT = rf"({_MEASURE}_(at_|when_)?)?"
ENTRY = re.compile(
    rf"{_AGE_AT}((late_|delayed_)?entry|entered|(left_)?truncat(ed|ion)|first_(seen|observed)"
    rf"|(observed|watched|monitored|recorded)_(from|since)|start_of_(records?|observation|monitoring)"
    rf"|records_(began|started)){_IN_A_UNIT}"
)
LAST_GOOD = re.compile(
    rf"{_AGE_AT}(last_((seen|known|found)_)?(good|ok|working|sound)(_inspection)?|last_inspected|interval_start"
    rf"|failed_after)(_date)?{_IN_A_UNIT}"
)
LOWER_BOUND = re.compile(rf"lower(_bound)?{_IN_A_UNIT}")
# These may mean late entry, the start of an interval, or the machine's meter when the part was fitted.
EARLIER_AGE = re.compile(
    rf"{_AGE_AT}(start|begin|from|left|lower(_bound)?|(last|previous)_inspection){_IN_A_UNIT}"
    rf"|{_MEASURE}_(at|when)_(install(ed|ation)?|fitted|fitting){_IN_A_UNIT}|(initial|install)_{_MEASURE}"
)
# The length of a life, but only beside one of the four above.
LATER_AGE = re.compile(
    rf"{_AGE_AT}(exit|stop|end|to|right|upper(_bound)?|interval_end|(first_seen|found)_(failed|bad)"
    rf"|failed_(by|before)){_IN_A_UNIT}"
)
START = re.compile(
    rf"(date_(of_)?)?(install(ed|ation)?|commission(ed|ing)?|fitted|in_service|start(ed|_up)?)(_{_DATE}|_since)?"
)
END = re.compile(
    rf"(date_(of_)?)?(fail(ed|ure)|remov(ed|al)|replac(ed|ement)|end(ed)?|decommission(ed)?|last_seen)(_{_DATE})?"
)
FAILURE_DATE = re.compile(rf"(date_(of_)?)?fail(ed|ure)(_{_DATE})?")
MODE = re.compile(
    r"((failure|fault|fail)_)?(mode|cause)|(mode|cause)_of_failure|(failure|fault)_(type|code)|root_cause"
)
COMPONENT = re.compile(r"((failed|replaced)_)?(component|comp|part|item|assembly)(_(id|name|type|failed|replaced))?")
COUNT = re.compile(
    r"count|counts|qty|quantity|n|freq|frequency|weight|(number|num|no)_(in_(state|group)|of_(units|items|parts|lives))"
)
FAILURES = re.compile(r"((number|num|no|n)_(of_)?)?(failures?|failed)(_\w+)?")
SUSPENSIONS = re.compile(r"((number|num|no|n)_(of_)?)?(right_)?(suspensions?|suspended|censored)(_\w+)?")
# Known only once a life is over: learning from them would look perfect and predict nothing.
_HINDSIGHT = re.compile(r"(^|_)(rul|ttf|outcome|fail(s|ed|ure)?|censor\w*|suspended|remaining(_useful)?_life)(_|$)")
_OF_THE_PAST = re.compile(r"(^|_)(since|last|previous|prior|past)(_|$)")


def titled(columns: Iterable[Column], pattern: re.Pattern[str]) -> list[Column]:
    return [column for column in columns if pattern.fullmatch(words_of(column))]


def numbers_titled(table: Table, pattern: re.Pattern[str]) -> Column | None:
    return next((column for column in titled(table.columns, pattern) if not table.is_text(column)), None)


def dates_titled(table: Table, pattern: re.Pattern[str]) -> Column | None:
    return next((each for each in titled(table.columns, pattern) if is_of_dates(table, each)), None)


def is_of_dates(table: Table, column: Column) -> bool:
    return holds_dates(column) or could_be_serial_days(table, column)


def is_hindsight(column: Column) -> bool:
    words = words_of(column)
    is_life = LIFE.fullmatch(words) and not words.startswith("duration") and "in_service" not in words
    return bool(is_life or (_HINDSIGHT.search(words) and not _OF_THE_PAST.search(words)))
