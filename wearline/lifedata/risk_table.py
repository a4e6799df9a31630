"""How many parts failed, and how many were at risk, at each age of failure.

Failures known only to an interval are shared out over the spans in which they can lie, by Turnbull's
self-consistent estimate (1976), with Frydman's spans for late entry (1994). With exact ages this is plain counting.

At a tie, a part suspended at the age of a failure was at risk of it, and a part that entered at that age was not.
"""

from dataclasses import dataclass

import numpy as np

from wearline.arrays import Floats, Ints
from wearline.lifedata.sample import LifeSample

_MOST_ROUNDS = 5000
_SETTLED = 1e-8  # change of the curve in one round
_HIGHEST_HAZARD = 1 - 1e-9  # while sharing out, so that later spans keep a chance
_TINY = 1e-200


@dataclass(frozen=True)
class RiskTable:
    """Each array has an entry for each span in which failures may lie, by rising age."""

    ages: Floats  # at the span's end
    failures: Floats
    at_risk: Floats
    is_counted: bool  # False if some failures had to be shared out


def risk_table(sample: LifeSample) -> RiskTable:
    # Ages become places on a line: 2k is the k-th distinct age itself, and 2k + 1 the gap after it.
    distinct = np.unique(np.concatenate([sample.entries, sample.last_good, sample.ages]))
    is_exact = sample.failed & ~sample.in_interval
    earliest = 2 * np.searchsorted(distinct, sample.last_good) + ~is_exact
    latest = 2 * np.searchsorted(distinct, sample.ages)[sample.failed]
    watched_from = 2 * np.searchsorted(distinct, sample.entries) + sample.entered_late

    starts, ends = _innermost_spans(earliest, np.concatenate([latest, watched_from[sample.entered_late] - 1]))
    first_spans = np.searchsorted(starts, earliest[sample.failed])
    after_spans = np.searchsorted(ends, latest, side="right")
    entered = np.searchsorted(np.sort(watched_from), starts, side="right")
    suspended = np.searchsorted(np.sort(earliest[~sample.failed]), starts, side="right")
    watched = (entered - suspended).astype(np.float64)  # with those that have failed

    failures = _shared_out(first_spans, after_spans, watched)
    is_counted = bool((after_spans - first_spans == 1).all())
    kept = failures > 0
    return RiskTable(distinct[ends // 2][kept], failures[kept], _at_risk(watched, failures)[kept], is_counted)


def parts_at_risk(sample: LifeSample, ages: Floats) -> Ints:
    """How many had entered, and were not yet suspended or found failed, just after each of these ages."""
    entered = np.searchsorted(np.sort(sample.entries), ages, side="right")
    return np.asarray(entered - np.searchsorted(np.sort(sample.ages), ages, side="right"))


def _innermost_spans(openings: Ints, closings: Ints) -> tuple[Ints, Ints]:
    """Each closing that directly follows an opening, with that opening."""
    openings = np.unique(openings)
    closings = np.unique(closings)
    opened = np.searchsorted(openings, closings, side="right")
    follows_an_opening = np.diff(opened, prepend=0) > 0
    return openings[opened[follows_an_opening] - 1], closings[follows_an_opening]


def _at_risk(watched: Floats, failures: Floats) -> Floats:
    failed_before = np.cumsum(failures) - failures
    return np.asarray(np.maximum(watched - failed_before, failures))


def _shared_out(first_spans: Ints, after_spans: Ints, watched: Floats) -> Floats:
    """The failures in each span. Each failure lies in one of those from its first to before its `after`."""
    spans = len(watched)
    is_placed = after_spans - first_spans == 1
    placed = np.bincount(first_spans[is_placed], minlength=spans).astype(np.float64)
    if is_placed.all():
        return placed
    ranges, counts = np.unique(np.column_stack([first_spans, after_spans])[~is_placed], axis=0, return_counts=True)
    firsts, afters = ranges.T
    survival = np.linspace(1, 0, spans + 1)  # before each span, and after the last
    failures = placed
    for _ in range(_MOST_ROUNDS):
        claims = counts / np.maximum(survival[firsts] - survival[afters], _TINY)
        opening_and_closing = np.bincount(firsts, claims, spans + 1) - np.bincount(afters, claims, spans + 1)
        claims_on_span = np.maximum(np.cumsum(opening_and_closing)[:-1], 0.0)
        failures = placed - np.diff(survival) * claims_on_span
        hazards = failures / np.maximum(_at_risk(watched, failures), _TINY)
        former = survival
        survival = np.concatenate([[1.0], np.cumprod(1 - np.minimum(hazards, _HIGHEST_HAZARD))])
        if np.abs(survival - former).max() < _SETTLED:
            break
    return np.asarray(failures)
