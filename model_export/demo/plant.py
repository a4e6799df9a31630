"""The demo's four simulated machines. Each drops a snapshot file for its gateway at every tick, as a logger would."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path

import numpy as np

from firmware_bridge.simulator import LAYOUT, SimulatedBearing, simulate_bearing
from wearline.arrays import Floats
from wearline.durations import SECONDS_PER_HOUR

TICK_S = 10 * SECONDS_PER_HOUR  # of the machines' own time
TICKS_IN_A_ROUND = 100  # in which each story is told once
_ONE_SECOND = replace(LAYOUT, samples=round(LAYOUT.rate_hz))
_NOISE_AT_REST_G = 0.002
_RUNS_AND_RESTS = (22, 10)  # ticks
_SENSOR_DEAD = range(18, 80)  # ticks of a round
_FILES_KEPT = 400
_AT_ONCE_FAILED_TICKS = 8  # before its fitter comes, if nobody has recorded a replacement


class Story(Enum):
    WEARS_OUT = auto()
    STOPS_AND_STARTS = auto()
    LOSES_ITS_SENSOR = auto()


@dataclass
class SimulatedMachine:
    name: str
    gateway: str
    description: str
    story: Story
    seed: int
    has_model: bool = False
    ticks: int = 0
    age_s: float = 0.0
    life: int = 1

    @property
    def bearing(self) -> SimulatedBearing:
        drawn = simulate_bearing(self.seed + self.life - 1, layout=_ONE_SECOND)
        if self.has_model:
            return drawn
        round_s = TICKS_IN_A_ROUND * TICK_S
        if self.story is Story.WEARS_OUT:  # soon enough to be watched
            return replace(drawn, onset_s=0.14 * round_s, life_s=0.7 * round_s)
        return replace(drawn, onset_s=1e6 * round_s, life_s=2e6 * round_s)

    @property
    def hours_left(self) -> float:
        return max(self.bearing.life_s - self.age_s, 0.0) / SECONDS_PER_HOUR

    @property
    def awaits_its_fitter(self) -> bool:
        return self.age_s >= self.bearing.life_s + _AT_ONCE_FAILED_TICKS * TICK_S

    def renew(self) -> None:
        self.life += 1
        self.age_s = 0.0

    def tick(self, folder: Path) -> None:
        files = folder / self.name
        with (files / "snapshot.part").open("wb") as file:
            np.savez(file, fs=LAYOUT.rate_hz, **dict(zip(("h (g)", "v (g)"), self._samples_g(), strict=True)))
        (files / "snapshot.part").rename(files / f"{self.ticks:09}.npz")
        (files / f"{self.ticks - _FILES_KEPT:09}.npz").unlink(missing_ok=True)
        self.ticks += 1

    def _samples_g(self) -> Floats:
        shape = (len(LAYOUT.channels), _ONE_SECOND.samples)
        runs, rests = _RUNS_AND_RESTS
        is_resting = self.story is Story.STOPS_AND_STARTS and self.ticks % (runs + rests) >= runs
        has_failed = self.age_s > self.bearing.life_s
        samples_g = self.bearing.snapshot(self.age_s).samples_g
        self.age_s += 0 if is_resting else TICK_S
        if is_resting or has_failed:
            samples_g = np.random.default_rng(self.ticks).normal(0, _NOISE_AT_REST_G, shape)
        if self.story is Story.LOSES_ITS_SENSOR and self.ticks % TICKS_IN_A_ROUND in _SENSOR_DEAD:
            samples_g = np.zeros(shape)
        return samples_g


def simulated_plant() -> list[SimulatedMachine]:
    return [
        SimulatedMachine("pump-1", "hall", "has no model, and its bearing will wear out", Story.WEARS_OUT, 100),
        SimulatedMachine("fan-2", "hall", "has the model that was just trained", Story.WEARS_OUT, 109, has_model=True),
        SimulatedMachine("conveyor-3", "hall", "is sound, but its sensor will die", Story.LOSES_ITS_SENSOR, 102),
        SimulatedMachine(
            "compressor-4", "yard", "stops and starts, on a link that will be cut", Story.STOPS_AND_STARTS, 103
        ),
    ]
