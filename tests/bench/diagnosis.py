"""How often the damaged part is named, and how often wrongly: python -m tests.bench.diagnosis

It goes the way of `wearline assess`, on the public recordings in faults/ and raw/ of docs/data.md.
"""

import csv
import logging
import time
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from firmware_bridge.simulator import simulate_bearing
from model_export.assessment.records import assess_unit
from model_export.assessment.units import read_units
from model_export.histories.options import DataOptions
from model_export.judging import judged, screened
from tests.rigs.data import public_data
from wearline.features import combs
from wearline.features.catalogue import feature_readings
from wearline.features.drivetrain_options import DrivetrainFlags
from wearline.features.extract import observe
from wearline.features.recipe import default_recipe
from wearline.health.config import HealthConfig
from wearline.health.options import HealthOptions
from wearline.snapshot import Layout

RACES = ("inner_race", "outer_race")
DEPTHS = (0.15, 0.2, 0.25, 0.3, 0.4, 0.6)
WRONG_COSTS = 3  # right names
SPEEDS = {
    "as published": lambda rpm: {"rpm": rpm},
    "4% high, tolerance 6%": lambda rpm: {"rpm": 1.04 * rpm, "speed_tolerance": 0.06},
    "4% low, tolerance 6%": lambda rpm: {"rpm": 0.96 * rpm, "speed_tolerance": 0.06},
    "4% high, no tolerance": lambda rpm: {"rpm": 1.04 * rpm},
    "4% low, no tolerance": lambda rpm: {"rpm": 0.96 * rpm},
    "range of 30% either way": lambda rpm: {"min_rpm": 0.7 * rpm, "max_rpm": 1.3 * rpm},
    "range of 500-2,000 rpm": lambda rpm: {"min_rpm": 500, "max_rpm": 2000},
}
LIVES = {
    "ims-test2-bearing1": DrivetrainFlags(rpm=2000, balls=16, ball_to_pitch=0.113),
    "xjtu-Bearing1_1": DrivetrainFlags(rpm=2100, balls=8, ball_to_pitch=0.229),
}


@dataclass(frozen=True)
class Answer:
    rig: str
    truth: str
    part: str | None
    is_damaged: bool


def assessed(path, flags, options=None):
    (unit,) = read_units(path, options or DataOptions(), HealthOptions(iso_class="none"), None, flags)
    return assess_unit(unit).records


def answers(speed, options=None):
    folder = public_data("faults")
    with (folder / "cases.csv").open() as file:
        for case in csv.DictReader(file):
            shape = {"balls": int(case["balls"]), "ball_to_pitch": float(case["ball_to_pitch"])}
            last = assessed(folder / case["file"], DrivetrainFlags(**shape, **speed(float(case["rpm"]))), options)[-1]
            yield Answer(case["file"].split("-")[0], case["truth"], last.likely_part, last.stage == "damaged")


def tally(given):
    counts = Counter()
    for answer in given:
        kind = "races" if answer.truth in RACES else answer.truth
        counts[kind] += 1
        counts[f"{kind} right"] += answer.part == answer.truth
        counts["wrong"] += answer.part not in (None, answer.truth)
        counts["unknown"] += answer.is_damaged and answer.part is None
        counts["sound flagged"] += kind == "sound" and answer.is_damaged
    return counts


def print_tally(label, given):
    counts = tally(given)
    shares = [f"{counts[part]} of {counts[kind]}" for part, kind in (("races right", "races"), ("ball right", "ball"))]
    sound = f"{counts['sound flagged']} of {counts['sound']}"
    print(f"{label:34}{shares[0]:>12}{shares[1]:>12}{counts['wrong']:>7}{counts['unknown']:>14}{sound:>15}")


def print_heading(title):
    print(f"\n{title:34}{'races right':>12}{'balls right':>12}{'wrong':>7}{'part unknown':>14}{'sound flagged':>15}")


