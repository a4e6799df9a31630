"""Finds the column that tells failures from the rest, and reads its words and flags. Nothing unknown is guessed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from wearline.errors import InputError
from wearline.files.records.options import HistoryOptions
from wearline.files.records.titles import MODE, titled
from wearline.files.roles import words_of
from wearline.files.table import Column, Table
from wearline.files.timestamps import holds_dates
from wearline.numbers import is_missing, looks_numeric
from wearline.statuses import Outcome


class Sign(Enum):
    """What one cell says."""

    FAILED = auto()
    SUSPENDED = auto()  # the life ends here, and not by a failure
    RUNNING = auto()
    BLANK = auto()
    UNKNOWN = auto()


class Service(Enum):
    """Where a suspended part is now."""

    RUNNING = auto()
    REMOVED = auto()
    UNSAID = auto()


@dataclass(frozen=True)
class Ending:
    outcome: Outcome
    mode: str | None  # of a failure, where it is known
    life: float
    service: Service = Service.UNSAID
    entry: float = 0.0  # the age at which the part came on record
    last_good: float | None = None  # if it is known only to have failed between this age and `life`

    def scaled(self, factor: float) -> "Ending":
        last_good = None if self.last_good is None else self.last_good * factor
        return replace(self, life=self.life * factor, entry=self.entry * factor, last_good=last_good)

    def followed(self) -> "Ending":
        """Given that its machine has had another part since."""
        return replace(self, service=Service.REMOVED) if self.service is Service.UNSAID else self


_NO_FAILURE = re.compile(r"\b(no|not|non|without) (fail\w*|fault|event)|\bunfailed")
_FAILURE = re.compile(r"\b(fail(s|ed|ure|ures)?|broken?|breakdown|dead|died|ausfall|ausgefallen)\b")
_CENSORING = re.compile(r"(right )?(censored|censor|suspended|suspension|susp|survived|survivor)")
_IN_SERVICE = re.compile(r"(still )?(running|in (service|use|operation)|operating|operational|alive)|still working")
_SIGNS = (
    (re.compile(r"\b(left|interval)\b.*censor"), Sign.UNKNOWN),
    (_NO_FAILURE, Sign.RUNNING),
    (re.compile(r"\b(inspect\w*|lubric\w*|greas\w*|clean\w*|calibrat\w*|recovering)\b"), Sign.RUNNING),
    (re.compile(r"\b(preventive|preventative|predictive|planned|scheduled)\b|^pm$"), Sign.SUSPENDED),
    (_FAILURE, Sign.FAILED),
    (re.compile(r"\b(corrective|unplanned|unscheduled|emergency)\b|^(f|cm|event|uncensored|complete)$"), Sign.FAILED),
    (
        re.compile(rf"^({_CENSORING.pattern}|s|c|rc|replace|replaced|replacement|removed|retired|overhaul)$"),
        Sign.SUSPENDED,
    ),
    (re.compile(rf"^({_IN_SERVICE.pattern}|(still )?(working|ok|normal|healthy|active))$"), Sign.RUNNING),
    (re.compile(r"^(stopped|shutdown|idle|standby|off|on)$"), Sign.RUNNING),
)
# A spreadsheet writes TRUE and FALSE in its user's language.
_SET = "1 1.0 1,0 true yes y x wahr ja vrai oui verdadero verdadeiro vero si sí sì sim waar sant prawda tak"
_NOT_SET = "0 0.0 0,0 false no n falsch nein faux non falso não nao onwaar nee falskt nej fałsz nie"
_FLAGS = dict.fromkeys(_SET.casefold().split(), True) | dict.fromkeys(_NOT_SET.casefold().split(), False)
_ASKS_YES_OR_NO = re.compile(r"(is|has)_\w+|(machine_)?(fail|failed|broken)|\w+_(flag|indicator|observed)")
_SAYS_FAILED = re.compile(r"((is|has|machine)_)?(fail|failed|failure|broken|breakdown)(_(flag|indicator|observed))?")
_SAYS_SUSPENDED = re.compile(r"(is_)?(right_)?(censored|suspended|suspension|survived)(_(flag|indicator))?")
_SAYS_EITHER = re.compile(r"outcome|cens|censor(ing)?(_(indicator|code|flag|status))?|(state_)?f(_or)?_s")
_MAY_SAY = re.compile(r"(\w+_)?(status|state|event|result|type|category|reason|condition|kind)(_\w+)?|delta|observed")
_ONE_IS_A_FAILURE = re.compile(r"outcome|status|event(_observed)?|delta|observed")  # as survival software has it
_MOST_WORDS = 64


@dataclass(frozen=True)
class OutcomeColumn:
    table: Table
    column: Column
    sign_of: dict[str, Sign]  # by cell
    modes: Column | None
    replaced_words: tuple[str, ...]

    @property
    def is_flag(self) -> bool:
        return _holds_flags(self.column)

    @property
    def has_censoring(self) -> bool:
        """Whether it says, in so many words, that rows are whole lives."""
        return any(_says_only_censored(_plain(cell)) for cell in self.sign_of)

    def described(self) -> str:
        failing = [cell for cell, sign in self.sign_of.items() if sign is Sign.FAILED]
        return f"'{self.column.title}'" + (f", where {failing[0]} is a failure" if self.is_flag and failing else "")

    def sign(self, row: int) -> Sign:
        cell = self.column.cells[row]
        if self.sign_of[cell] is Sign.UNKNOWN:
            raise self._unknown(row)
        return self.sign_of[cell]

    def mode(self, row: int) -> str | None:
        return None if self.modes is None or is_missing(self.modes.cells[row]) else self.modes.cells[row].casefold()

    def ending(self, row: int, life: float) -> Ending:
        """For a row that stands for a whole life."""
        sign = self.sign(row)
        if sign is Sign.BLANK:
            raise self._unknown(row)
        if sign is Sign.FAILED:
            return Ending(Outcome.FAILED, self.mode(row), life)
        return Ending(Outcome.SUSPENDED, None, life, self._service(row))

    def _service(self, row: int) -> Service:
        word = _plain(self.column.cells[row])
        if word in map(_plain, self.replaced_words):
            return Service.REMOVED
        if _IN_SERVICE.fullmatch(word):
            return Service.RUNNING
        if _sign_of_word(word) is Sign.SUSPENDED and not _says_only_censored(word):
            return Service.REMOVED
        return Service.UNSAID

    def _unknown(self, row: int) -> InputError:
        return InputError(
            f"{self.table.place(row)}: unknown outcome '{self.column.cells[row][:40]}' in '{self.column.title}'; "
            "write failed or suspended, or say which values are failures with --failed-words"
        )


def find_outcomes(
    table: Table, columns: Sequence[Column], options: HistoryOptions, has_readings: bool, are_endings: bool = False
) -> OutcomeColumn | None:
    """Among `columns`. Beside readings, a `status` of 0 and 1 is a machine's state, and tells no outcome.

    If the rows `are_endings`, of lives or in a log, a `status` counts even where no word in it means a failure.
    """
    named = options.outcome_column
    if named and named.casefold() == "none":
        return None
    column = table.require(named) if named else _likeliest(table, columns, options, has_readings)
    if column is None and are_endings:
        column = next(filter(_tells_of_survivors, columns), None)
    if column is None:
        return None
    lists_modes = not _holds_flags(column) and _lists_modes(column)
    sign_of = {cell: _sign(cell, column, options, lists_modes) for cell in dict.fromkeys(column.cells)}
    modes = next((each for each in titled(columns, MODE) if not has_readings or words_of(each) != "mode"), None)
    return OutcomeColumn(table, column, sign_of, column if lists_modes else modes, options.replaced_words)


def _likeliest(table: Table, columns: Sequence[Column], options: HistoryOptions, has_readings: bool) -> Column | None:
    told = {_plain(word) for word in options.failed_words}
    ranked = []
    for column in columns:
        title = words_of(column)
        is_flag = _holds_flags(column)
        is_worded = not is_flag and table.is_text(column) and not holds_dates(column)
        words = {_plain(cell) for cell in set(column.cells) if not is_missing(cell)} if is_worded else set()
        is_titled = any(pattern.fullmatch(title) for pattern in (_SAYS_FAILED, _SAYS_SUSPENDED, _SAYS_EITHER))
        may_say = bool(_MAY_SAY.fullmatch(title))
        is_coded = not (is_flag or is_worded or holds_dates(column)) and len(set(column.cells)) <= 3
        signs = set(map(_sign_of_word, words)) if len(words) <= _MOST_WORDS else {Sign.UNKNOWN}
        is_plain_spoken = any(_FAILURE.fullmatch(word) or _CENSORING.fullmatch(word) for word in words)
        reasons = (
            bool(words & told),
            is_titled and (is_flag or is_worded or is_coded),
            is_plain_spoken and (may_say or Sign.UNKNOWN not in signs),
            may_say and Sign.FAILED in signs and (Sign.UNKNOWN not in signs or not has_readings),
            not has_readings and (is_flag or is_coded) and bool(_ONE_IS_A_FAILURE.fullmatch(title)),
            is_worded and bool(MODE.fullmatch(title)) and (is_plain_spoken or title not in ("mode", "fault_code")),
        )
        if any(reasons):
            ranked.append((reasons.index(True), column))
    return min(ranked, key=lambda each: each[0])[1] if ranked else None


def _tells_of_survivors(column: Column) -> bool:
    if not _MAY_SAY.fullmatch(words_of(column)):
        return False
    words = set(map(_plain, set(column.cells)))
    return any(_IN_SERVICE.fullmatch(word) or _sign_of_word(word) is Sign.SUSPENDED for word in words)


def _lists_modes(column: Column) -> bool:
    """As `failure` does when it names the part that failed, and is empty otherwise."""
    title = words_of(column)
    names = [cell for cell in set(column.cells) if not is_missing(cell) and not looks_numeric(cell)]
    has_other_words = any(_sign_of_word(_plain(name)) is Sign.UNKNOWN for name in names)
    if MODE.fullmatch(title):
        return True
    # Under 'failed', two words that fill the column are yes and no in a language that is not known.
    if _ASKS_YES_OR_NO.fullmatch(title) and len(set(map(_plain, column.cells))) == len(set(map(_plain, names))) == 2:
        return False
    return bool(_SAYS_FAILED.fullmatch(title)) and has_other_words


def _sign(cell: str, column: Column, options: HistoryOptions, lists_modes: bool) -> Sign:
    word = _plain(cell)
    title = words_of(column)
    if word in map(_plain, options.failed_words):
        return Sign.FAILED
    if word in map(_plain, options.replaced_words):
        return Sign.SUSPENDED
    if is_missing(cell):
        return Sign.RUNNING if lists_modes or _SAYS_FAILED.fullmatch(title) else Sign.BLANK
    sign = _sign_of_flag(_FLAGS[cell.casefold()], title) if cell.casefold() in _FLAGS else _sign_of_word(word)
    if lists_modes and sign is Sign.UNKNOWN:
        sign = Sign.RUNNING if _FLAGS.get(word) is False else Sign.FAILED
    is_overruled = {
        Sign.FAILED: options.failed_words,
        Sign.SUSPENDED: options.replaced_words,
        Sign.UNKNOWN: options.failed_words,
    }
    return Sign.RUNNING if is_overruled.get(sign) else sign


def _sign_of_flag(is_set: bool, title: str) -> Sign:
    """Programs disagree on what 1 means under `censor`."""
    if _SAYS_SUSPENDED.fullmatch(title):
        return Sign.SUSPENDED if is_set else Sign.FAILED
    if _SAYS_FAILED.fullmatch(title) or _ONE_IS_A_FAILURE.fullmatch(title):
        return Sign.FAILED if is_set else Sign.RUNNING
    return Sign.UNKNOWN


def _sign_of_word(word: str) -> Sign:
    return next((sign for pattern, sign in _SIGNS if pattern.search(word)), Sign.UNKNOWN)


def _says_only_censored(word: str) -> bool:
    return bool(_CENSORING.fullmatch(word)) or word in ("s", "c", "rc")


def _holds_flags(column: Column) -> bool:
    filled = {cell.casefold() for cell in set(column.cells) if not is_missing(cell)}
    return bool(filled) and filled <= _FLAGS.keys()


def _plain(cell: str) -> str:
    return re.sub(r"[\s_-]+", " ", cell.casefold()).strip()
