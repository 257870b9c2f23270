"""Wall time by stage. Any layer may name its stage; only a running `Stopwatch` takes note."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_running: ContextVar["Stopwatch | None"] = ContextVar("stopwatch", default=None)
# The assembly and the solves that the error bars need count as theirs.
_WITH_ALL_WITHIN = "bars"


class Stopwatch:
    """Adds up wall time by stage. A nested stage's time is charged to it alone."""

    def __init__(self) -> None:
        self.seconds = dict.fromkeys(("mesh", "assemble", "solve", "output"), 0.0)
        self._stages: list[str] = []
        self._mark = time.perf_counter()

    def __enter__(self) -> "Stopwatch":
        self._token = _running.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _running.reset(self._token)

    def _charge(self) -> None:
        now = time.perf_counter()
        if self._stages:
            name = _WITH_ALL_WITHIN if _WITH_ALL_WITHIN in self._stages else self._stages[-1]
            self.seconds[name] = self.seconds.get(name, 0.0) + now - self._mark
        self._mark = now


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Charge the time of a block, or of a decorated function, to this stage."""
    clock = _running.get() or Stopwatch()
    clock._charge()
    clock._stages.append(name)
    try:
        yield
    finally:
        clock._charge()
        clock._stages.pop()


def seconds() -> dict[str, float]:
    """What the running stopwatch has charged to each stage."""
    return dict((_running.get() or Stopwatch()).seconds)
