"""Changes each tuned constant of the judgement in turn, and shows that a test then fails.

python -m tests.bench.tuning [NAME ...]

Each is doubled and halved. A ratio is squared and rooted instead. It exits with 1 if a change goes unnoticed.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from tests.rigs.data import ROOT
from wearline.health import tuning

CONSTANTS = {name: value for name, value in vars(tuning).items() if name.isupper()}
_RATIOS = ("RATIO", "STEP", "MARGIN", "WITHIN")
_RUN = """
import sys, pytest
from wearline.health import tuning
setattr(tuning, {name!r}, {value!r})
sys.exit(pytest.main(["-x", "-q", "--tb=no", "-p", "no:cacheprovider", "tests/library/health"]))
"""


def changed(name, factor):
    value = CONSTANTS[name]
    if any(word in name for word in _RATIOS) and "DEGREES" not in name:
        return value**factor
    return type(value)(value * factor)


def first_failure(name, value):
    command = [sys.executable, "-c", _RUN.format(name=name, value=value)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=False)
    failures = [line.split()[1] for line in done.stdout.splitlines() if line.startswith("FAILED")]
    return failures[0].rpartition("::")[2] if failures else None


def main(names):
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    changes = [(name, changed(name, factor)) for name in names or CONSTANTS for factor in (2, 0.5)]
    unnoticed = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for (name, value), failure in zip(
            changes, pool.map(lambda change: first_failure(*change), changes), strict=True
        ):
            print(f"{name:<26}{CONSTANTS[name]:>8.3g} ->{value:>8.3g}  {failure or 'NO TEST FAILS'}", flush=True)
            unnoticed += failure is None
    print(f"{len(CONSTANTS)} constants; {unnoticed} of {len(changes)} changes went unnoticed.")
    return bool(unnoticed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
