"""One connection for all the machines that read from one place. A PLC or a converter takes only a few."""

import threading
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Generic, Protocol, TypeVar


class _Closable(Protocol):
    def close(self) -> None: ...


T = TypeVar("T", bound=_Closable)


class Shared(Generic[T]):
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._open: dict[Hashable, T] = {}
        self._users: Counter[Hashable] = Counter()

    @contextmanager
    def use(self, place: Hashable, make: Callable[[], T]) -> Iterator[T]:
        """`make` must not block. The last user to leave closes what it made."""
        with self._lock:
            if place not in self._open:
                self._open[place] = make()
            connection = self._open[place]
            self._users[place] += 1
        try:
            yield connection
        finally:
            with self._lock:
                self._users[place] -= 1
                is_last = not self._users[place]
                if is_last:
                    del self._open[place]
            if is_last:
                connection.close()
