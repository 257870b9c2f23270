"""Wall time by stage."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stopwatch:
    """Time in a nested stage is charged to that stage alone."""

    def __init__(self) -> None:
        self.seconds = dict.fromkeys(("mesh", "assemble", "solve", "output"), 0.0)
        self._running: list[str] = []
        self._mark = time.perf_counter()

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self._charge()
        self._running.append(name)
        try:
            yield
        finally:
            self._charge()
            self._running.pop()

    def read(self) -> dict[str, float]:
        self._charge()
        return dict(self.seconds)

    def _charge(self) -> None:
        now = time.perf_counter()
        if self._running:
            self.seconds[self._running[-1]] += now - self._mark
        self._mark = now
