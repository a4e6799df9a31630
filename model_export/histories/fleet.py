"""Units' histories, as every method takes them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from wearline.arrays import Bools, Floats, Ints
from wearline.features.recipe import Recipe
from wearline.files.records.outcomes import Service
from wearline.lifedata.sample import LifeSample
from wearline.readings import Observation, Reading
from wearline.speed import Speed
from wearline.statuses import Fault


@dataclass(frozen=True)
class History:
    name: str
    ages: Floats  # rising
    values: Floats  # rows x readings; NaN where missing
    life: float  # age at failure or suspension; not before the last row
    failed: bool = True
    mode: str | None = None
    faults: dict[int, Fault] = field(default_factory=dict)  # the status of each row that cannot be trusted
    first_start: int | None = None  # the row before which the machine, though it seemed to run, was at rest
    last_unix_time_s: float | None = None  # of the last row, if the ages come from dates
    dates_s: Floats | None = None  # of each row
    speeds: tuple[Speed | None, ...] = ()  # of each snapshot
    entry: float = 0.0  # the age at which it came on record
    last_good: float | None = None  # if it is known only to have failed between this age and `life`
    service: Service = Service.UNSAID  # of a suspended unit

    @classmethod
    def of(cls, name: str, observations: Iterable[Observation]) -> "History":
        """It fails at its last observation."""
        rows = list(observations)
        return cls(
            name,
            np.array([each.age for each in rows]),
            np.array([each.values for each in rows]),
            rows[-1].age,
            faults={row: each.fault for row, each in enumerate(rows) if each.fault},
            first_start=next((row for row, each in enumerate(rows) if each.is_first_start), None),
            speeds=tuple(each.speed and replace(each.speed, turns=None) for each in rows),
        )

    def observations(self) -> Iterator[Observation]:
        """As the gate has screened them."""
        for row, (age, values) in enumerate(zip(self.ages.tolist(), self.values, strict=True)):
            yield Observation(
                age,
                values,
                self.faults.get(row),
                wall_s=None if self.dates_s is None else self.dates_s.item(row),
                is_first_start=row == self.first_start,
                speed=self.speeds[row] if self.speeds else None,
                is_screened=True,
            )

    def without_faults(self) -> "History":
        sound = np.setdiff1d(np.arange(len(self.ages)), list(self.faults))
        return replace(
            self,
            ages=self.ages[sound],
            values=self.values[sound],
            faults={},
            first_start=None,
            dates_s=None if self.dates_s is None else self.dates_s[sound],
            speeds=tuple(self.speeds[row] for row in sound) if self.speeds else (),
        )


@dataclass(frozen=True)
class Fleet:
    histories: tuple[History, ...]
    readings: tuple[Reading, ...]
    time_unit: str
    recipe: Recipe | None = None
    covariates: int = 0  # how many of the last readings are constant for a unit
    outcome_source: str | None = None  # what told how the lives ended, in words; None if all count as failed
    account: tuple[str, ...] = ()  # what was understood of the data, a line each

    def only(self, units: Iterable[int]) -> "Fleet":
        return replace(self, histories=tuple(self.histories[unit] for unit in units))

    @property
    def lives(self) -> Floats:
        return np.array([history.life for history in self.histories], dtype=np.float64)

    @property
    def failed(self) -> Bools:
        return np.array([history.failed for history in self.histories], dtype=bool)

    @property
    def sample(self) -> LifeSample:
        entries = np.array([history.entry for history in self.histories])
        last_good = [history.life if history.last_good is None else history.last_good for history in self.histories]
        return LifeSample.of(self.lives, self.failed, entries, np.array(last_good))

    @property
    def is_list(self) -> bool:
        """Whether it is a list of lives: no unit has a row before its end."""
        return all(history.ages.min(initial=history.life) == history.life for history in self.histories)

    def without_readings(self) -> "Fleet":
        histories = tuple(replace(each, values=each.values[:, :0], faults={}) for each in self.histories)
        return replace(self, histories=histories, readings=(), recipe=None, covariates=0)

    @property
    def values(self) -> Floats:
        """Every unit's rows, one unit after another; `ages` and `unit_of_row` go with it."""
        return np.concatenate([history.values for history in self.histories])

    @property
    def ages(self) -> Floats:
        return np.concatenate([history.ages for history in self.histories])

    @property
    def unit_of_row(self) -> Ints:
        return np.repeat(np.arange(len(self.histories)), [len(history.ages) for history in self.histories])
