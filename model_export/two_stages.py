"""Learns the two stages of a fleet that stays flat and then fails, from the judgement without a model."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from model_export.histories.fleet import Fleet, History
from model_export.prediction import WITHOUT_ZONES, judged_history
from model_export.refitting import DamagedStage, damaged_stage, fit_end
from wearline.arrays import Bools, Floats
from wearline.health.config import HealthConfig
from wearline.model.passage import FITTED_LAW, PassageLaw
from wearline.model.stages import Onsets, Stages

_MOST_CREEP = math.log(1.3)  # of the level, over the middle of the sound stage
_MIDDLE = (0.2, 0.8)
_LEAST_SOUND_SHARE = 0.1  # of a life
_FAILURES_TO_TELL = 6  # that a fleet wears gradually
_DURATIONS = 8
_USUAL_ONSET_SPREAD = 0.5
_ONSET_SPREAD_WEIGHT = 2.0  # in units
_FAILURES_FOR_HALF_A_SAY = 14


@dataclass(frozen=True)
class _Life:
    """A history as the judgement without a model saw it."""

    sound_until: float  # the age at which its last damage was noticed, or else its life
    ends_damaged: bool
    sound_levels: Floats  # in order of age
    damage: DamagedStage | None
    level_keys: tuple[str, ...]


@dataclass(frozen=True)
class _Recorded:
    """A history that can be a cache's key."""

    digest: bytes
    health_config: HealthConfig = field(compare=False)
    history: History = field(compare=False)


def fit_stages(fleet: Fleet, usual: PassageLaw = FITTED_LAW) -> Stages | None:
    """None unless most failed units stayed flat and then showed damage."""
    measured = fleet.readings[: len(fleet.readings) - fleet.covariates]
    health_config = HealthConfig(measured, fleet.time_unit, fleet.recipe, WITHOUT_ZONES)
    if not any(signal.is_level for signal in health_config.signals.vibration):
        return None
    lives = [_judged(_recorded(health_config, history)) for history in fleet.histories]
    failures = [life for life, failed in zip(lives, fleet.failed, strict=True) if failed]
    lengths = fleet.lives[fleet.failed]
    damaged = [life.damage for life in failures if life.damage]
    if not (damaged and _has_two_stages(failures, lengths)):
        return None

    sound_until = np.array([life.sound_until for life in lives])
    has_ended = fleet.failed | np.array([life.ends_damaged for life in lives])
    durations = np.quantile(lengths - sound_until[fleet.failed], (np.arange(_DURATIONS) + 0.5) / _DURATIONS)
    levels = [float(np.median(life.sound_levels)) for life in lives if len(life.sound_levels)]
    further_failures = len(failures) - 1
    return Stages(
        onsets=Onsets(*_log_logistic(sound_until[sound_until > 0], has_ended[sound_until > 0]), durations),
        law=None,
        by_since=None,
        by_level=None,
        level_keys=next(life.level_keys for life in failures if life.ends_damaged),
        quietest=min(levels),
        loudest=max(levels),
        estimator_share=further_failures / (further_failures + _FAILURES_FOR_HALF_A_SAY),
        end=fit_end(damaged, usual),
    )


def _recorded(health_config: HealthConfig, history: History) -> _Recorded:
    facts = (
        health_config.readings,
        health_config.time_unit,
        health_config.recipe,
        history.life,
        history.faults,
        history.first_start,
    )
    content = repr((facts, history.speeds)).encode() + history.ages.tobytes() + history.values.tobytes()
    if history.dates_s is not None:
        content += history.dates_s.tobytes()
    return _Recorded(hashlib.sha256(content).digest(), health_config, history)


@lru_cache(maxsize=128)  # every fold and method asks for the same units again
def _judged(recorded: _Recorded) -> _Life:
    history = recorded.history
    verdicts = judged_history(recorded.health_config, history)
    seen = [(age, each.condition) for age, each in zip(history.ages.tolist(), verdicts, strict=True) if each.condition]
    sound = [row for row, (_, condition) in enumerate(seen) if not condition.course]
    ends_damaged = bool(sound) and sound[-1] < len(seen) - 1
    levels = np.array([seen[row][1].level for row in sound])
    return _Life(
        sound_until=seen[sound[-1] + 1][0] if ends_damaged else history.life,
        ends_damaged=ends_damaged,
        sound_levels=levels[~np.isnan(levels)],
        damage=damaged_stage(seen, history.life),
        level_keys=seen[0][1].level_keys if seen else (),
    )


def _has_two_stages(failures: Sequence[_Life], lengths: Floats) -> bool:
    creeps = []
    sound_shares = []
    for life, length in zip(failures, lengths.tolist(), strict=True):
        if life.ends_damaged and len(life.sound_levels):
            early, late = (life.sound_levels[int(share * len(life.sound_levels))] for share in _MIDDLE)
            creeps.append(late - early)
            sound_shares.append(life.sound_until / length)
    if not creeps or 2 * len(creeps) < len(failures):
        return False
    if len(failures) < _FAILURES_TO_TELL:
        # One flat life is enough: a method that has seen so few would do worse than the trend alone.
        return bool(min(creeps) <= _MOST_CREEP)
    return bool(np.median(creeps) <= _MOST_CREEP and np.median(sound_shares) >= _LEAST_SOUND_SHARE)


def _log_logistic(ages: Floats, has_ended: Bools) -> tuple[float, float]:
    """The likeliest median and spread, on a grid. The spread is drawn toward a usual one, so one unit will do."""
    logs = np.log(ages)
    centres, spreads = np.meshgrid(np.linspace(logs.min() - 1, logs.max() + 2, 241), np.geomspace(0.02, 2, 61))
    likelihood = -_ONSET_SPREAD_WEIGHT * (np.log(spreads) + _USUAL_ONSET_SPREAD / spreads)
    for log_age, ended in zip(logs, has_ended, strict=True):
        log_odds = (log_age - centres) / spreads
        log_survival = -np.logaddexp(0, log_odds)
        likelihood += log_odds + 2 * log_survival - np.log(spreads) if ended else log_survival
    best = likelihood.argmax()
    return math.exp(centres.flat[best]), float(spreads.flat[best])
