"""The remaining life without a model: the time until a rising vibration or temperature reaches its end level."""

import math
from dataclasses import dataclass

import numpy as np

from wearline.frozen import replace
from wearline.health import tuning
from wearline.health.baseline.ends import OVERALL, Track, tracks_of
from wearline.health.baseline.groups import TEMPERATURE, VIBRATION, SignalGroup
from wearline.health.baseline.levels import level_of
from wearline.health.baseline.state import Baseline
from wearline.health.config import HealthConfig
from wearline.health.detectors.rise import schedule_of
from wearline.health.detectors.rise_words import of_projection
from wearline.health.finding import Concern, Detector, Finding, Findings, Projection
from wearline.health.gate.admission import Admitted
from wearline.model.curves import NO_LIFE
from wearline.model.passage import Climb, Countdown, Prior
from wearline.model.update import Prognosis
from wearline.statuses import Alarm, Status, Trend

_INTERVAL = (0.05, 0.5, 0.95)
_STANDING_REASON = "it has passed its end level"


@dataclass(frozen=True)
class Progress:
    """Of one track, while it is followed."""

    climb: Climb
    step_rise: float  # at its last clear step upward
    step_age: float
    stall_age: float  # from which it counts as no longer rising, unless it makes another
    stated_end: float | None = None  # that the next two hold for
    countdown: Countdown | None = None
    has_passed: bool = False  # lastingly, which nothing takes back
    look_again_age: float | None = None  # while it is stalled


@dataclass(frozen=True)
class Forecasts:
    by_group: dict[str, dict[str, Progress]]  # and by track


@dataclass(frozen=True)
class _Candidate:
    group: SignalGroup
    baseline: Baseline
    track: Track
    progress: Progress

    @property
    def trend(self) -> Trend:
        if self.progress.has_passed:
            return Trend.PAST_END
        if self.progress.look_again_age is None or self.distance <= 0:
            return Trend.RISING
        return Trend.STALLED

    @property
    def distance(self) -> float:
        assert self.track.end is not None
        return self.track.end - self.track.rise

    @property
    def urgency(self) -> tuple[float, float]:
        """The least is the most urgent."""
        if self.trend is Trend.PAST_END:
            return -1.0, self.distance
        if self.trend is Trend.STALLED:
            return math.inf, self.distance
        assert self.progress.countdown
        return self.progress.countdown.time, 0.0


def _step(
    config: HealthConfig, state: Forecasts | None, admitted: Admitted, earlier: Findings
) -> tuple[Forecasts | None, Finding | None]:
    by_group: dict[str, dict[str, Progress]] = {}
    candidates = []
    for name in (VIBRATION, TEMPERATURE):
        followed = earlier[name].followed if name in earlier else None
        if followed is None or not _may_count(config, name, followed.baseline):
            continue
        former = state.by_group.get(name, {}) if state else {}
        if admitted.fault or followed.unmet or followed.baseline.window.interval <= 0:
            by_group[name] = former
            continue
        own = by_group[name] = {}
        group = config.groups[name]
        for track in _followed_tracks(config, admitted, group, followed.baseline, former):
            own[track.key] = _progress(config, admitted, followed.baseline, track, former.get(track.key))
            if track.end is not None:
                candidates.append(_Candidate(group, followed.baseline, track, own[track.key]))
    if not any(by_group.values()):
        return None, None

    finding = Finding(Concern.VIBRATION)
    if overall := by_group.get(VIBRATION, {}).get(OVERALL):
        finding = replace(finding, climb=overall.climb)
    if config.model:  # it counts to the failure instead
        return Forecasts(by_group), finding
    if candidates:
        finding = _with_forecast(config, admitted, finding, min(candidates, key=lambda each: each.urgency))
    if any(progress.has_passed for own in by_group.values() for progress in own.values()):
        finding = replace(finding, alarm=Alarm.ACT, standing_reason=_STANDING_REASON)
    return Forecasts(by_group), finding


def _may_count(config: HealthConfig, name: str, baseline: Baseline) -> bool:
    """An end of the user's may be so near that it comes before any alarm."""
    if baseline.rise:
        return True
    return bool(config.end_limits[name] and baseline.range and baseline.learning.is_done and not config.model)


def _followed_tracks(
    config: HealthConfig, admitted: Admitted, group: SignalGroup, baseline: Baseline, known: dict[str, Progress]
) -> list[Track]:
    """A single signal is followed once it has risen far more than the overall level, which would hide it."""
    limits = config.end_limits[group.name]
    tracks = tracks_of(group, baseline, config.options, limits, schedule_of(config, admitted.observation).has_calendar)
    overall = next((track for track in tracks if track.key == OVERALL), None)
    if overall and overall.end is not None:
        least = overall.rise + math.log(tuning.APART_RATIO)
    else:
        highest = max((track.rise for track in tracks if track is not overall), default=0.0)
        least = min(math.log(tuning.WATCH_RATIO), highest)

    def is_followed(track: Track) -> bool:
        has_own_end = track.position is not None
        if has_own_end and _is_halfway(baseline, track, track.key in known):
            return True
        if baseline.rise is None:
            return False
        if track is overall or track.rise >= least or (has_own_end and track.rise >= math.log(tuning.WATCH_RATIO)):
            return True
        return track.key in known and _is_still_up(track, known[track.key])

    return list(filter(is_followed, tracks))


