"""Spreads offline work over all cores, keeping its order and a bounded number of tasks in memory."""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from itertools import chain, islice
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def parallel_map(work: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
    """`work` and the tasks must pickle. Two tasks or fewer are not worth starting workers for."""
    tasks = iter(tasks)
    first = list(islice(tasks, 3))
    if len(first) < 3 or cores() == 1 or multiprocessing.parent_process():
        yield from map(work, chain(first, tasks))
        return
    with ProcessPoolExecutor(cores(), initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)) as pool:
        running: deque[Future[Result]] = deque()
        try:
            for task in chain(first, tasks):
                running.append(pool.submit(work, task))
                if len(running) > 2 * cores():
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)
