"""How far a run's state has moved from its start, as its errors are judged."""

import numpy as np

from ...aliases import Array

_KEPT = 0.9  # of a recent size, from one step to the next


class Movement:
    """Of some sizes. Their greatest would not do: a spike would excuse all errors after it.

    Attributes:
        greatest: At any step.
        at_frames: The greatest at any frame.
        mean: Over the whole run, as if they were zero from now on.
    """

    def __init__(self, count: int, end: float) -> None:
        self._end, self._time = end, 0.0
        self.greatest, self.at_frames, self.mean, self._recent = np.zeros((4, count))

    def add(self, time: float, sizes: Array, is_frame: bool) -> None:
        self.mean = self.mean + sizes * (time - self._time) / self._end
        self.greatest, self._time = np.maximum(self.greatest, sizes), time
        self.at_frames = np.maximum(self.at_frames, sizes * is_frame)
        self._recent = np.maximum(_KEPT * self._recent, sizes)

    @property
    def lasting(self) -> Array:
        """What the frames show. If they fall on a wave's zeros, it is the wave's mean."""
        return np.asarray(np.maximum(self.at_frames, self.mean))

    @property
    def present(self) -> Array:
        """That, or more during a pulse and just after it."""
        return np.asarray(np.maximum(self.lasting, self._recent))
