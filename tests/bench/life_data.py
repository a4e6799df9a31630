"""How often the 90% bounds and the range of spares of `wearline lives` hold the truth, on simulated lives."""

from tests.rigs.lives import SCALE, Plant, bounds_held, spares_held

FLEETS = 1000
PLANTS = {
    "3 parts, all failed": Plant(3),
    "30 parts, all failed": Plant(30),
    "20 parts, about 7 failed": Plant(20, watched_for=1.2),
    "300 parts, about 6 failed": Plant(300, watched_for=0.25),
    "70 parts with early failures": Plant(70, shape=0.8, watched_for=0.8),
    "60 parts, all entered late": Plant(60, oldest_entry=1.5, watched_for=0.7),
    "40 parts, inspected": Plant(40, inspected_every=0.3, watched_for=1.5),
    "40 parts, late and on their own schedules": Plant(
        40, inspected_every=0.4, own_schedules=True, watched_for=2, oldest_entry=0.5
    ),
}


def main():
    columns = ("shape", "b10", "mean", "range", "stock")
    print(f"{'':<44}", *(f"{name:>6}" for name in columns))
    for name, plant in PLANTS.items():
        held = bounds_held(plant, FLEETS) | spares_held(plant, SCALE / 2, FLEETS)
        print(f"{name:<44}", *(f"{held[each]:>6.0%}" if each in held else f"{'-':>6}" for each in columns), flush=True)


if __name__ == "__main__":
    main()
