"""Two factory machines that stop, start and change load, and are presumed sound."""

from dataclasses import replace
from functools import partial

import numpy as np

from tests.bench.day_one.in_service import recorded, watch
from wearline.parallel import parallel_map

# Nobody logged the stops. The rows gather around 4 mg and above 15 mg, so the split is made between them.
_STANDSTILL_UP_TO_G = 0.010
_FITTINGS = 5  # dates on which the sensor might have been fitted
_GROWTH = 20.0  # over the last third of the running rows


def machines():
    return recorded("factory/readings.csv.gz")


def with_rows(unit, observations):
    return replace(unit, observations=partial(list, observations))


def stands_still(unit):
    gauges = unit.health_config.signals.acceleration
    return np.array([gauges.highest(each.values) <= _STANDSTILL_UP_TO_G for each in unit.observations()])


def figures(unit):
    """Standstill found, running taken for it, alarms, and the share of running rows at plan or act."""
    machine = watch(unit)
    still = stands_still(unit)
    return (
        machine.is_idle[still].mean(),
        machine.is_idle[~still].mean(),
        machine.begins.sum(),
        machine.is_loud[~still].mean(),
    )


def growth_at_alarms(unit):
    """With simulated damage: the running rows are multiplied by a factor that grows. Its value at each first alarm."""
    observations = list(unit.observations())
    running = np.flatnonzero(~stands_still(unit))
    factors = np.ones(len(observations))
    damaged = running[2 * len(running) // 3 :]
    factors[damaged] = np.geomspace(1, _GROWTH, len(damaged))
    grown = [replace(each, values=each.values * factor) for each, factor in zip(observations, factors, strict=True)]
    ranks = watch(with_rows(unit, grown)).ranks
    return [factors[(ranks >= rank) & (factors > 1)][0] for rank in (1, 2, 3)]


def main():
    print(f"{'factory':<12}{'standstill found':>18}{'running mistaken':>18}{'alarms':>8}{'loud':>8}")
    for unit, (found, mistaken, alarms, loud) in zip(machines(), parallel_map(figures, machines()), strict=True):
        print(f"{unit.name:<12}{found:>18.1%}{mistaken:>18.1%}{alarms:>8}{loud:>8.1%}")


def other_histories():
    unit = machines()[0]
    observations = list(unit.observations())
    starts = np.linspace(0, len(observations), _FITTINGS, endpoint=False).astype(int)
    later = parallel_map(figures, [with_rows(unit, observations[start:]) for start in starts])
    print(
        f"{unit.name}, fitted on {_FITTINGS} dates: "
        + "; ".join(f"{n} alarms, loud {loud:.1%}" for *_, n, loud in later)
    )
    watch_at, plan_at, act_at = growth_at_alarms(unit)
    print(f"Simulated growth: watch from {watch_at:.1f} times the level, plan {plan_at:.1f}, act {act_at:.1f}.")
