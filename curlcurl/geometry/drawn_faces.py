"""The faces into which edges divide the plane."""

import cmath
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..errors import InputError
from .drawn_curves import Curve, area_within, boxes_of, is_within, size_of, where

OUTSIDE = 0
_TRIES_FOR_A_POINT = 4


class Faces:
    """Of edges that meet only at their ends. The face numbered OUTSIDE is the endless one.

    Edge n has two sides: 2n runs along it, and 2n + 1 back. A side has its face on its left.

    Attributes:
        tolerance: That within which the edges were joined.
        loops: For each face, its loops of sides. The first is its outline, but for OUTSIDE.
        face_of: For each side.
        island_of: For each side, a number that it shares with all that are connected to it.
    """

    def __init__(self, edges: Sequence[Curve], tolerance: float) -> None:
        self.edges, self.tolerance = edges, tolerance
        self.sides = [side for edge in edges for side in (edge, edge.reversed())]
        self.leaving: dict[complex, list[int]] = defaultdict(list)
        for number, side in enumerate(self.sides):
            self.leaving[side.start].append(number)
        self.island_of = self._islands()
        self.loops: list[list[list[int]]] = [[]]
        shores = self._add_outlines()
        self._areas = [0.0, *(area_within(self.curves(face)) for face in self.inner)]
        boxes = [boxes_of(self.curves(face)) for face in self.inner]
        bounds = [[*box.min(axis=0)[:2], *box.max(axis=0)[2:]] for box in boxes]
        self._boxes = np.reshape(bounds, (-1, 4))
        for shore in shores:
            face = self.at(self.sides[shore[0]].start, self.island_of[shore[0]])
            self.loops[face].append(shore)
        self.face_of = {s: f for f, loops in enumerate(self.loops) for loop in loops for s in loop}

    @property
    def inner(self) -> range:
        return range(1, len(self.loops))

    def curves(self, face: int) -> list[Curve]:
        return [self.sides[side] for loop in self.loops[face] for side in loop]

    def neighbours(self, face: int) -> list[tuple[int, int]]:
        """Each of its edges, with the face beyond."""
        return [(side // 2, self.face_of[side ^ 1]) for loop in self.loops[face] for side in loop]

    def at(self, point: complex, ignored_island: int | None = None) -> int:
        """The face that has the point."""
        plane = point.real, point.imag
        is_near = np.all((self._boxes[:, :2] <= plane) & (plane <= self._boxes[:, 2:]), axis=1)
        for face in sorted((np.flatnonzero(is_near) + 1).tolist(), key=self._areas.__getitem__):
            outline = self.loops[face][0]
            curves = (self.sides[side] for side in outline)
            if self.island_of[outline[0]] != ignored_island and is_within(point, curves):
                return int(face)
        return OUTSIDE

    @cached_property
    def points(self) -> dict[int, complex]:
        """One well within each inner face."""
        return {face: _point_within(self.curves(face)) for face in self.inner}

    def _islands(self) -> dict[int, int]:
        island_of: dict[int, int] = {}
        for first in range(len(self.sides)):
            waiting = [first]
            while waiting:
                if (side := waiting.pop()) not in island_of:
                    island_of[side] = first
                    waiting += self.leaving[self.sides[side].end]
        return island_of

    def _add_outlines(self) -> list[list[int]]:
        """Make a face of each loop, but for the one round each island. Those are returned."""
        following: dict[int, int] = {}
        for sides in self.leaving.values():
            ordered = self._anticlockwise(sides)
            following |= {side ^ 1: ordered[index - 1] for index, side in enumerate(ordered)}
        by_island = defaultdict(list)
        for side in range(len(self.sides)):
            loop = []
            while side in following:
                loop.append(side)
                side = following.pop(side)
            if loop:
                by_island[self.island_of[side]].append(loop)
        shores = []
        for loops in by_island.values():
            areas = [area_within(self.sides[side] for side in loop) for loop in loops]
            self._require_flat(loops, areas)
            shores.append(loops.pop(int(np.argmin(areas))))
            self.loops += [[loop] for loop in loops]
        return shores

    def _require_flat(self, loops: list[list[int]], areas: list[float]) -> None:
        """Edges that still cross would break Euler's formula, or turn a face inside out."""
        sides = [self.sides[side] for loop in loops for side in loop]
        euler = len({side.start for side in sides}) - len(sides) // 2 + len(loops)
        if euler != 2 or any(area <= 0 for area in sorted(areas)[1:]):
            point = self.sides[loops[int(np.argmin(np.abs(areas)))][0]].start
            raise InputError(
                f"the lines that are connected to {where(point)} run too close to each other to "
                "tell their faces. Mend them, or give another drawing_tolerance"
            )

    def _anticlockwise(self, sides: list[int]) -> list[int]:
        """By where they leave a circle round their node, which tells tangent arcs apart too."""
        radius = min(self.sides[side].chord for side in sides) * 0.9

        def angle(number: int) -> float:
            side = self.sides[number]
            return (cmath.phase(side.heading) + math.asin(radius * side.curvature / 2)) % math.tau

        return sorted(sides, key=angle)


def _point_within(boundary: list[Curve]) -> complex:
    """Half way across the face, from the middle of one of its longest sides."""
    reach, points = 2 * size_of(boundary), []
    for side in sorted(boundary, key=lambda side: -side.chord)[:_TRIES_FOR_A_POINT]:
        inwards = 1j * (side.end - side.start) / side.chord
        ray = Curve(side.middle, side.middle + reach * inwards)
        others = [c for c in boundary if c is not side and c.middle != side.middle]
        hits = [hit for other in others for hit in ray.crossings(other, 0)]
        # A ray through a corner can slip between the two sides.
        hits += [c.start for c in others if ray.distance(c.start) < 1e-12 * reach]
        if hits:
            points.append((side.middle + min(hits, key=ray.share_at)) / 2)
    return max(points, key=lambda point: min(side.distance(point) for side in boundary))
