"""What is known of each part's life.

For every part, 0 <= entry <= last good <= age. A failure came after `last_good` and by `ages`, or exactly at
`ages` if the two are equal. They are always equal for a suspended part.
"""

from dataclasses import dataclass, replace

import numpy as np

from wearline.arrays import Bools, Floats


@dataclass(frozen=True)
class LifeSample:
    """Each array has an entry for each part."""

    ages: Floats  # at which it was found failed, removed or last seen
    failed: Bools
    entries: Floats  # the age from which its failure would have been recorded (left truncation)
    last_good: Floats  # the greatest age at which it is known to have worked (interval censoring)

    @classmethod
    def of(
        cls, ages: Floats, failed: Bools, entries: Floats | None = None, last_good: Floats | None = None
    ) -> "LifeSample":
        """Unless told otherwise, every part was watched from new and failed at a known age."""
        ages = np.asarray(ages, np.float64)
        failed = np.asarray(failed, bool)
        if entries is None:
            entries = np.zeros(len(ages))
        if last_good is None:
            last_good = ages
        last_good = np.where(failed, np.maximum(last_good, entries), ages)
        if not ((entries >= 0) & (entries <= last_good) & (last_good <= ages)).all():
            raise ValueError("a part's entry, last good age and age must be in that order")
        return cls(ages, failed, np.asarray(entries, np.float64), last_good)

    @property
    def failures(self) -> int:
        return int(self.failed.sum())

    @property
    def in_interval(self) -> Bools:
        """The failures whose age is known only to an interval."""
        return np.asarray(self.last_good < self.ages)

    @property
    def entered_late(self) -> Bools:
        return np.asarray(self.entries > 0)

    @property
    def is_plain(self) -> bool:
        """Whether every part was on record from new, and every failure has an exact age."""
        return not (self.entered_late.any() or self.in_interval.any())

    @property
    def failed_at_once(self) -> Bools:
        return np.asarray(self.failed & (self.ages == 0))

    def only(self, kept: Bools) -> "LifeSample":
        return LifeSample(self.ages[kept], self.failed[kept], self.entries[kept], self.last_good[kept])

    def of_one_mode(self, has_mode: Bools) -> "LifeSample":
        """A failure of another mode counts as a suspension, in the middle of its interval if it has one."""
        failed = self.failed & has_mode
        middles = (self.last_good + self.ages) / 2
        return replace(
            self,
            failed=failed,
            ages=np.where(failed, self.ages, middles),
            last_good=np.where(failed, self.last_good, middles),
        )
