"""Straight lines and circular arcs in the plane, whose points are complex numbers."""

import cmath
import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..aliases import Array
from ..errors import place

_STRAIGHT = 1e-9  # radians


@dataclass(frozen=True)
class Curve:
    """An arc that turns anticlockwise by `turn` radians, which is a line if that is zero.

    The formulas use the curvature and never the centre, so that they hold for the flattest arc.

    Attributes:
        sources: What drew it, such as layers.
        splines: The numbers of the smooth curves that it stands for a piece of.
    """

    start: complex
    end: complex
    turn: float = 0.0
    sources: frozenset[Hashable] = frozenset()
    splines: frozenset[int] = frozenset()

    @cached_property
    def chord(self) -> float:
        return abs(self.end - self.start)

    @cached_property
    def curvature(self) -> float:
        return 2 * math.sin(self.turn / 2) / self.chord

    @cached_property
    def length(self) -> float:
        return self.turn / self.curvature if self.turn and self.chord else self.chord

    @cached_property
    def heading(self) -> complex:
        """The unit tangent at the start."""
        return (self.end - self.start) / self.chord * cmath.rect(1, -self.turn / 2)

    @cached_property
    def middle(self) -> complex:
        bulge = math.tan(self.turn / 4)
        return (self.start + self.end) / 2 - 0.5j * bulge * (self.end - self.start)

    def reversed(self) -> "Curve":
        return Curve(self.end, self.start, -self.turn, self.sources, self.splines)

    def at(self, share: float) -> complex:
        if share in (0, 1):
            return self.end if share else self.start
        if not self.turn:
            return self.start + share * (self.end - self.start)
        half = self.turn * share / 2
        return self.start + self.heading * cmath.rect(2 * math.sin(half) / self.curvature, half)

    def share_at(self, point: complex) -> float:
        """How far along it the nearest point of its whole line or circle is."""
        local = (point - self.start) / self.heading
        if not self.turn:
            return local.real / self.chord
        bend = self.curvature
        return math.atan2(bend * local.real, 1 - bend * local.imag) / self.turn

    def offset(self, point: complex) -> float:
        """How far the point is to the right of its whole line or circle."""
        level = self._level(point)
        return 2 * level / (1 + math.sqrt(max(0, 1 + 2 * self.curvature * level)))

    def distance(self, point: complex) -> float:
        if 0 <= self.share_at(point) <= 1:
            return abs(self.offset(point))
        return min(abs(point - self.start), abs(point - self.end))

    def pieces(self, most_turn: float = math.pi / 2) -> list["Curve"]:
        count = math.ceil(abs(self.turn) / most_turn - 1e-9)
        if count <= 1:
            return [self if abs(self.turn) > _STRAIGHT else replace(self, turn=0.0)]
        ends = pairwise(self.at(index / count) for index in range(count + 1))
        return [replace(self, start=a, end=b, turn=self.turn / count) for a, b in ends]

    def crossings(self, other: "Curve", tolerance: float) -> list[complex]:
        """Where they cross, or touch within the tolerance. Each may be a quarter circle."""
        if self._follows(other, tolerance) or other._follows(self, tolerance):
            return []
        # Along start + heading * t / (1 - i t curvature / 2), the other's level is a quadratic.
        bend, c = self.curvature, other._level(self.start)
        slope = (other.curvature * (self.start - other.start) - 1j * other.heading) / self.heading
        a, b = (other.curvature + slope.imag * bend) / 2 + c * bend**2 / 4, slope.real

        def point(t: float) -> complex:
            return self.start + self.heading * t / (1 - 0.5j * bend * t)

        # The far side of this one's circle is at an endless t, and is no point of nearest approach.
        if abs(b * bend) < 8 * abs(a) and abs(other.offset(point(-b / (2 * a)))) <= tolerance:
            roots = [-b / (2 * a)]
        elif (square := b * b - 4 * a * c) > 0:
            q = -(b + math.copysign(math.sqrt(square), b)) / 2
            roots = [c / q, q / a] if a else [c / q]
        else:
            return []
        points = map(point, roots)
        return [p for p in points if 0 <= self.share_at(p) <= 1 and 0 <= other.share_at(p) <= 1]

    def _follows(self, other: "Curve", tolerance: float) -> bool:
        return all(abs(other.offset(p)) <= tolerance for p in (self.start, self.end, self.middle))

    def _level(self, point: complex) -> float:
        local = (point - self.start) / self.heading
        return self.curvature * abs(local) ** 2 / 2 - local.imag


def arc(centre: complex, radius: float, start: float, turn: float) -> list[Curve]:
    """From the angle `start`, in pieces of up to a quarter of a circle."""
    count = max(1, math.ceil(abs(turn) / (math.pi / 2) - 1e-9))
    points = (centre + cmath.rect(radius, start + turn * i / count) for i in range(count + 1))
    return [Curve(a, b, turn / count) for a, b in pairwise(points)]


def arc_through(start: complex, between: complex, end: complex) -> Curve:
    return Curve(start, end, 2 * cmath.phase((end - between) * (between - start).conjugate()))


def area_within(loop: Iterable[Curve]) -> float:
    """Positive if the loop runs anticlockwise."""
    curves = list(loop)
    origin, twice = curves[0].start, 0.0
    for curve in curves:
        twice += ((curve.start - origin).conjugate() * (curve.end - origin)).imag
        if abs(curve.turn) > 1e-4:
            twice += (curve.turn - math.sin(curve.turn)) / curve.curvature**2
        else:
            twice += curve.turn * curve.chord**2 / 6
    return twice / 2


def is_within(point: complex, loops: Iterable[Curve]) -> bool:
    """Whether the curves, which form closed loops, go round the point an odd number of times."""
    total = 0.0
    for curve in loops:
        angle = cmath.phase((curve.end - point) * (curve.start - point).conjugate())
        # Seen from within its circle, an arc always turns its own way.
        if angle * curve.turn < 0 and curve.offset(point) * curve.turn < 0:
            angle += math.copysign(math.tau, curve.turn)
        total += angle
    return round(total / math.tau) % 2 == 1


def boxes_of(curves: Sequence[Curve]) -> Array:
    """For each, bounds on x and y from below and then from above."""
    ends = np.array([(curve.start, curve.end) for curve in curves])
    points = np.stack([ends.real, ends.imag], axis=-1)
    sag = np.array([[abs(c.middle - (c.start + c.end) / 2)] for c in curves])
    return np.hstack([points.min(axis=1) - sag, points.max(axis=1) + sag])


def size_of(curves: Iterable[Curve]) -> float:
    """The width or the height, whichever is greater, to within a few per cent."""
    points = np.array([(curve.start, curve.middle, curve.end) for curve in curves])
    return float(max(np.ptp(points.real), np.ptp(points.imag)))


def where(point: complex) -> str:
    noise = 1e-12 * abs(point)
    return place(value if abs(value) > noise else 0 for value in (point.real, point.imag))
