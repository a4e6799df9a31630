"""What speed, load and ambient temperature add to each signal, so that one baseline serves at all of them.

It is a Gaussian process regression on a bounded set of operating points. Its kernel is a straight line in each cause,
and for speed and load also local bumps, which take in resonances. Before it has seen otherwise, it expects vibration
and current to grow in step with the speed, and a temperature to follow the ambient.
"""

import math
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.frozen import replace
from wearline.health import tuning

MOST_POINTS = 32
_LARGEST_OFFSET = 20.0  # whatever nonsense it is taught, levels stay finite


class Cause(StrEnum):
    SPEED = "speed"  # as a logarithm
    LOAD = "load"
    # A machine warms slowly, so a temperature follows smoothed values too.
    AMBIENT = "ambient"
    PRESENT_LOAD = "present load"
    PAST_AMBIENT = "past ambient"
    PAST_SPEED = "past speed"
    PAST_LOAD = "past load"


AT_ONCE = (Cause.SPEED, Cause.LOAD, Cause.PRESENT_LOAD)  # those that can change from one observation to the next
_WITH_RESONANCES = (Cause.SPEED, Cause.LOAD)
_IN_STEP = (Cause.SPEED, Cause.PAST_AMBIENT)
_OF_THE_WEATHER = (Cause.AMBIENT, Cause.PAST_AMBIENT)
_SMOOTHED = (Cause.PAST_AMBIENT, Cause.PAST_SPEED, Cause.PAST_LOAD)


@dataclass(frozen=True)
class OperatingPoint:
    """NaN for what is not given."""

    speed: float
    load: float
    ambient: float  # on the scale of temperatures

    def coordinate(self, cause: Cause) -> float:
        if cause is Cause.SPEED:
            return math.log(self.speed) if self.speed > 0 else math.nan
        if cause is Cause.PAST_SPEED:
            return self.speed
        return self.ambient if cause in _OF_THE_WEATHER else abs(self.load)


