"""What the gateway would have said over one unit's life, beside what happened."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from model_export.histories.fleet import Fleet, History
from model_export.prediction import verdicts
from wearline.arrays import Bools, Floats
from wearline.model.curves import Curve
from wearline.model.model import Model
from wearline.parallel import parallel_map
from wearline.progress import Progress
from wearline.statuses import Alarm

_CURVES_KEPT_AT = np.array([0.25, 0.6, 0.9])  # of the way through a history


@dataclass(frozen=True)
class Trace:
    """The arrays have an entry for each observation that got a prognosis."""

    unit: str
    life: float
    failed: bool
    planning_time: float
    horizon: float
    ages: Floats
    mean: Floats
    capped_mean: Floats  # of min(RUL, horizon)
    median: Floats
    low: Floats
    high: Floats
    failure_chance: Floats
    first_act: float | None = None  # the age at which the alarm first said `act`
    curves: tuple[tuple[float, Curve], ...] = ()  # a few, each with its age
    unanswered: int = 0  # observations with a bad signal
    mode: str | None = None  # how it failed
    likely_modes: tuple[str | None, ...] = ()
    own_act: float | None = None  # as `first_act`, by the judgement without a model
    has_vibration: bool = False
    is_sound: Bools | None = None  # None unless the model has two stages
    is_unconfirmed: Bools | None = None  # the rows at which the model may not raise its alarm

    @property
    def left(self) -> Floats:
        """The true remaining life; of a suspended unit, the least that it can have been."""
        return self.life - self.ages

    @property
    def counted_down(self) -> Bools:
        """The rows over which the figure should fall: with two stages those of the damage, and else all."""
        return np.ones(len(self.ages), bool) if self.is_sound is None else ~self.is_sound

    def first_acts(self, risks: Floats, in_sound_stage: bool = False) -> Floats:
        """For each risk, the first age in that stage at which the model would say `act`. Infinite for never."""
        is_sound = np.zeros(len(self.ages), bool) if self.is_sound is None else self.is_sound
        may_act = is_sound == in_sound_stage
        if self.is_unconfirmed is not None:
            may_act &= ~self.is_unconfirmed
        highest_yet = np.maximum.accumulate(self.failure_chance[may_act])
        return np.asarray(np.append(self.ages[may_act], math.inf)[highest_yet.searchsorted(risks)])

    @property
    def warning(self) -> float | None:
        """From the first `act` to the failure. An alarm at the failure itself is none."""
        if self.failed and self.first_act is not None and self.first_act < self.life:
            return self.life - self.first_act
        return None


def trace_unit(model: Model, history: History, horizon: float = math.inf) -> Trace:
    kept = set((_CURVES_KEPT_AT * len(history.ages)).astype(int).tolist())
    rows = []
    curves = []
    modes = []
    flags = []
    acts = []
    own_acts = []
    for row, (age, verdict) in enumerate(zip(history.ages.tolist(), verdicts(model, history), strict=True)):
        prognosis = verdict.prognosis
        if prognosis.alarm is Alarm.ACT:
            acts.append(age)
        if verdict.own_alarm is Alarm.ACT:
            own_acts.append(age)
        if prognosis.curve is None:
            continue
        capped = prognosis.curve.mean(horizon) if horizon < math.inf else prognosis.rul_mean
        interval = (prognosis.rul_low, prognosis.rul_high)
        rows.append((age, prognosis.rul_mean, capped, prognosis.rul_median, *interval, prognosis.failure_chance))
        modes.append(prognosis.mode)
        condition = verdict.condition
        flags.append((condition is not None, bool(condition and condition.course), verdict.is_unconfirmed))
        if row in kept:
            curves.append((age, prognosis.curve))
    ages, mean, capped_mean, median, low, high, chance = np.array(rows, np.float64).reshape(-1, 7).T
    has_vibration, is_damaged, is_unconfirmed = np.array(flags, bool).reshape(-1, 3).T
    return Trace(
        unit=history.name,
        life=history.life,
        failed=history.failed,
        planning_time=model.planning_time,
        horizon=horizon,
        ages=ages,
        mean=mean,
        capped_mean=capped_mean,
        median=median,
        low=low,
        high=high,
        failure_chance=chance,
        first_act=min(acts, default=None),
        curves=tuple(curves),
        unanswered=len(history.ages) - len(rows),
        mode=history.mode,
        likely_modes=tuple(modes),
        own_act=min(own_acts, default=None),
        has_vibration=bool(has_vibration.any()),
        is_sound=has_vibration & ~is_damaged if model.stages else None,
        is_unconfirmed=is_unconfirmed,
    )


def trace_fleet(model: Model, fleet: Fleet, horizon: float = math.inf) -> list[Trace]:
    traces = []
    with Progress(f"Test units through {model.method}", len(fleet.histories)) as progress:
        for trace in parallel_map(partial(trace_unit, model, horizon=horizon), fleet.histories):
            traces.append(trace)
            progress.advance()
    return traces
