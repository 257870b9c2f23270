"""Drives that change in time: formulas in t, and tables. Each knows where its corners are."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..aliases import Array
from . import formulas
from .intervals import Interval, OnIntervals, erf

TIME = "t"
# A formula is first sampled at so many times. Samples are then added, up to the second number,
# until no more than this share of its area can lie unseen between two of them.
_FIRST_SAMPLES, MOST_SAMPLES, _UNSEEN_AREA = 50_001, 2_000_000, 1e-7
_FINEST, _ROUNDING = 1e-14, 1e-12  # of the run's length, and of the formula's size
# An interval is cut off its middle, so that no wave can have the same phase at every sample.
_CUT = 0.4472
_HALVINGS = 50
# A change of this many times those just before and just after it is a jump.
SUDDEN = 20
# A table's row is a corner if its slope changes by this share. Among more than a few rows, the
# curve must also be missed by the second share of its range without it, or it may be just noise.
_SHARP, NOTICEABLE, _FEW_ROWS = 0.5, 0.05, 100


@dataclass(frozen=True)
class TimeFormula:
    formula: str

    def __call__(self, times: Array) -> Array:
        return self._evaluated(times)[0]

    def sample_times(self, end: float) -> Array:
        """Between these it is all but straight, unless there are `MOST_SAMPLES` of them."""
        return _sample_times(self, end)

    def corners(self, end: float) -> Array:
        """The times at which it jumps or has a kink: where it changes from one branch to
        another."""
        times = self.sample_times(end)
        values, branches = self._evaluated(times)
        found = [self._jumps(times, values)]
        for place, branch in enumerate(branches):
            before = np.flatnonzero(branch[1:] != branch[:-1])

            def is_past(t: Array, place: int = place, first: Array = branch[before]) -> Array:
                return np.asarray(self._evaluated(t)[1][place] != first)

            found.append(_bisected(times[before], times[before + 1], is_past))
        return np.concatenate(found)

    def spread(self, starts: Array, ends: Array) -> Array:
        """A bound on how far apart any two of its values are, within each of these intervals."""
        with np.errstate(all="ignore"):
            bounds = Interval.of(self._bound(OnIntervals(), Interval(starts, ends)))
            return np.asarray(np.nan_to_num(bounds.high - bounds.low + 0 * ends, nan=np.inf))

    def _jumps(self, times: Array, values: Array) -> Array:
        """Also those that no condition makes, as in atan(tan(t))."""
        changes = abs(np.diff(values))
        slopes = np.pad(changes / np.diff(times), 1, mode="edge")
        is_sudden = slopes[1:-1] > SUDDEN * np.maximum(slopes[:-2], slopes[2:])
        before = np.flatnonzero(is_sudden & (changes > _ROUNDING * np.nanmax(abs(values))))

        def is_past(t: Array) -> Array:
            return np.asarray(abs(self(t) - values[before]) > abs(self(t) - values[before + 1]))

        return _bisected(times[before], times[before + 1], is_past)

    def _evaluated(self, times: Array) -> tuple[Array, list[Array]]:
        """The values, and which way each of the formula's conditions goes."""
        with np.errstate(all="ignore"):
            values = self._bound(functions := _OnArrays(), times)
        branches = [np.broadcast_to(each, times.shape) for each in functions.branches]
        return np.broadcast_to(np.asarray(values, float), times.shape), branches

    def _bound(self, functions: object, time: Array | Interval) -> Any:
        term = _parsed(self.formula)
        return term(functions, [time]) if callable(term) else term


