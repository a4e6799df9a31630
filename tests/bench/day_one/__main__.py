"""The judgement without a model, on public data, with one set of defaults.

python -m tests.bench.day_one         # the figures of docs/accuracy.md
python -m tests.bench.day_one fit     # the constants of wearline/model/passage.py
"""

import argparse
import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from tests.bench.day_one import bearings, factory, in_service, law
from wearline.progress import IN_WORKER

PARTS = {
    "plants": in_service.plants,
    "waterworks": in_service.waterworks,
    "factory": factory.main,
    "rotor": in_service.rotor,
    "turbine": in_service.turbine,
    "skab": in_service.skab,
    "bearings": bearings.main,
    "sparse": bearings.sparse,
    "ims": bearings.ims,
    "fittings": factory.other_histories,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}, or fit")
    IN_WORKER.set(True)  # no progress lines among the tables
    parts = parser.parse_args().parts or list(PARTS)
    if unknown := set(parts) - {*PARTS, "fit"}:
        parser.error(f"there is no part {unknown.pop()}")
    if "fit" in parts:
        print(f"FITTED_LAW = {law.fit(bearings.judged_lives())}")
    for name, run in PARTS.items():
        if name in parts:
            run()
            print()
