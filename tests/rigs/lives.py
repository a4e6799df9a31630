"""Simulated lives of known Weibulls, as plants record them."""

from dataclasses import dataclass

import numpy as np

from wearline.lifedata.sample import LifeSample
from wearline.lifedata.spares import forecast_spares
from wearline.lifedata.weibull import NoFit, Weibull, fit_weibull

SCALE = 1000.0
FIGURES = {"shape": lambda each: each.shape, "b10": lambda each: each.age_at_share(0.1), "mean": Weibull.mean}


@dataclass(frozen=True)
class Plant:
    """How lives come to be recorded. Ages are in scales."""

    parts: int
    shape: float = 2.0
    watched_for: float = np.inf  # each part is suspended at a random time up to this, after it entered
    oldest_entry: float = 0.0
    share_new: float = 0.0  # of the parts, which enter at 0 whatever `oldest_entry` is
    inspected_every: float = 0.0
    own_schedules: bool = False  # then the parts' intervals overlap

    def sample(self, random):
        entries = random.uniform(0, self.oldest_entry, self.parts) * (random.random(self.parts) >= self.share_new)
        lives = (entries**self.shape + random.exponential(size=self.parts)) ** (1 / self.shape)
        watched = self.watched_for * random.uniform(0.001, 1, self.parts)
        if not self.inspected_every:
            ages = np.minimum(lives, entries + watched)
            return LifeSample.of(SCALE * ages, lives <= ages, SCALE * entries)
        step = self.inspected_every * (random.uniform(0.5, 1.5, self.parts) if self.own_schedules else 1.0)
        found_at = np.ceil((lives - entries) / step)
        last_visit = np.minimum(found_at, np.ceil(watched / step))
        ages, last_good = (SCALE * (entries + visit * step) for visit in (last_visit, last_visit - 1))
        return LifeSample.of(ages, found_at == last_visit, SCALE * entries, last_good)

    def failures_within(self, period, ages, random):
        """What then happens to parts of these ages, one part at a time."""
        count = 0
        for age in ages / SCALE:
            clock = (age**self.shape + random.exponential()) ** (1 / self.shape) - age
            while clock <= period / SCALE:
                count += 1
                clock += random.weibull(self.shape)
        return count


def fitted_fleets(plant, fleets, random):
    """Those that can be fitted, each with its fit."""
    for _ in range(fleets):
        sample = plant.sample(random)
        if not isinstance(fit := fit_weibull(sample), NoFit):
            yield sample, fit


def bounds_held(plant, fleets):
    """For each figure, the share of fleets in which its 90% bounds held the truth."""
    truth = Weibull(np.array(plant.shape), np.log(SCALE))
    held = {name: [] for name in FIGURES}
    for _, fit in fitted_fleets(plant, fleets, np.random.default_rng(0)):
        for name, figure in FIGURES.items():
            bounds = fit.estimate(figure, 0.9)
            held[name].append(bounds.low <= figure(truth) <= bounds.high)
    return {name: float(np.mean(each)) for name, each in held.items()}


def spares_held(plant, period, fleets):
    """The shares of fleets whose failures fell within the 90% range, and no higher than its upper end."""
    random = np.random.default_rng(0)
    held = {"range": [], "stock": []}
    for sample, fit in fitted_fleets(plant, fleets, random):
        if len(running := sample.ages[~sample.failed]):
            spares = forecast_spares([fit], running, period, 0.9)
            failures = plant.failures_within(period, running, random)
            held["range"].append(spares.low <= failures <= spares.high)
            held["stock"].append(failures <= spares.high)
    return {name: float(np.mean(each)) for name, each in held.items() if each}


def save_lives(path, sample):
    """As a list, with the columns for late entry and intervals only if it needs them."""
    columns = {"life (hours)": sample.ages, "status": np.where(sample.failed, "failed", "suspended")}
    if sample.entered_late.any():
        columns["entry hours"] = sample.entries
    if sample.in_interval.any():
        columns["last seen good (hours)"] = sample.last_good
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    path.write_text("\n".join(",".join(map(str, row)) for row in rows))
    return path
