"""All of a transient's drives together: their values, and the times at which a run must stop."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..aliases import Array
from ..errors import InputError
from .time_settings import Time
from .waveforms import TimeTable, Waveform

# Of the run's length. Times that are nearer to each other are one.
_SAME_TIME = 1e-10
_MOST_CORNERS = 20_000
# Of a drive's peak: what counts as a jump, and how far from a parabola it may be within one step.
_JUMP, _UNSEEN = 1e-4, 0.02


@dataclass(frozen=True)
class Segment:
    """A stretch with no corner inside. `stops` are its frames' times, and its end."""

    start: float
    stops: list[float]
    starts_with_jump: bool

    @property
    def end(self) -> float:
        return self.stops[-1]


class Schedule:
    """`drives` are by their keys in the case file. Making one refuses a drive that is not finite.

    Attributes:
        frames: The times at which results are written.
        initial: The drives before the time 0.
        peaks: The value of each that is furthest from zero.
    """

    def __init__(self, time: Time, drives: Mapping[str, float | Waveform]) -> None:
        self._drives, self.end, self._margin = drives, time.end, 2 * _SAME_TIME * time.end
        self.frames = [
            float(f"{time.end * n / time.frames:.15g}") for n in range(1, time.frames + 1)
        ]
        self.frames[-1] = time.end
        self._samples = [self._sampled(key, drive) for key, drive in drives.items()]
        self.peaks = np.array([values[abs(values).argmax()] for _, values in self._samples])
        self.initial = self._at(self._margin) * (time.start == "steady")
        self._corners = self._merged_corners()
        for corner in self._corners:  # a pulse may be too short for the samples
            after = self._at(corner + self._margin)
            self.peaks = np.where(abs(after) > abs(self.peaks), after, self.peaks)

    def at(self, time: float, segment: Segment) -> Array:
        """At a corner, the values are those on this segment's side of it."""
        last = segment.end - self._margin
        is_smooth = np.allclose(self._at(last), self._at(segment.end), 1e-6, 0)
        return self._at(np.clip(time, segment.start + self._margin, np.inf if is_smooth else last))

    def segments(self) -> Iterator[Segment]:
        for start, end in zip([0.0, *self._corners], [*self._corners, self.end], strict=True):
            change = self._at(start + self._margin) - self._at(max(start - self._margin, 0))
            jumps = not start or bool((abs(change) > _JUMP * abs(self.peaks)).any())
            yield Segment(start, [*(t for t in self.frames if start < t < end), end], jumps)

    def longest_step(self, time: float, step: float, segment: Segment) -> float:
        """The step, or a shorter one if a pulse or a wave could hide between its ends."""
        while True:
            nodes = time + step * np.array([0, 0.5, 1])
            at_nodes = np.array([self.at(node, segment) for node in nodes]).T
            for (times, values), known, peak in zip(
                self._samples, at_nodes, self.peaks, strict=True
            ):
                inner = slice(
                    *np.searchsorted(times, [time + self._margin, nodes[2] - self._margin])
                )
                parabola = np.polyfit([0, 0.5, 1], known, 2)
                misses = values[inner] - np.polyval(parabola, (times[inner] - time) / step)
                if abs(misses).max(initial=0) > _UNSEEN * abs(peak):
                    step /= 2
                    break
            else:
                return step

    def notes(self) -> Iterator[str]:
        for key, drive in self._drives.items():
            if not isinstance(drive, TimeTable):
                continue
            first, last = drive.times[0], drive.times[-1]
            if last < self.end - self._margin and drive.values[-1] != drive.values[-2]:
                yield (
                    f"the table of {key} ends at {last:g} s, before the run does. Its last value, "
                    f"{drive.values[-1]:g}, is held from then on"
                )
            if first > self._margin and drive.values[0]:
                yield (
                    f"the table of {key} starts at {first:g} s. Its first value, "
                    f"{drive.values[0]:g}, is held from 0 until then"
                )
            if len(drive.times) > 2 and drive.times[1] > self.end:
                yield (
                    f"the run ends before the second row of the table of {key}, at "
                    f"{drive.times[1]:g} s. If its times are not in seconds, give a header "
                    "such as t (ms)"
                )

    def _at(self, time: float) -> Array:
        times = np.array([time], float)
        return np.array(
            [each(times)[0] if callable(each) else each for each in self._drives.values()]
        )

    def _sampled(self, key: str, drive: float | Waveform) -> tuple[Array, Array]:
        if not callable(drive):
            return np.zeros(1), np.array([drive])
        times = drive.sample_times(self.end).clip(self._margin, self.end - self._margin)
        values = drive(times)
        for time in times[~np.isfinite(values)]:
            raise InputError(
                f"{key} is not finite at t = {round(time / self.end, 8) * self.end:g} s"
            )
        return times, values

    def _merged_corners(self) -> list[float]:
        """Those of all drives. One that is at a frame's time, to rounding, is put there."""
        found = [each.corners(self.end) for each in self._drives.values() if callable(each)]
        corners = np.sort(np.concatenate([np.zeros(0), *found]))
        corners = corners[(corners > 2 * self._margin) & (corners < self.end - 2 * self._margin)]
        corners = corners[np.diff(corners, prepend=-np.inf) > self._margin / 2]
        if len(corners) > _MOST_CORNERS:
            raise InputError(
                f"the drives have {len(corners):,} corners, and a run stops at each, up to "
                f"{_MOST_CORNERS:,}. Smooth a measured curve first, or shorten the run"
            )
        frames = np.array(self.frames)
        nearest = frames[(np.rint(corners / frames[0]).astype(int) - 1).clip(0)]
        return list(np.where(abs(nearest - corners) < self._margin / 2, nearest, corners).tolist())