@contextmanager
def clear_depth(depth):
    shipped = combs.CLEAR_DEPTH
    combs.CLEAR_DEPTH = depth
    try:
        yield
    finally:
        combs.CLEAR_DEPTH = shipped


def merit(given):
    counts = tally(given)
    return counts["races right"] + counts["ball right"] - WRONG_COSTS * (counts["wrong"] + counts["sound flagged"])


def each_rig_left_out():
    """The depth is the one threshold that noise statistics cannot give. Of equally good ones, the middle is taken."""
    labels = list(SPEEDS)[:3]
    by_depth = {}
    for depth in DEPTHS:
        with clear_depth(depth):
            by_depth[depth] = {label: list(answers(SPEEDS[label])) for label in labels}
    held_out = {label: [] for label in labels}
    print_heading("Depth chosen on the other two rigs")
    for rig in sorted({answer.rig for answer in by_depth[DEPTHS[0]][labels[0]]}):
        merits = {
            depth: merit(answer for given in runs.values() for answer in given if answer.rig != rig)
            for depth, runs in by_depth.items()
        }
        best = [depth for depth in DEPTHS if merits[depth] == max(merits.values())]
        chosen = best[len(best) // 2]
        for label in labels:
            held_out[label] += [answer for answer in by_depth[chosen][label] if answer.rig == rig]
        print_tally(f"{rig}, at {chosen}", [answer for answer in held_out[labels[0]] if answer.rig == rig])
    for label in labels:
        print_tally(f"all, {label}", held_out[label])


def whole_lives():
    print("\nWhole lives, by rows")
    for name, flags in LIVES.items():
        orders = flags.orders()
        by_orders = DrivetrainFlags(rpm=flags.rpm, bpfo=orders["outer_race"], bpfi=orders["inner_race"])
        for label, given in (("geometry", flags), ("orders", by_orders)):
            records = enumerate(assessed(public_data(f"raw/{name}.npz"), given), start=1)
            spells = []
            for (stage, part), spell in groupby(records, key=lambda row: (row[1].stage, row[1].likely_part)):
                rows = [number for number, _ in spell]
                spells.append(f"{rows[0]}-{rows[-1]} {stage}{f', {part}' if part else ''}")
            print(f"{name}, by {label}: {'; '.join(spells)}")


def pace():
    layout = Layout(25600.0, 25600, ("x", "y", "z"))
    bearing = simulate_bearing(1, layout=layout)
    snapshots = [bearing.snapshot(age_s) for age_s in np.linspace(0, bearing.life_s, 60)]
    print("\nSimulated seconds of three channels at 25.6 kHz, on one core")
    for label, flags in {
        "no bearing": DrivetrainFlags(),
        "a bearing by its orders": DrivetrainFlags(rpm=1800, bpfo=3.6, bpfi=5.4, bsf=2.4),
        "by its geometry, with envelope_*": DrivetrainFlags(rpm=1800, balls=9, ball_to_pitch=0.2),
        "by its orders, speed from a range": DrivetrainFlags(min_rpm=1200, max_rpm=2000, bpfo=3.6, bpfi=5.4, bsf=2.4),
    }.items():
        recipe = default_recipe(layout, flags.envelope_bearing)
        health_config = replace(HealthConfig(feature_readings(recipe), "hours", recipe), drivetrain=flags.drivetrain())
        began_s = time.process_time()
        observations = (observe(recipe, snapshot, health_config.drivetrain) for snapshot in snapshots)
        count = len(list(judged(health_config, screened(health_config, observations))))
        print(f"{label:34}{count / (time.process_time() - began_s):5.0f} times real time")


def main():
    logging.disable(logging.WARNING)
    print_heading("Speed")
    for label, speed in SPEEDS.items():
        print_tally(label, answers(speed))
    print_tally("as published, 4,096 samples", answers(SPEEDS["as published"], DataOptions(samples=4096)))
    each_rig_left_out()
    whole_lives()
    pace()


if __name__ == "__main__":
    main()
