"""Interval arithmetic on arrays: bounds on all the values that a formula has within each interval.

It finds what sampling would miss, such as a pulse between two samples. Rounding is not bounded.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..aliases import Array


def erf(values: Array) -> Array:
    import scipy.special  # here, since it would double the start of each of Gmsh's processes

    return np.asarray(scipy.special.erf(values))


_RISING: dict[str, Callable[[Array], Array]] = {
    "asin": lambda a: np.arcsin(np.clip(a, -1, 1)),
    "atan": np.arctan,
    "sinh": np.sinh,
    "tanh": np.tanh,
    "exp": np.exp,
    "sqrt": lambda a: np.sqrt(np.maximum(a, 0)),
    "erf": erf,
    "ln": lambda a: np.log(np.maximum(a, 0)),
    "sign": np.sign,
}


@dataclass(frozen=True)
class Interval:
    low: Array
    high: Array

    @classmethod
    def of(cls, value: "Operand") -> "Interval":
        return value if isinstance(value, Interval) else cls(np.asarray(value), np.asarray(value))

    @classmethod
    def spanning(cls, *values: Array) -> "Interval":
        """A NaN among them, as zero times infinity is, is left out."""
        return cls(np.fmin.reduce(values), np.fmax.reduce(values))

    def where(self, mask: Array, low: Array | float, high: Array | float) -> "Interval":
        """With these other bounds in the masked places."""
        return Interval(np.where(mask, low, self.low), np.where(mask, high, self.high))

    def holds(self, value: float, period: float = 0) -> Array:
        """Whether it holds this value, or one that is a whole number of periods from it."""
        if period:
            return np.asarray(np.ceil((self.low - value) / period) <= (self.high - value) / period)
        return np.asarray((self.low <= value) & (value <= self.high))

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __abs__(self) -> "Interval":
        sizes = Interval.spanning(abs(self.low), abs(self.high))
        return sizes.where(self.holds(0), 0, sizes.high)

    def __add__(self, other: "Operand") -> "Interval":
        other = Interval.of(other)
        return Interval(self.low + other.low, self.high + other.high)

    def __sub__(self, other: "Operand") -> "Interval":
        return self + -other

    def __rsub__(self, other: float) -> "Interval":
        return -self + other

    def __mul__(self, other: "Operand") -> "Interval":
        other = Interval.of(other)
        products = (a * b for a in (self.low, self.high) for b in (other.low, other.high))
        return Interval.spanning(*products)

    def __truediv__(self, other: "Operand") -> "Interval":
        return self * (1 / Interval.of(other))

    def __rtruediv__(self, other: float) -> "Interval":
        return Interval(1 / self.high, 1 / self.low).where(self.holds(0), -np.inf, np.inf) * other

    def __pow__(self, exponent: "Operand") -> "Interval":
        if not isinstance(exponent, int):
            return OnIntervals().exp(OnIntervals().ln(self) * exponent)
        if exponent < 0:
            return 1 / self**-exponent
        base = self if exponent % 2 else abs(self)
        return Interval(base.low**exponent, base.high**exponent)

    def __rpow__(self, base: float) -> "Interval":
        return Interval.of(base) ** self

    __radd__, __rmul__ = __add__, __mul__


Operand = Interval | float


class OnIntervals:
    """The functions that a formula takes from UFL. A truth is an interval within [0, 1]."""

    def __getattr__(self, name: str) -> Callable[[Interval], Interval]:
        rising = _RISING[name]
        return lambda a: Interval(rising(a.low), rising(a.high))

    def absolute(self, a: Interval) -> Interval:
        return abs(a)

    def cos(self, a: Interval) -> Interval:
        ends = Interval.spanning(np.cos(a.low), np.cos(a.high))
        low = np.where(a.holds(np.pi, 2 * np.pi), -1, ends.low)
        return Interval(low, np.where(a.holds(0, 2 * np.pi), 1, ends.high))

    def sin(self, a: Interval) -> Interval:
        return self.cos(a - np.pi / 2)

    def tan(self, a: Interval) -> Interval:
        has_pole = a.holds(np.pi / 2, np.pi)
        return Interval(np.tan(a.low), np.tan(a.high)).where(has_pole, -np.inf, np.inf)

    def cosh(self, a: Interval) -> Interval:
        return Interval(np.cosh(abs(a).low), np.cosh(abs(a).high))

    def acos(self, a: Interval) -> Interval:
        return np.pi / 2 - self.asin(a)

    def atan2(self, y: Operand, x: Operand) -> Interval:
        y, x = Interval.of(y), Interval.of(x)
        angles = (np.arctan2(a, b) for a in (y.low, y.high) for b in (x.low, x.high))
        meets_the_cut = (x.low <= 0) & (y.low < 0) & (y.high >= 0)
        return Interval.spanning(*angles).where(meets_the_cut, -np.pi, np.pi)

    def min_value(self, a: Operand, b: Operand) -> Interval:
        a, b = Interval.of(a), Interval.of(b)
        return Interval(np.minimum(a.low, b.low), np.minimum(a.high, b.high))

    def max_value(self, a: Operand, b: Operand) -> Interval:
        return -self.min_value(-a, -b)

    def lt(self, a: Operand, b: Operand) -> Interval:
        a, b = Interval.of(a), Interval.of(b)
        return Interval(1.0 * (a.high < b.low), 1.0 * (a.low < b.high))

    def gt(self, a: Operand, b: Operand) -> Interval:
        return self.lt(b, a)

    def le(self, a: Operand, b: Operand) -> Interval:
        return 1 - self.lt(b, a)

    def ge(self, a: Operand, b: Operand) -> Interval:
        return 1 - self.lt(a, b)

    def ne(self, a: Operand, b: Operand) -> Interval:
        return self.max_value(self.lt(a, b), self.lt(b, a))

    def eq(self, a: Operand, b: Operand) -> Interval:
        return 1 - self.ne(a, b)

    def conditional(self, test: Interval, a: Any, b: Any) -> Interval:
        a, b = Interval.of(a), Interval.of(b)
        either = Interval(np.fmin(a.low, b.low), np.fmax(a.high, b.high))
        return either.where(test.low == 1, a.low, a.high).where(test.high == 0, b.low, b.high)
