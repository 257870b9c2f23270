"""All of a transient's drives together: their values, and the times at which a run must stop."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..aliases import Array
from ..errors import InputError
from .courses import SAME_TIME, Course
from .time_settings import Time
from .waveforms import TimeTable, Waveform

_MOST_CORNERS = 20_000
_SHORTEST_JUMP = 1e-11  # of the run's length


@dataclass(frozen=True)
class Segment:
    """A stretch with no corner inside. `stops` are its frames' times, and its end."""

    start: float
    stops: list[float]
    starts_with_jump: bool
    ends_with_jump: bool

    @property
    def end(self) -> float:
        return self.stops[-1]


class Schedule:
    """`drives` are by their keys in the case file, and `voltages` has the keys of those that are.

    Making one refuses a drive that is not finite. Arrays have an entry for each drive.

    Attributes:
        frames: The times at which results are written.
        jumps_at_zero: Whether anything may be switched at the start.
        initial, peaks, swings, mean_swings, usual_slopes, is_differentiated: As in `Course`.
    """

    def __init__(
        self, time: Time, drives: Mapping[str, float | Waveform], voltages: Collection[str] = ()
    ) -> None:
        self.end, self._margin = time.end, 2 * SAME_TIME * time.end
        self.frames = [
            float(f"{time.end * n / time.frames:.15g}") for n in range(1, time.frames + 1)
        ]
        self.frames[-1] = time.end
        frames, is_steady = np.array(self.frames), time.start == "steady"
        self._courses = courses = [
            Course(key, _as_waveform(drive), frames, is_steady, key not in voltages)
            for key, drive in drives.items()
        ]
        self._changing = [each for each in courses if callable(drives[each.key])]
        self.initial = np.array([each.initial for each in courses])
        self.peaks = np.array([each.peak for each in courses])
        self.swings = np.array([each.swing for each in courses])
        self.mean_swings = np.array([each.mean_swing for each in courses])
        self.usual_slopes = np.array([each.usual_slope for each in courses])
        self.is_differentiated = np.array([each.is_differentiated for each in courses], bool)
        self.jumps_at_zero = not is_steady or any(each.jumps_at(np.zeros(1)) for each in courses)
        self._corners = self._merged_corners()

    def at(self, time: float, segment: Segment, step: float = 0) -> Array:
        """A noisy voltage is averaged over a `step` round this time, and less near a stop."""
        values = np.array(
            [self._within(each, segment, np.array([time]))[0] for each in self._courses]
        )
        half = min(step / 2, *(abs(time - each) for each in (segment.start, *segment.stops)))
        for place, course in enumerate(self._courses):
            if course.is_noisy and not course.is_differentiated and half > self._margin:
                values[place] += course.integral(time - half, time + half, values[place]) / (
                    2 * half
                )
        return values

    def segments(self) -> Iterator[Segment]:
        """The first starts with a jump, even if the drives have none."""
        ends = np.array([*self._corners, self.end])
        jumps = np.zeros(len(ends), bool)
        for course in self._changing:
            jumps |= course.jumps_at(ends)
        start, has_jumped = 0.0, True
        for end, will_jump in zip(ends.tolist(), jumps.tolist(), strict=True):
            stops = [*(t for t in self.frames if start < t < end), end]
            yield Segment(start, stops, has_jumped, will_jump)
            start, has_jumped = end, will_jump

    def allows(
        self, time: float, step: float, segment: Segment, before: float | None, share: float
    ) -> bool:
        """Whether what this step misses of the drives changes no result by over this share.

        A step takes a drive for the parabola through its own ends and the time `before`. If the
        segment has no such time yet, the step's middle takes its place.
        """
        seen = [time + step / 2 if before is None else before, time, time + step]
        return self._are_followed(time, time + step, segment, seen, share)

    def longest_jump(self, step: float, segment: Segment, share: float) -> float:
        """A first step in the segment that may take each drive for its value at the step's end."""
        while step > _SHORTEST_JUMP * self.end:
            stop = segment.start + step
            if self._are_followed(segment.start, stop, segment, [stop], share):
                break
            step /= 2
        return step

    def true_to_area(self, times: Sequence[float], weights: Array, segment: Segment) -> Array:
        """The drives at the first time, but each voltage as these differences of its integral.

        `weights` are those of the values at these times, in their derivative at the first.
        """
        values = self.at(times[0], segment)
        for place, course in enumerate(self._courses):
            if course in self._changing and not course.is_differentiated:
                level = values[place]
                for time, weight in zip(times[1:], weights[1:], strict=True):
                    area = course.integral(min(time, times[0]), max(time, times[0]), level)
                    values[place] += weight * area * np.sign(time - times[0])
        return values

    def notes(self) -> Iterator[str]:
        for course in self._changing:
            yield from course.notes()

    def _are_followed(
        self, start: float, stop: float, segment: Segment, seen: list[float], share: float
    ) -> bool:
        frame = self.frames[np.searchsorted(self.frames, stop - self._margin)]
        return all(
            each.is_followed(partial(self._miss, each, segment, seen), start, stop, frame, share)
            for each in self._changing
        )

    def _miss(self, course: Course, segment: Segment, seen: list[float], times: Array) -> Array:
        """The drive less the polynomial through its values at the times that are `seen`."""
        values = self._within(course, segment, np.array(seen))
        misses = self._within(course, segment, times) - values[-1]
        for node, rise in zip(seen[:-1], values - values[-1], strict=False):
            factors = [(times - other) / (node - other) for other in seen if other != node]
            misses -= rise * np.prod(factors, axis=0)
        return np.asarray(misses)

    def _within(self, course: Course, segment: Segment, times: Array) -> Array:
        """Close to a jump, the values are extrapolated from this segment's side of it."""
        margin = min(self._margin, (segment.end - segment.start) / 4)
        first = segment.start + margin if segment.starts_with_jump else -np.inf
        last = segment.end - margin if segment.ends_with_jump else np.inf
        inside = times.clip(first, last)
        values, is_close = np.array(course.drive(inside)), inside != times
        if is_close.any():
            values[is_close] += values[is_close] - course.drive((2 * inside - times)[is_close])
        return values

    def _merged_corners(self) -> list[float]:
        """Those of all drives. One that is at a frame's time, to rounding, is put there."""
        corners = np.sort(np.concatenate([np.zeros(0), *(each.corners for each in self._changing)]))
        corners = corners[(corners > self._margin) & (corners < self.end - self._margin)]
        corners = corners[np.diff(corners, prepend=-np.inf) > self._margin / 2]
        if len(corners) > _MOST_CORNERS:
            raise InputError(
                f"the drives have {len(corners):,} corners, and a run stops at each, up to "
                f"{_MOST_CORNERS:,}. Smooth a measured curve first, or shorten the run"
            )
        frames = np.array(self.frames)
        nearest = frames[(np.rint(corners / frames[0]).astype(int) - 1).clip(0)]
        return list(np.where(abs(nearest - corners) < self._margin / 4, nearest, corners).tolist())


def _as_waveform(drive: float | Waveform) -> Waveform:
    return drive if callable(drive) else TimeTable((0.0,), (drive,))
