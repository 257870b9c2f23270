"""Telling how far a run has come, and how long it may still take."""

import logging
import math
import time
from collections import deque

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_REPORTS = 5
_RECENT_STEPS = 6


class Progress:
    """`spacing` is the time between frames, which no step exceeds."""

    def __init__(self, end: float, spacing: float) -> None:
        self._end, self._spacing, self.steps = end, spacing, 0
        self._reported = time.monotonic()
        # The time that was reached, and the clock's.
        self._recent = deque([(0.0, self._reported)], 2 * _RECENT_STEPS + 1)

    def step_to(self, reached: float) -> None:
        self.steps, now = self.steps + 1, time.monotonic()
        self._recent.append((reached, now))
        if now - self._reported < _SECONDS_BETWEEN_REPORTS or reached >= self._end:
            return
        self._reported, share = now, 100 * reached / self._end
        left = f", about {_duration(self._seconds_left())} left" if self.steps > 3 else ""
        log.info("  t = %.3g s (%.0f%%) after %d steps%s", reached, share, self.steps, left)

    def _seconds_left(self) -> float:
        """If the steps go on growing as they have, up to the frames' spacing."""
        half = (len(self._recent) - 1) // 2
        (first, then), (middle, _), (last, now) = (self._recent[-1 - n * half] for n in (2, 1, 0))
        step, growth = (last - middle) / half, ((last - middle) / (middle - first)) ** (1 / half)
        left, count = self._end - last, 0.0
        if growth > 1.01:
            longest = max(min(self._spacing, step + left * (growth - 1)), step)
            count = math.log(longest / step) / math.log(growth)
            left, step = max(left - (longest - step) / (growth - 1), 0), longest
        return (count + left / step) * (now - then) / (2 * half)


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