def _is_halfway(baseline: Baseline, track: Track, was_followed: bool) -> bool:
    """To its end, and above all that it did while sound."""
    assert track.end is not None
    if track.lastingly >= track.end:
        return True
    is_above_its_range = not math.isnan(baseline.rising_since.item(0, track.axes[0]))
    return is_above_its_range and (was_followed or track.lastingly >= track.end / 2)


def _is_still_up(track: Track, progress: Progress) -> bool:
    """A neighbour that was up for a moment must not take the forecast from the signal in trouble."""
    return progress.has_passed or track.rise + track.swing >= math.log(tuning.WATCH_RATIO)


def _onset_age(baseline: Baseline, track: Track, age: float) -> float:
    if baseline.rise:
        return baseline.rise.onset.age
    return float(np.fmin.reduce(baseline.rising_since[0, track.axes], initial=age))


def _progress(
    config: HealthConfig, admitted: Admitted, baseline: Baseline, track: Track, former: Progress | None
) -> Progress:
    age = admitted.age
    interval = baseline.window.interval
    if former is None:
        since = max(age - _onset_age(baseline, track, age), 0.0) + interval
        climb = Climb.begun(track.rise, age, since)
        former = Progress(climb, -math.inf, age, age)
    progress = replace(former, climb=former.climb.after(track.rise, age))
    prior = Prior(tuning.PRIOR_OBSERVATIONS * interval)
    hour = _calendar_hour(config, admitted)
    if track.rise > progress.step_rise + math.log(tuning.CLEAR_STEP):
        stall_age = age + max(tuning.STALL_PATIENCE * progress.climb.slowness(prior), tuning.CALM_HOURS * hour)
        progress = replace(progress, step_rise=track.rise, step_age=age, stall_age=stall_age, look_again_age=None)
    elif age > (progress.look_again_age or progress.stall_age):
        progress = replace(progress, look_again_age=age + _until_next_look(config, age - progress.step_age))

    if track.end is None or track.stated_end != progress.stated_end:
        progress = replace(progress, stated_end=track.stated_end, countdown=None, has_passed=False)
    if track.end is None:
        return progress
    # In a plant a sudden step is more often a new plateau than the start of a failure within hours.
    prior = Prior(max(prior.time, tuning.PRIOR_HOURS * hour))
    # A fall that a lighter load would explain takes it no further from its end.
    under_load = min(track.rise + track.swing, progress.climb.peak)
    fresh = progress.climb.time_to_go(track.end - under_load, prior)
    return replace(
        progress,
        countdown=Countdown.after(progress.countdown, age - former.climb.age, fresh),
        has_passed=progress.has_passed or (track.lastingly >= track.end and _reads_so(admitted, track)),
    )


def _reads_so(admitted: Admitted, track: Track) -> bool:
    """An end in a reading's own unit is passed by that reading, and not by what a heavier load would make of it."""
    return track.position is None or admitted.values.item(track.position) >= track.end_value


def _calendar_hour(config: HealthConfig, admitted: Admitted) -> float:
    """An hour as an age. 0 without a calendar."""
    if config.hours_per_age and schedule_of(config, admitted.observation).has_calendar:
        return 1 / config.hours_per_age
    return 0.0


def _until_next_look(config: HealthConfig, steady_for: float) -> float:
    if config.hours_per_age is None:
        return steady_for / 2
    return min(steady_for / 2, tuning.LONGEST_UNWATCHED_HOURS / config.hours_per_age)


def _with_forecast(config: HealthConfig, admitted: Admitted, finding: Finding, chosen: _Candidate) -> Finding:
    progress = chosen.progress
    schedule = schedule_of(config, admitted.observation)
    level = level_of(chosen.group, schedule, chosen.baseline, chosen.track.axes)
    projection = Projection(chosen.trend, level, chosen.track.end_value)
    prognosis = None
    median = 0.0
    if chosen.trend is Trend.STALLED:
        assert progress.look_again_age is not None
        projection = replace(projection, look_again_within=progress.look_again_age - admitted.age)
    else:
        countdown = progress.countdown
        assert countdown
        curve = NO_LIFE if chosen.trend is Trend.PAST_END else config.law.curve(countdown.time, countdown.doubt)
        low, median, high = curve.failed_by(_INTERVAL)
        prognosis = Prognosis(Status.NO_MODEL, Alarm.OK, curve, curve.mean(), median, low, high)
    return replace(
        finding,
        concern=Concern.VIBRATION if chosen.group.name == VIBRATION else Concern.OTHER_READING,
        remark=of_projection(projection, median, admitted.age - progress.step_age, config.time_unit),
        signal=level if progress.has_passed else None,
        prognosis=prognosis,
        projection=projection,
    )


FORECAST = Detector("forecast", 1, Forecasts, _step)
