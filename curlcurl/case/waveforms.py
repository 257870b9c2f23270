"""Drives that change in time: formulas in t, and tables. Each knows where its corners are."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..aliases import Array
from . import formulas

TIME = "t"
# A formula is searched for its corners and its quick changes at this many times.
_SAMPLES = 200_001
_HALVINGS = 60
# Between two samples, a change of this many times the neighbouring ones is a jump.
_SUDDEN = 20
# A table's row is a corner if its slope changes by this share, and the curve would be missed by the
# second share of its range without it. Gentler rows are those of a smooth curve, or of noise.
_SHARP, _NOTICEABLE = 0.5, 0.005


@dataclass(frozen=True)
class TimeFormula:
    formula: str

    def __call__(self, times: Array) -> Array:
        return self._evaluated(times)[0]

    def sample_times(self, end: float) -> Array:
        return np.linspace(0, end, _SAMPLES)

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

    def _jumps(self, times: Array, values: Array) -> Array:
        """Also those that no condition makes, as in atan(tan(t))."""
        changes = np.pad(abs(np.diff(values)), 1, mode="edge")
        is_sudden = changes[1:-1] > _SUDDEN * np.maximum(changes[:-2], changes[2:])
        before = np.flatnonzero(is_sudden & (changes[1:-1] > _NOTICEABLE * np.ptp(values)))

        def is_past(t: Array) -> Array:
            return np.asarray(abs(self(t) - values[before]) > abs(self(t) - values[before + 1]))

        return _bisected(times[before], times[before + 1], is_past)

    def _evaluated(self, times: Array) -> tuple[Array, list[Array]]:
        """The values, and which way each of the formula's conditions goes."""
        (term,), functions = formulas.parse(self.formula, "the drive", [TIME]).terms, _OnArrays()
        with np.errstate(all="ignore"):
            values = term(functions, [times]) if callable(term) else term
        branches = [np.broadcast_to(each, times.shape) for each in functions.branches]
        return np.broadcast_to(np.asarray(values, float), times.shape), branches


@dataclass(frozen=True)
class TimeTable:
    """Straight between its rows, and level beyond them. A time that is given twice is a jump."""

    times: tuple[float, ...]
    values: tuple[float, ...]

    def __call__(self, times: Array) -> Array:
        return np.asarray(np.interp(times, self.times, self.values))

    def sample_times(self, end: float) -> Array:
        return np.unique(np.clip([0, *self.times, end], 0, end))

    def corners(self, end: float) -> Array:
        times, values = np.array(self.times, float), np.array(self.values, float)
        steps, rises = np.diff(times), np.diff(values)
        slopes = np.pad(np.divide(rises, steps, 0 * rises, where=steps > 0), 1)
        steepest = np.maximum(abs(slopes[1:]), abs(slopes[:-1]))
        is_sharp = abs(np.diff(slopes)) > _SHARP * steepest
        is_jump = np.append((steps == 0) & (rises != 0), False)
        return np.asarray(times[is_jump | (is_sharp & _outline(times, values))])


Waveform = TimeFormula | TimeTable


def _bisected(low: Array, high: Array, is_past: Callable[[Array], Array]) -> Array:
    for _ in range(_HALVINGS * bool(len(low))):
        middle = (low + high) / 2
        past = is_past(middle)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return high


def _outline(times: Array, values: Array) -> Array:
    """A mask of the rows that the curve's shape needs, by Ramer, Douglas and Peucker's method."""
    kept, spans = np.zeros(len(times), bool), [(0, len(times) - 1)]
    kept[[0, -1]], least = True, _NOTICEABLE * np.ptp(values)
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
        return np.asarray(np.vectorize(math.erf, otypes=[float])(a))

    def _noted(self, branch: Array) -> Array:
        self.branches.append(branch)
        return branch
