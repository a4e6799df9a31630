"""The whole analysis of a fleet's lives: fits by mode, spares, the replacement age, and the reasons for doubt."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.lifedata.competing import CompetingModes
from wearline.lifedata.figures import FittedMode, fit_mode
from wearline.lifedata.findings import Findings, ModeFigures
from wearline.lifedata.goodness import FEWEST_FAILURES_TO_TEST
from wearline.lifedata.replacement import Advice, Replacement, cheapest_replacement, relative_costs
from wearline.lifedata.sample import LifeSample
from wearline.lifedata.spares import LONGEST_PERIOD, Spares, forecast_spares, longest_period
from wearline.lifedata.weibull import DEFAULT_CONFIDENCE, WeibullFit
from wearline.wording import counted, quantity

UNKNOWN_MODE = "(not stated)"
OTHER_MODES = "(all others)"
_BY_MODES = "The modes differ in shape, so spares and costs follow their separate fits."
_MOST_MODES = 20
_FAILURES_AT_ONE_AGE = 4  # on average; so many suggest that the ages are those of inspections
_COST_CURVE_SHARES = (0.001, 0.99)  # of parts failed: the span of ages that is worth drawing
_COST_CURVE_POINTS = 80


@dataclass(frozen=True)
class Parts:
    """The lives to analyse. Each field has an entry for each part."""

    sample: LifeSample
    modes: Sequence[str | None]  # of the failures, where they are known
    running: Bools  # still in service; the other suspended parts were removed


def analyse_lives(
    parts: Parts, time_unit: str, period: float | None, failure_cost: float, confidence: float = DEFAULT_CONFIDENCE
) -> Findings:
    """Some part must have run for a while. Without a `period`, spares are not forecast.

    `failure_cost` is in planned replacements.
    """
    kept = ~parts.sample.failed_at_once
    sample = parts.sample.only(kept)
    labels = _mode_labels(parts)[kept]
    running_ages = parts.sample.ages[parts.running]

    overall = fit_mode(None, sample, confidence)
    modes = _fit_modes(sample, labels, confidence)
    law = _competing_fits(sample, labels, modes, confidence) or [overall]
    fits = [each.fit for each in law if each.fit]
    why_no_spares = _why_no_spares(fits, running_ages, period)
    spares = None
    if period and not why_no_spares:
        spares = forecast_spares(fits, running_ages, period, confidence)
    replacement = _replacement(law, failure_cost, confidence)
    cautions = [
        *_cautions_of_data(parts.sample, labels),
        *_cautions_of_fit(overall.figures, [each.figures for each in law]),
        *_cautions_of_reach(sample, running_ages, spares, replacement, time_unit),
    ]
    return Findings(
        time_unit=time_unit,
        confidence=confidence,
        failed=parts.sample.failures,
        removed=int((~parts.sample.failed & ~parts.running).sum()),
        running=len(running_ages),
        entered_late=int(sample.entered_late.sum()),
        in_interval=int(sample.in_interval.sum()),
        oldest_age=float(sample.ages.max()),
        overall=overall.figures,
        modes=tuple(each.figures for each in modes),
        spares=spares,
        why_no_spares=why_no_spares,
        replacement=replacement,
        cost_curve=_cost_curve(fits, failure_cost),
        cautions=tuple(cautions),
        notes=(_BY_MODES,) if len(law) > 1 else (),
    )


def _mode_labels(parts: Parts) -> np.ndarray:
    """Empty for a suspended part. Free text could give every failure a mode of its own, so rare ones are pooled."""
    failed = parts.sample.failed.tolist()
    counts = Counter(mode for mode, has_failed in zip(parts.modes, failed, strict=True) if has_failed and mode)
    label_of: dict[str | None, str] = {mode: mode for mode, _ in counts.most_common(_MOST_MODES)}
    label_of[None] = UNKNOWN_MODE
    labels = np.array([label_of.get(mode or None, OTHER_MODES) for mode in parts.modes], dtype=object)
    labels[~parts.sample.failed] = ""
    return labels


def _fit_modes(sample: LifeSample, labels: np.ndarray, confidence: float) -> list[FittedMode]:
    counts = Counter(labels[sample.failed].tolist())
    if len(counts) < 2:
        return []
    ranked = sorted(counts, key=lambda label: (-counts[label], label))
    return [fit_mode(label, sample.of_one_mode(labels == label), confidence) for label in ranked]


def _competing_fits(
    sample: LifeSample, labels: np.ndarray, modes: Sequence[FittedMode], confidence: float
) -> list[FittedMode]:
    """Fits that cover every failure between them. Empty unless two modes clearly differ in shape.

    Modes of one shape add up to one Weibull, which is fitted better as a whole.
    """
    fitted = [mode for mode in modes if mode.fit]
    shapes = [mode.figures.weibull.shape for mode in fitted if mode.figures.weibull]
    if not shapes or max(shape.low for shape in shapes) <= min(shape.high for shape in shapes):
        return []
    # The failures of modes that have no fit go with the commonest.
    commonest, *others = fitted
    of_others = np.isin(labels, np.array([mode.figures.mode for mode in others], dtype=object))
    rest = fit_mode(commonest.figures.mode, sample.of_one_mode(~of_others), confidence)
    return [rest, *others] if rest.fit else []


def _replacement(law: Sequence[FittedMode], failure_cost: float, confidence: float) -> Replacement | None:
    fits = [each.fit for each in law if each.fit]
    if not fits:
        return None
    replacement = cheapest_replacement(fits, failure_cost, confidence)
    is_poor = any(each.figures.weibull and each.figures.weibull.is_poor for each in law)
    if is_poor and replacement.advice is Advice.REPLACE:
        return replace(replacement, advice=Advice.UNSURE)
    return replacement


def _why_no_spares(fits: Sequence[WeibullFit], running_ages: Floats, period: float | None) -> str | None:
    if not len(running_ages):
        return "no part is still running"
    if not fits:
        return "there is no Weibull fit"
    if period is None:
        return "no period was given; say how far to look ahead with --period"
    if period > longest_period(fits):
        return f"the period is over {LONGEST_PERIOD} mean lives; give a shorter --period"
    return None


def _cost_curve(fits: Sequence[WeibullFit], failure_cost: float) -> tuple[tuple[float, float], ...]:
    if not fits:
        return ()
    law = CompetingModes.likeliest(fits)
    ages, costs = relative_costs(law, failure_cost)
    share_failed = -np.expm1(-law.hazard_to(ages))
    first, last = np.interp(_COST_CURVE_SHARES, share_failed.ravel(), ages.ravel())
    drawn = np.linspace(first, last, _COST_CURVE_POINTS)
    return tuple(zip(drawn.tolist(), np.interp(drawn, ages.ravel(), costs.ravel()).tolist(), strict=True))


def _cautions_of_data(sample: LifeSample, labels: np.ndarray) -> Iterator[str]:
    if at_once := int(sample.failed_at_once.sum()):
        yield f"{counted(at_once, 'failure')} at age 0 cannot be fitted. The figures are of parts that start to work."
    unnamed = int((labels == UNKNOWN_MODE).sum())
    if 0 < unnamed < (labels != "").sum():
        yield f"No mode is stated for {counted(unnamed, 'failure')}, so the named modes' lives may look too long."
    exact_ages = sample.ages[sample.failed & ~sample.in_interval]
    distinct = len(np.unique(exact_ages))
    if len(exact_ages) >= max(_FAILURES_AT_ONE_AGE * distinct, FEWEST_FAILURES_TO_TEST):
        yield (
            f"{len(exact_ages):,} failures fall on {counted(distinct, 'age')}. If they were found at inspections, "
            "lives look too long: add a column 'last seen good'."
        )


def _cautions_of_fit(overall: ModeFigures, law: Sequence[ModeFigures]) -> Iterator[str]:
    """`law` is what spares and costs follow: `overall` alone, or the fits of competing modes."""
    if overall.weibull is None:
        return
    if overall.failures < FEWEST_FAILURES_TO_TEST:
        yield (
            f"The fit rests on {overall.failures} failures, too few to check that a Weibull suits them. "
            "Go by the bounds."
        )
    if len(law) == 1:
        if overall.weibull.is_poor:
            yield (
                "The Weibull fit is poor, so its figures, the spares and the costs may be wrong beyond their bounds. "
                "Go by Kaplan-Meier, and look for failure modes or kinds of part that are mixed."
            )
        return
    if overall.weibull.is_poor:
        yield "One Weibull fits all the failures poorly. Go by Kaplan-Meier and by the fits of the modes."
    for mode in law:
        if mode.weibull and mode.weibull.is_poor:
            yield f"The fit of '{mode.mode}' is poor, so the spares and the costs may be wrong beyond their bounds."


def _cautions_of_reach(
    sample: LifeSample, running_ages: Floats, spares: Spares | None, replacement: Replacement | None, time_unit: str
) -> Iterator[str]:
    oldest = float(sample.ages.max())
    beyond = f"the oldest age seen, {quantity(oldest, time_unit)}, beyond which the fit cannot be checked"
    if spares and (passing := int((running_ages + spares.period > oldest).sum())):
        yield f"In the period, {passing:,} of the {counted(len(running_ages), 'running part')} would pass {beyond}."
    if replacement and replacement.age and replacement.age.value > oldest:
        yield f"The replacement age is past {beyond}."
