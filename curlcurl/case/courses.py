"""One drive's course over a run, and how much of it a step in time may miss.

A step sees a drive only at its ends. What it misses reaches a frame through the device, whose time
constants are not known. Through any of them, an area that is missed at some time before a frame
weighs no more than the same area of the drive itself does, over that time.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..aliases import Array
from ..errors import InputError
from .waveforms import MOST_SAMPLES, NOTICEABLE, SUDDEN, TimeFormula, TimeTable, Waveform

# Of the run's length. Times that are nearer to each other are one.
SAME_TIME = 1e-10
GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / 3**0.5
_ROUNDING = 1e-12  # of a drive's peak
# The spans of time before a frame over which a drive is weighed, as shares of the run's length.
_SPANS, _LONG_SPAN = 2.0 ** np.arange(-24, 1), 1e-4
# A drive that is still near every frame is judged by this share of its mean size. A long table is
# judged by all of that, since its finest detail is noise.
_OF_THE_MEAN = 0.01
# Likewise one that is level at every frame, by the first share of its usual slope and the second of
# its mean size over the run's length.
_OF_THE_USUAL_SLOPE, _LEAST_SLOPE = 0.1, 1e-5
_OF_A_SLOPE = 0.5  # the part of a result's error that the drive's slope may make
_MANY_STEPS = 1000  # however short a step is, it may miss as much as one of so many
_TOO_BRIEF = 1e-4  # of a drive's area: what may lie within the rounding of a corner's time
_TO_SHIFT = 'To start the run at a file\'s first row, give time_zero = "first" beside file'


class Course:
    """`key` is the drive's in the case file. Making one refuses a drive that is not finite.

    The slope of a drive that `is_differentiated` is a result too: a current's gives a voltage.

    Attributes:
        is_noisy: Whether it is a long table, as a measured one is.
        initial: Its value before the time 0.
        peak: Its value that is furthest from zero.
        swing, mean_swing: How far it gets from `initial` at most, and on average.
        usual_slope: The size of its slope, which half of the time is less.
        corners: The times within the run at which it jumps or has a kink.
    """

    def __init__(
        self, key: str, drive: Waveform, frames: Array, is_steady: bool, is_differentiated: bool
    ) -> None:
        self.key, self.drive, self.is_differentiated = key, drive, is_differentiated
        self._end, self._margin = float(frames[-1]), 2 * SAME_TIME * frames[-1]
        self.is_noisy = isinstance(drive, TimeTable) and drive.is_long(self._end)
        samples = drive.sample_times(self._end)
        self._is_searched = isinstance(drive, TimeTable) or len(samples) < MOST_SAMPLES
        values = self._finite(samples.clip(self._margin, self._end - self._margin))
        self.initial = self._before_the_start() if is_steady else 0.0
        self.corners = np.append(drive.corners(self._end), self._last_rows(frames))
        self.corners = self.corners[(self.corners > 0) & (self.corners < self._end)]

        earlier = (frames[:, None] - self._end * _SPANS).clip(0)
        self._knots = np.unique(np.concatenate([samples, self.corners, frames, earlier.ravel()]))
        points, halves = _quadrature(self._knots)
        inner = self._finite(points)
        values = np.concatenate([values, inner.ravel(), [self.initial]])
        self.peak = float(values[abs(values).argmax()])
        self.swing = float(abs(values - self.initial).max())
        self.mean_swing = float(halves @ abs(inner - self.initial).sum(axis=1)) / self._end
        slopes = abs(np.diff(inner)[:, 0]) / (2 * halves * np.ptp(GAUSS_POINTS))
        self.usual_slope = float(np.quantile(slopes, 0.5, weights=halves, method="inverted_cdf"))

        integrals = np.append(0, np.cumsum(halves * (inner - self.initial).sum(axis=1)))
        areas = np.interp(frames, self._knots, integrals)[:, None]
        areas = areas - np.interp(earlier, self._knots, integrals)
        self._areas = self._areas_before(areas)
        self._slopes = self._slopes_before(frames, earlier, areas) if is_differentiated else None
        self._refuse_brief_pulses()

    def jumps_at(self, times: Array) -> Array:
        """However small the jump is."""
        changes = abs(np.diff(self.drive(times[:, None] + self._margin * np.array([-3, -1, 1, 3]))))
        beside = SUDDEN * np.maximum(changes[:, 0], changes[:, 2]) + _ROUNDING * abs(self.peak)
        return np.asarray(~(changes[:, 1] <= beside) | (changes[:, 1] > NOTICEABLE * self.swing))

    def integral(self, start: float, stop: float, less: float) -> float:
        """That of the drive less this value."""
        points, halves = _quadrature(self._knots_within(start, stop))
        return float(halves @ (self.drive(points) - less).sum(axis=1))

    def is_followed(
        self, miss: Callable[[Array], Array], start: float, stop: float, frame: float, share: float
    ) -> bool:
        """Whether a step changes the results by no more than this share, by what it misses.

        `miss` gives the drive less what the step takes it for, and `frame` is the next one's time.
        """
        knots = self._knots_within(start, stop)
        points, halves = _quadrature(knots)
        misses, rounding = miss(points), _ROUNDING * abs(self.peak)
        if abs(misses).max() > NOTICEABLE * self.swing + rounding:
            return False
        missed = np.cumsum((halves * misses.sum(axis=1))[::-1])[::-1]  # from each knot on
        spans = ((frame - knots[:-1]) / self._end).clip(_SPANS[0], 1)
        longer = np.searchsorted(_SPANS, spans)
        areas = self._areas[longer] * spans / _SPANS[longer]
        if self._slopes is not None:
            of_slopes = _OF_A_SLOPE * self._slopes[longer] * (spans / _SPANS[longer]) ** 2
            areas = np.minimum(areas, of_slopes)
        # Where nothing decays, the misses of all steps add up, as random ones do.
        steps = min(self._end / (stop - start), _MANY_STEPS)
        areas = np.minimum(areas, self._areas[-1] / steps**0.5)
        return bool((abs(missed) <= share * areas + rounding * (stop - knots[:-1])).all())

    def notes(self) -> Iterator[str]:
        key, drive = self.key, self.drive
        if not self._is_searched:
            yield (
                f"{key} changes too often to be searched in full. A pulse that is shorter than "
                f"{np.diff(self._knots).max():.0e} s may have been missed"
            )
        if isinstance(drive, TimeFormula):
            return
        first, last = drive.times[0], drive.times[-1]
        early = [value for time, value in zip(drive.times, drive.values, strict=True) if time < 0]
        if any(value != self.initial for value in early):
            yield (
                f"the table of {key} starts at {first:g} s, and the run at 0. Its {len(early):,} "
                f"row(s) before 0 are left out, and it is taken to be {self.initial:g} until then. "
                f"{_TO_SHIFT}"
            )
        if last < self._end - self._margin and drive.values[-1] != drive.values[-2]:
            yield (
                f"the table of {key} ends at {last:g} s, before the run does. Its last value, "
                f"{drive.values[-1]:g}, is held from then on"
            )
        if first > self._margin and drive.values[0]:
            yield (
                f"the table of {key} starts at {first:g} s. Its first value, "
                f"{drive.values[0]:g}, is held from 0 until then. {_TO_SHIFT}"
            )
        if len(drive.times) > 2 and drive.times[1] > self._end:
            yield (
                f"the run ends before the second row of the table of {key}, at "
                f"{drive.times[1]:g} s. If its times are not in seconds, give a header "
                'such as t (ms), or time_unit = "ms" beside file'
            )

    def _finite(self, times: Array) -> Array:
        values = self.drive(times)
        for time in times[~np.isfinite(values)]:
            raise InputError(
                f"{self.key} is not finite at t = {round(time / self._end, 8) * self._end:g} s"
            )
        return values

    def _before_the_start(self) -> float:
        """The limit from below, or for a formula such as sqrt(t) its first value."""
        earlier, before, at, after = self.drive(self._margin * np.array([-2, -1, 0, 1]))
        is_continuous = abs(at - before) <= SUDDEN * abs(before - earlier)
        choices = np.array([at if is_continuous else 2 * before - earlier, at, after])
        return float(choices[np.isfinite(choices)][0])

    def _last_rows(self, frames: Array) -> Array:
        """Those of a table before each frame, since the slope there is that from this row on."""
        if not (self.is_differentiated and isinstance(self.drive, TimeTable)):
            return np.zeros(0)
        times = np.array(self.drive.times)
        return np.asarray(times[(np.searchsorted(times, frames - self._margin) - 1).clip(0)])

    def _areas_before(self, areas: Array) -> Array:
        """For each span, the drive's greatest area over that span before a frame, or a shorter."""
        least = (1 if self.is_noisy else _OF_THE_MEAN) * self.mean_swing * self._end * _SPANS
        return np.maximum(np.maximum.accumulate(abs(areas).max(axis=0)), least)

    def _slopes_before(self, frames: Array, earlier: Array, areas: Array) -> Array:
        """The same for the area between the drive and its value at the frame."""
        spans, at_frames = frames[:, None] - earlier, self.drive(frames - self._margin)[:, None]
        # That area is lost in rounding over a short span, where it is a triangle.
        between = abs(areas - (at_frames - self.initial) * spans) * (_SPANS > _LONG_SPAN)
        triangles = (
            abs(at_frames - self.drive((earlier - self._margin).clip(self._margin))) * spans / 2
        )
        greatest = np.maximum.accumulate(np.maximum(between, triangles).max(axis=0))
        slope = _OF_THE_USUAL_SLOPE * self.usual_slope + _LEAST_SLOPE * self.mean_swing / self._end
        return np.maximum(greatest, slope * (self._end * _SPANS) ** 2 / 2)

    def _refuse_brief_pulses(self) -> None:
        """Those that begin and end at one time, to rounding, where no step could be taken."""
        times = np.append(0, self.corners)
        sides = (times[:, None] + self._margin * np.array([-1, 1])).clip(0, self._end)
        areas = np.zeros(len(times))
        crowded = np.diff(np.searchsorted(self._knots, sides))[:, 0] > 1
        areas[crowded] = [self.integral(a, b, self.initial) for a, b in sides[crowded]]
        beside = abs(self.drive(times[:, None] + self._margin * np.array([-2, 2])) - self.initial)
        hidden = abs(areas) - 4 * self._margin * np.nan_to_num(beside).max(axis=1)
        for time in times[hidden > _TOO_BRIEF * self.mean_swing * self._end]:
            raise InputError(
                f"{self.key} has a pulse at t = {time:g} s that is too brief for a run of "
                f"{self._end:g} s. Give it the same area over {10 * self._margin:.0e} s or more"
            )

    def _knots_within(self, start: float, stop: float) -> Array:
        first = np.searchsorted(self._knots, start, "right")
        return np.concatenate(
            [[start], self._knots[first : np.searchsorted(self._knots, stop)], [stop]]
        )


def _quadrature(knots: Array) -> tuple[Array, Array]:
    """A row of Gauss's two points between each pair of knots, and the weight of either."""
    lengths = np.diff(knots)
    return knots[:-1, None] + lengths[:, None] * GAUSS_POINTS, lengths / 2