@dataclass(frozen=True)
class Fit:
    """The points that a machine has met. Offsets are measured from `level`."""

    causes: tuple[Cause, ...]
    origin: Floats  # the first place
    places: Floats  # points x causes
    visits: Floats
    offsets: Floats  # points x signals
    level: Floats  # each signal's mean at the first point

    def offsets_at(self, place: Floats) -> Floats:
        """One for each signal."""
        offsets = self.expected(place) + self._kernel(place[np.newaxis], self.places)[0] @ self._solution
        return np.asarray(np.minimum(np.maximum(offsets, -_LARGEST_OFFSET), _LARGEST_OFFSET))

    def doubt_at(self, place: Floats) -> float:
        """The standard deviation of `offsets_at`."""
        shared = self._kernel(place[np.newaxis], self.places)[0]
        variance = self._kernel(place[np.newaxis], place[np.newaxis]).item() - shared @ self._inverse @ shared
        return math.sqrt(max(variance, 0.0))

    def unmet_causes(self, place: Floats) -> list[Cause]:
        """Those in which this place is new."""
        return [cause for cause, visits in self.visits_near(place).items() if visits < tuning.VOTES]

    def visits_near(self, place: Floats) -> dict[Cause, float]:
        """By cause. The weather is always new, and is never waited for."""
        visits = (self.visits @ (self._distances(place) < tuning.NEAR_POINTS)).tolist()
        return {cause: count for cause, count in zip(self.causes, visits, strict=True) if cause not in _OF_THE_WEATHER}

    def is_near(self, place: Floats, cause: Cause, coordinate: float) -> bool:
        column = self.causes.index(cause)
        return bool(abs(place[column] - coordinate) < tuning.NEAR_POINTS * self._scales[column])

    def has_just_learnt(self, place: Floats) -> bool:
        """Whether the points at this speed and load have had just enough visits to be believed."""
        return len(self.places) > 1 and bool(self.visits[self._is_here(place)].sum() == tuning.VOTES)

    def seen_at(self, place: Floats) -> Floats:
        """The offsets that it has had at this speed and load, whatever the other points say."""
        is_here = self._is_here(place)
        return np.asarray(self.visits[is_here] @ self.offsets[is_here] / self.visits[is_here].sum())

    def _is_here(self, place: Floats) -> Bools:
        distances = self._distances_at_once(place).max(axis=1)
        return np.asarray(distances <= max(tuning.NEAR_POINTS / 2, distances.min()))

    def without_new_points_near(self, place: Floats) -> "Fit | None":
        """None if it has met no other."""
        is_far = self._distances_at_once(place).max(axis=1) >= tuning.NEAR_POINTS
        stays = is_far | (self.visits > tuning.CALM_OBSERVATIONS)
        if self.visits[stays].sum() < tuning.VOTES:
            return None
        return replace(self, places=self.places[stays], visits=self.visits[stays], offsets=self.offsets[stays])

    def newest_cause(self, place: Floats) -> Cause | None:
        """The one in which this place differs most from the nearest point. None if it hardly does."""
        distances = self._distances_at_once(place)
        nearest = distances[distances.max(axis=1).argmin()]
        return self.causes[nearest.argmax()] if nearest.max() >= tuning.NEAR_POINTS / 2 else None

    def with_visit(self, place: Floats, values: Floats) -> "Fit":
        """`values` are the signals as they would be on the machine in its usual state. NaN teaches nothing."""
        distances = self._distances(place).max(axis=1)
        is_known_place = distances.min() < tuning.NEAR_POINTS / 2
        level = np.where(np.isnan(self.level), values - self.offsets_at(place), self.level)
        if is_known_place and len(self.places) == 1:  # there is nothing to fit yet
            level = level + np.nan_to_num(values - self.offsets_at(place) - level) / (self.visits[0] + 1)
            return replace(self, level=level, visits=self.visits + 1)
        offsets = np.where(np.isnan(values), self.offsets_at(place), values - level)
        places = np.vstack([self.places, place])
        grown = replace(
            self,
            places=places,
            visits=np.append(self.visits, 1),
            offsets=np.vstack([self.offsets, offsets]),
            level=level,
        )
        if is_known_place:
            return grown._merged(int(distances.argmin()), len(self.places))
        if len(places) <= MOST_POINTS:
            return grown
        apart = np.abs((places[:, np.newaxis] - places) / self._scales).max(axis=2)
        np.fill_diagonal(apart, np.inf)
        return grown._merged(*divmod(int(apart.argmin()), len(places)))

    def _merged(self, kept: int, dropped: int) -> "Fit":
        share = self.visits[dropped] / (self.visits[kept] + self.visits[dropped])
        places, visits, offsets = self.places.copy(), self.visits.copy(), self.offsets.copy()
        places[kept] += share * (places[dropped] - places[kept])
        offsets[kept] += share * (offsets[dropped] - offsets[kept])
        visits[kept] += visits[dropped]
        stays = np.arange(len(visits)) != dropped
        return replace(self, places=places[stays], visits=visits[stays], offsets=offsets[stays])

    def _distances(self, place: Floats) -> Floats:
        """Points x causes."""
        return np.asarray(np.abs(self.places - place) / self._scales)

    def _distances_at_once(self, place: Floats) -> Floats:
        return np.asarray(self._distances(place) * _mask(self.causes, AT_ONCE))

    def expected(self, places: Floats) -> Floats:
        return np.asarray((places - self.origin) @ _mask(self.causes, _IN_STEP))

    def _kernel(self, first: Floats, second: Floats) -> Floats:
        first = (first - self.origin) / self._scales
        second = (second - self.origin) / self._scales
        apart = (first[:, np.newaxis] - second) / tuning.NEAR_POINTS
        bumps = np.exp(-np.square(apart) / 2) @ self._has_bumps
        shift = 1.0 if Cause.AMBIENT in self.causes else 0.0  # a first temperature may be that of a cold machine
        return np.asarray(tuning.SLOPE_DOUBT**2 * first @ second.T + tuning.RESONANCE_DOUBT**2 * bumps + shift)

    @cached_property
    def _has_bumps(self) -> Floats:
        """Not in a cause that has never changed, where a bump would be a constant."""
        return np.asarray(_mask(self.causes, _WITH_RESONANCES) * (self.places != 0).any(axis=0))

    @cached_property
    def _scales(self) -> Floats:
        """A load may be in any unit, so it is measured by its own mean."""
        means = self.visits @ self.places / self.visits.sum()
        has_own_scale = _mask(self.causes, (Cause.SPEED, *_OF_THE_WEATHER)) > 0
        return np.where(has_own_scale | (means == 0), 1.0, 2 * means)

    @cached_property
    def _inverse(self) -> Floats:
        noise = np.diag((tuning.RESONANCE_DOUBT / 2) ** 2 / self.visits)  # one visit is less in doubt than a resonance
        return np.asarray(np.linalg.inv(self._kernel(self.places, self.places) + noise), np.float64)

    @cached_property
    def _solution(self) -> Floats:
        return np.asarray(self._inverse @ (self.offsets - self.expected(self.places)[:, np.newaxis]))


