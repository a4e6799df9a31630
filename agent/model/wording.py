"""Rules and times in an engineer's words."""

import math
from collections import defaultdict
from collections.abc import Sequence

from agent.model.readings import Reading
from agent.model.rules import Rules


def number(value: float, digits: int = 3) -> str:
    """That many significant digits, but never fewer than the whole part has."""
    if value == 0 or not 1e-5 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def quantity(value: float, unit: str, digits: int = 3) -> str:
    return f"{number(value, digits)} {unit}".strip()


def condition(rules: Rules, pattern: int, signals: Sequence[Reading]) -> str:
    """A pattern as a sentence, with the bounds on one signal joined into a range."""
    cuts = rules.cuts
    by_signal: dict[int, list[tuple[float, bool]]] = defaultdict(list)
    for cut, wanted in rules.literals(pattern):
        by_signal[int(cuts.signal[cut])].append((float(cuts.level[cut]), wanted))
    clauses = []
    for index, tests in by_signal.items():
        signal = signals[index]
        if signal.categories:
            clauses += [
                f"{signal.label} is {'' if wanted else 'not '}{signal.categories[int(level)]}"
                for level, wanted in tests
            ]
            continue
        digits = _digits_to_tell_apart(cuts.level[cuts.signal == index].tolist())
        low = max((level for level, wanted in tests if wanted), default=None)
        high = min((level for level, wanted in tests if not wanted), default=None)
        if low is not None and high is not None:
            clauses.append(f"{signal.label} is {number(low, digits)} to {quantity(high, signal.unit, digits)}")
        elif low is not None:
            clauses.append(f"{signal.label} is at least {quantity(low, signal.unit, digits)}")
        elif high is not None:
            clauses.append(f"{signal.label} is below {quantity(high, signal.unit, digits)}")
    return " and ".join(clauses) or "always"


def _digits_to_tell_apart(levels: list[float]) -> int:
    return next((n for n in range(3, 8) if len({f"{level:.{n}g}" for level in levels}) == len(set(levels))), 8)
