"""Simulated lives of known Weibulls, as plants record them."""

from dataclasses import dataclass

import numpy as np

from wearline.lifedata.sample import LifeSample

SCALE = 1000.0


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
