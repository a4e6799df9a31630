"""What the operating model may learn from an observation: a new speed or load, but no damage."""

import numpy as np

from wearline.frozen import replace
from wearline.health import tuning
from wearline.health.baseline.groups import TEMPERATURE, SignalGroup
from wearline.health.baseline.operating_model import AT_ONCE, Cause, OperatingModel, first_model
from wearline.health.baseline.state import Baseline, Settling, Visit


def at_operating_point(
    group: SignalGroup, baseline: Baseline, visit: Visit, learns: bool
) -> tuple[Baseline, tuple[Cause, ...]]:
    """Moves the operating model to this observation, and teaches it. A rise that is already there is not taught."""
    model = baseline.operating
    if model is None:
        seen = baseline.window.median
        level = np.where(np.isnan(seen), visit.values, seen)
        model = first_model(group.causes, visit.point, level, max(baseline.record.slots, 1))
        return replace(baseline, operating=model) if model else baseline, ()

    model = model.moved_to(visit.point, visit.hours, max(visit.calendar_hours - visit.hours, 0.0))
    if model.wild_rows:
        return replace(baseline, operating=model), model.fit.causes[-1:]
    if baseline.is_frozen:
        return replace(baseline, operating=model), ()
    unmet = tuple(model.fit.unmet_causes(model.known_place))
    if group.name == TEMPERATURE and len(model.fit.places) > 1:
        settling = _settling(baseline.settling, model, unmet, visit.clock_hours)
        baseline = replace(baseline, settling=settling)
        if settling and not unmet:
            unmet = (settling.cause,)
    if unmet or learns:
        rise = np.nan_to_num(baseline.window.median - model.fit.level)
        if not unmet:
            is_above = baseline.range is not None and baseline.window.high > baseline.range.ceiling
            rise = np.where(is_above & baseline.learning.can_judge, rise, 0.0)
            if rise.any() and not baseline.rise and model.is_extrapolating:  # so much may be the model's own error
                rise = np.maximum(rise - group.doubt_factor * model.doubt, 0.0)
        model = replace(model, fit=model.fit.with_visit(model.known_place, visit.values - rise))
    return replace(baseline, operating=model), unmet if len(model.fit.places) > 1 else ()


def _settling(
    former: Settling | None, model: OperatingModel, unmet: tuple[Cause, ...], hours: float
) -> Settling | None:
    """For a running day, and only as long as the machine stays there."""
    if former and hours < former.until_hours and model.fit.is_near(model.known_place, former.cause, former.coordinate):
        return former
    for cause in unmet:
        if cause in AT_ONCE:
            return Settling(cause, model.known_place.item(model.fit.causes.index(cause)), hours + tuning.CALM_HOURS)
    return None
