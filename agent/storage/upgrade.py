"""Brings a machine's state from releases 0.1 and 0.2 into today's form.

Release 0.2 pooled the axes of each measure. Its baseline, standing alarm and onset are carried over under the pooled
names as soon as the state is read. Once the history is at hand, it tells how each axis stood beside the pooled value.
"""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from wearline.arrays import Floats, Shorts
from wearline.codec import decode, encode
from wearline.frozen import replace
from wearline.health import tuning
from wearline.health.baseline.ceiling import Record, UsualRange
from wearline.health.baseline.editing import with_columns
from wearline.health.baseline.groups import CURRENT, TEMPERATURE, VIBRATION, SignalGroup
from wearline.health.baseline.learning import YOUNG_OBSERVATIONS, Learning
from wearline.health.baseline.levels import pooled
from wearline.health.baseline.operating_model import Cause, Fit, OperatingModel
from wearline.health.baseline.smoothing import Moment, Window
from wearline.health.baseline.state import Baseline, Rise
from wearline.health.config import HealthConfig
from wearline.health.detectors.bearing_lines import BEARING_LINES, Sightings
from wearline.health.detectors.condition import CONDITION
from wearline.health.detectors.limits import LIMITS, Breach, Limits, LimitState
from wearline.health.detectors.model import MODEL
from wearline.health.detectors.repair import REPAIR
from wearline.health.detectors.rise import VIBRATION_RISE, RiseState
from wearline.health.detectors.zone import ZONE
from wearline.health.gate.admission import GateState
from wearline.health.gate.clock import Clock
from wearline.health.gate.running import RunningState
from wearline.health.persistence import Spell
from wearline.health.state import DetectorStates, Health
from wearline.model.trail import Trail
from wearline.model.update import State
from wearline.readings import Observation
from wearline.statuses import Alarm, Stage, highest

Plain = dict[str, Any]

# How release 0.2 stored a logarithm in 16 bits. 0 was missing.
_CODE_STEP = 0.001
_LOWEST_CODE = -20.0
_NEW_DETECTORS = (TEMPERATURE, CURRENT)
_MOST_VISITS = 30.0  # that release 0.2 remembered of a speed or a load
_HIGH_SHARE = 0.98  # of the history's rows: about where the highest of 64 lies


def in_present_form(plain: Plain) -> Plain:
    if "unit" in plain:
        return _from_0_1(plain)
    if "motion" in plain:
        try:
            health = _health_of_0_2(plain["health"], plain["motion"])
        except (KeyError, TypeError, IndexError) as error:
            raise ValueError(f"the state of release 0.2 lacks {error}") from None
        kept = {name: value for name, value in plain.items() if name != "motion"}
        return kept | {"health": encode(health), "keeps_guessed_class": True}
    return plain


def _from_0_1(plain: Plain) -> Plain:
    """It kept the model's state, a baseline of the first snapshots and an unconfirmed alarm."""
    kept = {name: value for name, value in plain.items() if name not in ("unit", "baseline", "candidate_alarm")}
    health = Health().with_model_state(decode(State, plain["unit"])) if plain.get("model_id") else Health()
    return kept | {"health": encode(health), "lacks_baseline": True, "keeps_guessed_class": True}


def _health_of_0_2(health: Plain, motion: Plain) -> Health:
    model_state = decode(State, health["unit"])
    alarms = [model_state.alarm]
    detectors = DetectorStates(outdated=_NEW_DETECTORS)
    if model_state.memory or model_state.age is not None or model_state.alarm is not Alarm.OK:
        detectors = detectors.with_state(MODEL, model_state)

    if held := health["breaches"]["held"]:
        breach = Breach(Alarm(held["alarm"]), held["value"], held["limit"], held["age"])
        limit = LimitState(held=breach, since=Spell(observations=health["breaches"]["since_held"]))
        if held["reading"] is None:
            detectors = detectors.with_state(ZONE, limit)
        else:
            detectors = detectors.with_state(LIMITS, Limits({held["reading"]: limit}))
        alarms.append(breach.alarm)

    stage = onset_age = likely_part = None
    if sightings := health.get("sightings"):
        lines = _lines_of_0_2(sightings)
        detectors = detectors.with_state(BEARING_LINES, lines)
        if lines.fault:
            stage, onset_age, likely_part = Stage.DAMAGED, lines.fault.onset_age, lines.fault.sighting.part
            alarms.append(Alarm.WATCH)
    if wear := health["wear"]:
        baseline = _baseline_of_0_2(wear)
        detectors = detectors.with_state(VIBRATION_RISE, RiseState(baseline))
        detectors = detectors.with_state(CONDITION, decode(Trail, wear["trail"]))
        stage = stage or (Stage.SOUND if wear["has_learnt"] else Stage.LEARNING)
        if baseline.rise:
            stage, onset_age = Stage.DAMAGED, baseline.rise.onset.age
            alarms.append(baseline.rise.alarm)

    is_stopped = health["run"]["is_stopped"]
    running = RunningState(
        is_idle=is_stopped,
        rest_level=motion["floor"],
        running_level=motion["running_level"],
        first_level=motion.get("first_level"),
        has_run=motion["has_run"],
        top_speed=motion["top_speed"],
    )
    gate = GateState(running, Clock(has_stopped=is_stopped))
    return Health(gate, detectors, None, highest(*alarms), stage, onset_age, likely_part and likely_part.value)


