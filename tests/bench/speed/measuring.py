import os
import subprocess
import time
import timeit
import warnings
from pathlib import Path

import numpy as np
import pywt

warnings.filterwarnings("ignore", "Level value")  # ten levels wrap around a short snapshot


def side_by_side(*works, rounds=15):
    """The median seconds of one call of each, taken in turns so that all meet the same machine."""
    timers = [timeit.Timer(work) for work in works]
    calls = [max(round(0.05 / min(timer.repeat(2, 1))), 1) for timer in timers]
    seconds = [[timer.timeit(n) / n for timer, n in zip(timers, calls, strict=True)] for _ in range(rounds)]
    return np.median(seconds, axis=0)


def two_transforms(samples):
    """The yardstick of a snapshot's cost."""
    return pywt.wavedec(samples, "db10", "periodization", level=10), np.fft.rfft(samples)


def whole_command(command):
    """Seconds, and the most memory in MB that it or one of its workers held."""
    started = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    peak = 0.0
    while process.poll() is None:
        # From outside, because a child's own figure starts at the size of the process that forked it.
        peak = max([peak, *(resident_mb(pid) for pid in _family(process.pid))])
        time.sleep(0.02)
    assert process.returncode == 0, command
    return time.perf_counter() - started, peak


def resident_mb(pid):
    return _field(pid, "status", "VmRSS:") / 1024


def written_bytes(pid):
    """Through write calls, which is files: sockets use send."""
    return _field(pid, "io", "wchar:")


def cpu_seconds(pid):
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _family(pid):
    try:
        return [pid, *map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())]
    except OSError:
        return [pid]


def _field(pid, file, name):
    try:
        lines = Path(f"/proc/{pid}/{file}").read_text().splitlines()
    except OSError:
        return 0
    return next((int(line.split()[1]) for line in lines if line.startswith(name)), 0)
