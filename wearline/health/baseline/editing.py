"""What may happen to a baseline between observations: its signals change, or a user accepts the present state."""

import math

import numpy as np

from wearline.arrays import Floats, Singles
from wearline.frozen import replace
from wearline.health import tuning
from wearline.health.baseline.ceiling import UsualRange
from wearline.health.baseline.state import Baseline


def accepting(baseline: Baseline) -> Baseline:
    """The present level is normal too, with room for as much as it has lately swung above that."""
    assert baseline.range
    present = baseline.window.high
    top = present + math.log(tuning.WATCH_RATIO) / 2
    if baseline.rise:
        top = np.fmin(top, np.fmax(baseline.rise.peak, present))
    usual = baseline.range
    accepted = UsualRange(usual.bottom, np.fmax(usual.usual, present), np.fmax(usual.ceiling, top))
    rising_since = np.full_like(baseline.rising_since, np.nan)
    record = replace(baseline.record, accepted=accepted)
    return replace(baseline, record=record, range=accepted, rising_since=rising_since, rise=None)


def with_signals(baseline: Baseline, keys: tuple[str, ...]) -> Baseline:
    """Keeps what is known of the signals that stay. A new one is judged once it has been seen as long as they were."""
    if not set(keys) & set(baseline.keys):
        return Baseline.unseen(keys)
    sources = [baseline.keys.index(key) if key in baseline.keys else None for key in keys]
    return with_columns(baseline, keys, sources)


def with_columns(baseline: Baseline, keys: tuple[str, ...], sources: list[int | None]) -> Baseline:
    """`sources` gives, for each key, the former signal whose past it takes."""
    columns = [-1 if source is None else source for source in sources]

    def moved(values: Floats | Singles, missing: float = np.nan) -> Floats:
        filler = np.full((*values.shape[:-1], 1), missing)
        return np.asarray(np.concatenate([values, filler], axis=-1)[..., columns], np.float64)

    def moved_range(usual: UsualRange | None) -> UsualRange | None:
        return UsualRange(moved(usual.bottom), moved(usual.usual), moved(usual.ceiling)) if usual else None

    window = baseline.window
    record = baseline.record
    operating = baseline.operating
    if operating:
        fit = operating.fit
        expected = fit.expected(fit.places)[:, np.newaxis]
        fit = replace(fit, offsets=moved(fit.offsets - expected, 0.0) + expected, level=moved(fit.level))
        operating = replace(operating, fit=fit)
    return replace(
        baseline,
        keys=keys,
        window=replace(window, values=moved(window.values), counts=moved(window.counts, 0.0)),
        record=replace(
            record,
            highs=moved(record.highs).astype(np.float32),
            means=moved(record.means).astype(np.float32),
            learnt_high=moved(record.learnt_high),
            bottom=moved(record.bottom),
            accepted=moved_range(record.accepted),
        ),
        rising_since=moved(baseline.rising_since),
        range=moved_range(baseline.range),
        operating=operating,
        rise=replace(baseline.rise, peak=moved(baseline.rise.peak)) if baseline.rise else None,
    )
