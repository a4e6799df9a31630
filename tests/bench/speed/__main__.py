"""Each speed and size figure beside what it is measured against: python -m tests.bench.speed [NAME ...]"""

import os
import sys
import tempfile
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the `wearline` command sets it, before numpy loads

from tests.bench.contenders import table
from tests.bench.speed import gateway, inference, scaling, training

PARTS = {
    "features": inference.features,
    "all-features": inference.all_features,
    "update": inference.one_update,
    "start": gateway.start,
    "processor": gateway.processor,
    "continuous": gateway.continuous,
    "waiting": gateway.waiting,
    "writes": gateway.writes,
    "train": training.train,
    "scaling": scaling.scaling,
    "memory": gateway.memory,
    "growth": gateway.growth,
}

if __name__ == "__main__":
    rows = []
    for name in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            for row in PARTS[name](Path(folder)):
                print(*row, sep=" | ", file=sys.stderr, flush=True)
                rows.append(row)
    print(table(["Work", "Wearline", "Against", "Ratio", "Target"], rows))
