"""Telling how far a run has come, and how long it may still take."""

import logging
import time
from collections import deque

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_REPORTS = 5
_STEPS_FOR_THE_PACE = 8


class Progress:
    def __init__(self, end: float) -> None:
        self._end, self._reported, self.steps = end, time.monotonic(), 0
        # The first steps are the shortest, so the pace is that of the last few.
        self._recent = deque([(0.0, self._reported)], _STEPS_FOR_THE_PACE + 1)

    def step_to(self, reached: float) -> None:
        self.steps, now = self.steps + 1, time.monotonic()
        self._recent.append((reached, now))
        if now - self._reported < _SECONDS_BETWEEN_REPORTS or reached >= self._end:
            return
        (earlier, then), self._reported = self._recent[0], now
        step, last = reached - self._recent[-2][0], (reached - earlier) / (len(self._recent) - 1)
        left = (self._end - reached) * (now - then) / (reached - earlier)
        # While the steps are still growing fast, their pace says little.
        is_known = step < 1.2 * last and reached > 0.01 * self._end
        outlook = f"about {_duration(left)} left" if is_known else "the steps are still growing"
        share = 100 * reached / self._end
        log.info("  t = %.3g s (%.0f%%) after %d steps: %s", reached, share, self.steps, outlook)


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