def _lines_of_0_2(sightings: Plain) -> Sightings:
    kept = {name: value for name, value in sightings.items() if name != "culprit"}
    if culprit := sightings["culprit"]:
        unseen = encode(Spell(observations=culprit["unseen"]))
        kept["fault"] = {"sighting": culprit["sighting"], "onset_age": culprit["onset_age"], "unseen": unseen}
    return decode(Sightings, kept)


def _baseline_of_0_2(wear: Plain) -> Baseline:
    """One that had not finished learning starts afresh, as it had fewer than ten observations."""
    keys = tuple(wear["keys"])
    baseline = Baseline.unseen(keys)
    if not wear["has_learnt"]:
        return baseline

    window = Window.empty(len(keys))
    times = _floats(wear["window"]["times"]).tolist()
    for logs, (age, wall_s) in zip(_floats(wear["window"]["logs"]), times, strict=True):
        window = window.with_row(logs, _moment(age, wall_s), None)
    record = _record_of_0_2(wear["baseline"])
    rise = None
    if damage := wear["evidence"]["damage"]:
        onset = Moment(damage["onset_age"], damage["onset_wall_s"])
        rise = Rise(Alarm(damage["alarm"]), onset, record.slots, _floats(damage["highest"]))
    return replace(
        baseline,
        window=window,
        record=record,
        rising_since=np.vstack([_floats(wear["evidence"]["rising_since"]), np.full(len(keys), record.slots)]),
        learning=Learning(
            min(wear["baseline"]["count"], YOUNG_OBSERVATIONS), can_judge=True, is_done=True, has_run_enough=True
        ),
        range=record.usual_range(has_calendar=True),
        operating=_operating_model_of_0_2(wear["points"], window.median),
        rise=rise,
    )


def _record_of_0_2(baseline: Plain) -> Record:
    """Its sample of up to 64 rows was spread evenly over the sound life. All of it counts as learnt."""
    sample = baseline["sample"]
    codes: Shorts = decode(Shorts, sample["codes"])
    rows = np.where(codes > 0, codes * _CODE_STEP + _LOWEST_CODE, np.nan)
    record = Record.empty(rows.shape[1])
    for row in (*rows, rows[-1]):  # the newest block is never counted, so the last row comes twice
        record = record.with_slot(row, is_learning=True)
    stride = baseline["stride"]
    record = replace(
        record, slots=record.slots * stride, block_slots=record.block_slots * stride, learnt_slots=record.slots * stride
    )
    record = record.with_learning_noted()
    if sample["accepted"] is None and sample["forgiven"] is None:
        return record
    missing = np.full(rows.shape[1], np.nan)
    accepted = missing if sample["accepted"] is None else _floats(sample["accepted"])
    # A forgiven level was the threshold of the alarm, and not the top of the range.
    forgiven = missing if sample["forgiven"] is None else _floats(sample["forgiven"]) - math.log(tuning.WATCH_RATIO)
    ceiling = np.fmax(accepted + math.log(tuning.WATCH_RATIO) / 2, forgiven)
    return replace(record, accepted=UsualRange(missing, accepted, ceiling))


