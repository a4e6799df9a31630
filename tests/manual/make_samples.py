"""Writes the simulated files of docs/guide/samples: python -m tests.manual.make_samples"""

from datetime import datetime, timedelta

import numpy as np

from tests.rigs.data import ROOT

SAMPLES = ROOT / "docs/guide/samples"
START = datetime(2025, 1, 6)


def export(random):
    """One pump, read every three hours. It rests on Sundays, and its bearing wears from the 30th day."""
    yield "timestamp,machine,velocity (mm/s),acceleration rms (g),speed (rpm),temperature (C)"
    for hours in range(0, 47 * 24, 3):
        time = START + timedelta(hours=hours)
        growth = np.exp(max(0, hours / 24 - 30) / 11)
        velocity, acceleration = random.normal(1, 0.03, 2) * (1.2 * growth**0.6, 0.3 * growth)
        readings = f"{velocity:.2f},{acceleration:.3f},1480,{random.normal(50 + 5 * growth, 0.5):.1f}"
        yield f"{time:%Y-%m-%d %H:%M},pump-1,{'0.05,0.004,0,21.0' if time.weekday() == 6 else readings}"


def fleet(random):
    """Five pumps, read every fourth day for 600 days. A bearing that reaches 220 days is changed by plan."""
    readings = ["date,machine,velocity (mm/s),acceleration rms (g)"]
    orders = ["date,machine,component,work"]
    for pump in (f"pump-{number}" for number in range(1, 6)):
        fitted = 0
        orders.append(f"{START:%Y-%m-%d},{pump},bearing,preventive")
        while fitted < 600:
            life = int(70 + 130 * random.weibull(2))
            removed = fitted + min(life, 220)
            for day in range(fitted + 1, min(removed, 600), 4):
                growth = np.exp(max(0, day - fitted - life + 45) / 25)
                velocity, acceleration = random.normal(1, 0.04, 2) * (1.2 * growth**0.6, 0.3 * growth)
                readings.append(f"{START + timedelta(day):%Y-%m-%d},{pump},{velocity:.2f},{acceleration:.3f}")
            if removed < 600:
                work = "breakdown" if life <= 220 else "preventive"
                orders.append(f"{START + timedelta(removed):%Y-%m-%d},{pump},bearing,{work}")
            fitted = removed
    return readings, orders


if __name__ == "__main__":
    random = np.random.default_rng(0)
    tables = (list(export(random)), *fleet(random))
    for name, lines in zip(("export.csv", "readings.csv", "work-orders.csv"), tables, strict=True):
        (SAMPLES / name).write_text("\n".join(lines) + "\n")