@dataclass(frozen=True)
class TimeTable:
    """Straight between its rows, and level beyond them. A time that is given twice is a jump."""

    times: tuple[float, ...]
    values: tuple[float, ...]

    def __call__(self, times: Array) -> Array:
        return np.asarray(np.interp(times, *self._columns))

    def sample_times(self, end: float) -> Array:
        return np.unique(np.clip([0, *self.times, end], 0, end))

    def corners(self, end: float) -> Array:
        times, values = self._columns
        steps, rises = np.diff(times), np.diff(values)
        slopes = np.pad(np.divide(rises, steps, 0 * rises, where=steps > 0), 1)
        steepest = np.maximum(abs(slopes[1:]), abs(slopes[:-1]))
        is_sharp = abs(np.diff(slopes)) > _SHARP * steepest
        is_jump = np.append((steps == 0) & (rises != 0), False)
        if self.is_long(end):
            is_sharp &= _outline(times, values)
        return np.asarray(times[is_jump | is_sharp])

    def is_long(self, end: float) -> bool:
        """Whether it has too many rows within the run for each to have been meant."""
        return len(self.sample_times(end)) > _FEW_ROWS

    @cached_property
    def _columns(self) -> tuple[Array, Array]:
        return np.array(self.times, float), np.array(self.values, float)


Waveform = TimeFormula | TimeTable


@lru_cache(maxsize=64)
def _parsed(formula: str) -> formulas.Term:
    return formulas.parse(formula, "the drive", [TIME]).terms[0]


@lru_cache(maxsize=8)
def _sample_times(formula: TimeFormula, end: float) -> Array:
    times = np.linspace(0, end, _FIRST_SAMPLES)
    values = np.nan_to_num(formula(times), posinf=0, neginf=0)
    level, spreads = np.median(values), formula.spread(times[:-1], times[1:])
    while len(times) < MOST_SAMPLES:
        lengths, heights = np.diff(times), abs(values - level)
        # The lesser of two heights, or one sample on a spike would pass for a large area.
        area = lengths @ np.minimum(heights[:-1], heights[1:])
        least = np.maximum(_UNSEEN_AREA * area / lengths, _ROUNDING * abs(level))
        coarse = np.flatnonzero((spreads > least) & (lengths > _FINEST * end))
        if not len(coarse):
            break
        added = times[coarse] + _CUT * lengths[coarse]
        spreads[coarse] = formula.spread(times[coarse], added)
        spreads = np.insert(spreads, coarse + 1, formula.spread(added, times[coarse + 1]))
        values = np.insert(values, coarse + 1, np.nan_to_num(formula(added), posinf=0, neginf=0))
        times = np.insert(times, coarse + 1, added)
    return times


def _bisected(low: Array, high: Array, is_past: Callable[[Array], Array]) -> Array:
    for _ in range(_HALVINGS * bool(len(low))):
        middle = (low + high) / 2
        past = is_past(middle)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return high


def _outline(times: Array, values: Array) -> Array:
    """A mask of the rows that the curve's shape needs, by Ramer, Douglas and Peucker's method."""
    kept, spans = np.zeros(len(times), bool), [(0, len(times) - 1)]
    kept[[0, -1]], least = True, NOTICEABLE * np.ptp(values)
    while spans:
        first, last = spans.pop()
        inner, ends = slice(first + 1, last), [first, last]
        misses = abs(values[inner] - np.interp(times[inner], times[ends], values[ends]))
        if misses.max(initial=0) > least:
            kept[worst := first + 1 + int(misses.argmax())] = True
            spans += [(first, worst), (worst, last)]
    return kept


class _OnArrays:
    """The functions that a formula takes from UFL, for arrays. It notes each choice of a branch."""

    def __init__(self) -> None:
        self.branches: list[Array] = []

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name in ("lt", "le", "gt", "ge", "eq", "ne"):
            return lambda a, b: self._noted(getattr(operator, name)(a, b))
        name = "log" if name == "ln" else "arc" + name[1:] if name.startswith("a") else name
        return getattr(np, name)

    def conditional(self, test: Array, a: Array, b: Array) -> Array:
        return np.where(test, a, b)

    def min_value(self, a: Array, b: Array) -> Array:
        return np.where(self._noted(a > b), b, a)

    def max_value(self, a: Array, b: Array) -> Array:
        return np.where(self._noted(a < b), b, a)

    def absolute(self, a: Array) -> Array:
        return np.where(self._noted(a < 0), -a, a)

    def sign(self, a: Array) -> Array:
        return np.asarray(1.0 * self._noted(a > 0) - self._noted(a < 0))

    def erf(self, a: Array) -> Array:
        return erf(a)

    def _noted(self, branch: Array) -> Array:
        self.branches.append(branch)
        return branch