def _operating_model_of_0_2(points: Plain, level: Floats) -> OperatingModel | None:
    """It had offsets for each speed and for each load, measured from the first of each."""
    speeds, loads = (_floats(points[name]["centres"]) for name in ("speeds", "loads"))
    if not (len(speeds) or len(loads)):
        return None
    coordinates = (np.log(np.maximum(speeds, math.ulp(1.0))), np.abs(loads))
    origin = np.array([each[0] if len(each) else 0.0 for each in coordinates])
    place = np.full(2, np.nan)
    places, visits, offsets = [origin], [_MOST_VISITS], [np.zeros(len(level))]
    for column, name in enumerate(("speeds", "loads")):
        known = zip(coordinates[column], _floats(points[name]["visits"]), _floats(points[name]["offsets"]), strict=True)
        for coordinate, count, offset in list(known)[1:]:
            if count:
                places.append(np.where(np.arange(2) == column, coordinate, origin))
                visits.append(min(count, _MOST_VISITS))
                offsets.append(offset)
        if len(coordinates[column]):
            place[column] = coordinates[column][points[name]["present"]]
    fit = Fit((Cause.SPEED, Cause.LOAD), origin, np.array(places), np.array(visits), np.array(offsets), level)
    return OperatingModel(place, fit)


def with_axes_told_apart(health: Health, config: HealthConfig, history: Sequence[Observation]) -> Health:
    """Does nothing to a baseline that has its own axes already."""
    group = config.groups.get(VIBRATION)
    detectors = health.detectors
    if group and (state := detectors.of(VIBRATION_RISE)):
        detectors = detectors.with_state(
            VIBRATION_RISE, RiseState(_by_axis(state.baseline, group, history), state.question)
        )
    if group and (former := detectors.of(REPAIR)) and VIBRATION in former.baselines:
        baselines = former.baselines | {VIBRATION: _by_axis(former.baselines[VIBRATION], group, history)}
        detectors = detectors.with_state(REPAIR, replace(former, baselines=baselines))
    return replace(health, detectors=detectors)


def _by_axis(pooled_baseline: Baseline, group: SignalGroup, history: Sequence[Observation]) -> Baseline:
    keys = pooled_baseline.keys
    sources = [keys.index(signal.measure) if signal.measure in keys else None for signal in group.signals]
    if pooled_baseline.range is None or all(source is None for source in sources):
        return pooled_baseline
    baseline = with_columns(pooled_baseline, group.keys, sources)
    assert baseline.range

    running = [observation for observation in history if observation.fault is None]
    axes = np.array([group.scaled(observation.values) for observation in running]).reshape(-1, len(group.keys))
    together = np.full_like(axes, np.nan)
    for number, signal in enumerate(group.signals):
        siblings = [other for other, each in enumerate(group.signals) if each.measure == signal.measure]
        together[:, number] = [pooled(row) for row in axes[:, siblings].tolist()]
    onset_age = baseline.rise.onset.age if baseline.rise else math.inf
    is_sound = np.array([observation.age <= onset_age for observation in running], bool)
    usual = _beside_pooled(axes[is_sound], together[is_sound], 1 / 2)
    top = _beside_pooled(axes[is_sound], together[is_sound], _HIGH_SHARE)
    present = _beside_pooled(axes[-tuning.VOTERS :], together[-tuning.VOTERS :], 1 / 2)

    record = baseline.record
    accepted = record.accepted
    if accepted:
        accepted = UsualRange(accepted.bottom, accepted.usual + present, accepted.ceiling + np.maximum(present, top))
    highs = (record.highs + top).astype(np.float32)
    means = (record.means + usual).astype(np.float32)
    record = replace(
        record,
        highs=highs,
        means=means,
        bottom=record.bottom + usual,
        learnt_high=record.learnt_high + top,
        accepted=accepted,
    )
    operating = baseline.operating
    if operating:
        operating = replace(operating, fit=replace(operating.fit, level=baseline.range.usual + usual))
    return replace(
        baseline,
        window=replace(baseline.window, values=baseline.window.values + present),
        record=record,
        range=record.usual_range(has_calendar=True),
        operating=operating,
        rise=baseline.rise and replace(baseline.rise, peak=baseline.rise.peak + present),
    )


def _beside_pooled(axes: Floats, together: Floats, share: float) -> Floats:
    """How far a quantile of each axis lies from that of its measure. 0 where the history does not tell."""
    if not len(axes):
        return np.zeros(axes.shape[1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of a signal that has never come
        return np.asarray(np.nan_to_num(np.nanquantile(axes, share, axis=0) - np.nanquantile(together, share, axis=0)))


def _floats(plain: Plain) -> Floats:
    values: Floats = decode(Floats, plain)
    return values


def _moment(age: float, wall_s: float) -> Moment:
    return Moment(age, None if math.isnan(wall_s) else wall_s)