@dataclass(frozen=True)
class OperatingModel:
    place: Floats  # where the machine is now, by cause; NaN for one that has never been given
    fit: Fit
    wild_rows: int = 0  # in a row, with a speed or a load far beyond any that it has met

    def moved_to(self, point: OperatingPoint, hours: float, stood_hours: float) -> "OperatingModel":
        """A cause that is missing stays as it was. `stood_hours` is the standstill just before, in which it cooled."""
        if self._is_wild(point) and self.wild_rows + 1 < tuning.VOTES:  # it may be a logger's mark for no value
            return replace(self, wild_rows=self.wild_rows + 1)
        place = self.place.copy()
        fit = self.fit
        for column, cause in enumerate(fit.causes):
            given = point.coordinate(cause)
            if not math.isfinite(given):
                continue
            if math.isnan(
                place[column]
            ):  # it has not been given before, so all that was learnt counts as at this value
                is_column = np.arange(len(place)) == column
                fit = replace(
                    fit, origin=np.where(is_column, given, fit.origin), places=np.where(is_column, given, fit.places)
                )
            elif cause in _SMOOTHED:
                cooled = place[column] if cause in _OF_THE_WEATHER else _faded(place[column], 0.0, stood_hours)
                given = _faded(cooled, given, hours + stood_hours * (cause in _OF_THE_WEATHER))
            place[column] = given
        return OperatingModel(place, fit)

    def _is_wild(self, point: OperatingPoint) -> bool:
        for cause, highest in zip(self.fit.causes, self.fit.places.max(axis=0).tolist(), strict=True):
            most = highest * tuning.STOP_RATIO_WITHOUT_UNIT
            if cause is Cause.SPEED:
                most = highest + math.log(tuning.STOP_RATIO_WITHOUT_UNIT)
            if cause not in _OF_THE_WEATHER and highest > 0 and point.coordinate(cause) > most:
                return True
        return False

    @cached_property
    def known_place(self) -> Floats:
        return np.nan_to_num(self.place)

    @cached_property
    def experience(self) -> float:
        """How often it has been at about this place."""
        return min(self.fit.visits_near(self.known_place).values())

    @property
    def is_extrapolating(self) -> bool:
        """Whether the speed or the load has drifted beyond all its points."""
        places = self.fit.places
        is_beyond = (self.known_place > places.max(axis=0)) | (self.known_place < places.min(axis=0))
        return bool((is_beyond & (_mask(self.fit.causes, _OF_THE_WEATHER) == 0)).any())

    @cached_property
    def doubt(self) -> float:
        """Of what the present speed and load add. How a temperature follows the weather is known well enough."""
        fit = self.fit
        usual_place = fit.visits @ fit.places / fit.visits.sum()
        return fit.doubt_at(np.where(_mask(fit.causes, _OF_THE_WEATHER) > 0, usual_place, self.known_place))

    @cached_property
    def offsets(self) -> Floats:
        return self.fit.offsets_at(self.known_place)


def first_model(
    causes: tuple[Cause, ...], point: OperatingPoint, level: Floats, visits: float
) -> OperatingModel | None:
    """None while no cause is given. `level` and `visits` tell what has been seen without one."""
    place = np.array([point.coordinate(cause) for cause in causes])
    place[np.isinf(place)] = np.nan
    if np.isnan(place).all():
        return None
    origin = np.nan_to_num(place)
    return OperatingModel(
        place, Fit(causes, origin, origin[np.newaxis], np.array([visits], np.float64), np.zeros((1, len(level))), level)
    )


def _faded(former: float, present: float, hours: float) -> float:
    return present + (former - present) * math.exp(-hours / tuning.WARMING_HOURS)


def _mask(causes: tuple[Cause, ...], chosen: tuple[Cause, ...]) -> Floats:
    return np.array([cause in chosen for cause in causes], np.float64)
