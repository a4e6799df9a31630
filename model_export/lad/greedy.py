"""Greedy generation of pure patterns on packed bit sets."""

import numpy as np

from agent.progress import Progress
from firmware_bridge.arrays import Bools, Floats, Words
from model_export.lad.bitsets import Literals, Pattern, size


def greedy_patterns(own: Literals, others: Literals, progress: Progress) -> list[Pattern]:
    """Patterns that cover rows of `own` and none of `others`, until every row that can be covered is.

    A row that is identical to one of the other class cannot be, and is passed over.
    """
    patterns = []
    waiting = own.everything
    own_by_word, others_by_word = np.ascontiguousarray(own.rows.T), np.ascontiguousarray(others.rows.T)
    while waiting.any():
        before = size(waiting)
        pattern, rows, pure = _grow(own_by_word, waiting, others_by_word, others.everything)
        if pure:
            pattern = _make_prime(pattern, others)
            patterns.append(pattern)
            rows = own.cover(pattern)
        waiting = waiting & ~rows
        progress.advance(before - size(waiting))
    return patterns


def _grow(own: Words, wanted: Words, others: Words, opposed: Words) -> tuple[Pattern, Words, bool]:
    """Adds the literal with the best information gain until no opposed row is left, or no literal helps."""
    pattern: list[int] = []
    while opposed.any():
        kept, against = _counts(own, wanted), _counts(others, opposed)
        useful: Bools = (kept > 0) & (against < size(opposed))
        if not useful.any():
            return tuple(pattern), wanted, False
        purity = size(wanted) / (size(wanted) + size(opposed))
        gain = kept * np.log(np.maximum(kept, 1) / np.maximum(kept + against, 1) / purity)
        best = int(np.argmax(np.where(useful, gain, -np.inf)))
        pattern.append(best)
        wanted, opposed = wanted & own[:, best], opposed & others[:, best]
    return tuple(pattern), wanted, True


def _counts(by_word: Words, rows: Words) -> Floats:
    """How many of `rows` each literal keeps. Only words that hold one of them are read."""
    words = np.flatnonzero(rows)
    block = by_word[words]
    block &= rows[words, np.newaxis]
    return np.asarray(np.bitwise_count(block).sum(axis=0, dtype=np.uint32), np.float64)


def _make_prime(pattern: Pattern, others: Literals) -> Pattern:
    """Drops each literal that later ones have made needless."""
    for literal in pattern:
        shorter = tuple(kept for kept in pattern if kept != literal)
        if not others.cover(shorter).any():
            pattern = shorter
    return tuple(sorted(pattern))
