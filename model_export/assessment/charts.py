"""What the report draws of a unit: the signal behind each of its alarms, with the limits that it was judged by."""

from dataclasses import dataclass

import numpy as np

from wearline.arrays import Floats, Ints
from wearline.health.baseline.learning import Schedule
from wearline.health.baseline.levels import SignalLevel, signal_level
from wearline.health.baseline.state import Baseline
from wearline.health.config import HealthConfig
from wearline.health.detectors.rise import schedule_of
from wearline.health.fixed_limits import fixed_limits
from wearline.health.verdict import Verdict
from wearline.readings import Observation
from wearline.statuses import Alarm, Fault

MOST_CHARTS = 4
_MOST_KEPT = 2400  # rows whose baselines are kept


@dataclass(frozen=True)
class Chart:
    reading: str
    unit: str
    values: Floats  # one for each row; NaN while the machine stands
    rows: Ints  # those that have `levels`
    levels: list[SignalLevel]
    fixed_limits: dict[Alarm, float]
    is_temperature: bool


@dataclass(frozen=True)
class _Kept:
    row: int
    schedule: Schedule
    baselines: dict[str, Baseline]  # by group


class ChartRecorder:
    """Which signals matter is known only at the end, so it keeps the baselines of rows spread evenly over the life."""

    def __init__(self, config: HealthConfig) -> None:
        self._config = config
        self._values: list[Floats] = []
        self._kept: list[_Kept] = []
        self._turns: list[_Kept] = []  # rows at which the alarm changed, which thinning must not hide
        self._stride = 1
        self._alarm = Alarm.OK
        self._worst_of: dict[str, int] = {}  # the rank of the worst alarm of each reading
        self._overall: str | None = None
        self._has_zones = False

    def add(self, observation: Observation, verdict: Verdict) -> None:
        row = len(self._values)
        values = self._config.signals.believed(observation.values)
        self._values.append(values * np.nan if observation.fault is Fault.IDLE else values)
        self._has_zones |= verdict.zone is not None
        alarm = verdict.prognosis.alarm
        if name := verdict.reading_behind_alarm:
            self._worst_of[name] = max(self._worst_of.get(name, 0), alarm.rank)
        if shown := verdict.level or verdict.leading:
            self._overall = shown.reading

        baselines = {
            name: finding.followed.baseline
            for name, finding in verdict.findings.items()
            if finding.followed and finding.signal and finding.followed.latest is not None
        }
        kept = _Kept(row, schedule_of(self._config, observation), baselines)
        if alarm is not self._alarm and len(self._turns) < _MOST_KEPT:
            self._turns.append(kept)
        self._alarm = alarm
        if row % self._stride == 0:
            self._kept.append(kept)
        if len(self._kept) > _MOST_KEPT:
            self._kept = self._kept[::2]
            self._stride *= 2

    def charts(self) -> list[Chart]:
        """The worst first. A unit that never had an alarm shows its overall level's loudest axis."""
        if not self._values:
            return []
        names = sorted(self._worst_of, key=lambda name: -self._worst_of[name])
        if not names:
            signals = [signal.reading.name for group in self._config.groups.values() for signal in group.signals]
            limited = list(fixed_limits(self._config, has_zones=False))
            names = [self._overall] if self._overall else [*signals, *limited][:1]
        return [self._chart(name) for name in names[:MOST_CHARTS]]

    def _chart(self, name: str) -> Chart:
        config = self._config
        position = config.signals.position_named(name)
        assert position is not None
        levels: dict[int, SignalLevel] = {}
        for group in config.groups.values():
            positions = [signal.position for signal in group.signals]
            for kept in (*self._kept, *self._turns) if position in positions else ():
                if baseline := kept.baselines.get(group.name):
                    levels[kept.row] = signal_level(group, kept.schedule, baseline, positions.index(position))
        rows = sorted(levels)
        return Chart(
            name,
            config.readings[position].unit,
            np.array([values[position] for values in self._values]),
            np.array(rows, np.int64),
            [levels[row] for row in rows],
            fixed_limits(config, self._has_zones).get(name, {}),
            is_temperature=any(signal.position == position for signal in config.signals.temperatures),
        )
