"""The flat .geo script of a drawing's named faces."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import count

from .drawn_curves import Curve, arc, area_within, size_of
from .drawn_edges import ROUNDING
from .drawn_faces import Faces
from .naming import tidy

Names = tuple[str, ...]
_MOST_TURN = 2 * math.pi / 3  # Gmsh takes no half circle
_FLATTEST = 1e-5  # radians: OpenCASCADE cannot place an arc whose centre is further away
_POINTS_ON_A_PIECE = 3  # of a spline
_MOST_PIECES = 10  # OpenCASCADE measures an area wrongly if a longer spline bounds it


@dataclass(frozen=True)
class FlatScript:
    """A drawing in the plane z = 0, for the OpenCASCADE factory.

    Attributes:
        text: It has a Physical Surface for each part, one more for each set of copies, and no
            surface that is in none. Parts that touch share their curves, and none overlap.
        unit: The metres in one of its lengths.
        notes: Warnings for the user.
    """

    text: str
    unit: float
    notes: tuple[str, ...] = ()


def script_of_faces(
    faces: Faces, names: Mapping[int, Names], unit: float, notes: list[str]
) -> FlatScript:
    """`names` has those of each face that is not air. Neighbours of the same names become one."""
    left_of = {}
    for number, side in enumerate(faces.sides):
        left, right = (names.get(faces.face_of[each]) for each in (number, number ^ 1))
        if left != right:
            left_of[side] = left
    merged = Faces([edge for edge in faces.edges if edge in left_of], faces.tolerance)
    writer = _Writer(merged)
    surfaces: dict[str, list[int]] = {name: [] for each in names.values() for name in each}
    for face in merged.inner:
        if own := left_of[merged.sides[merged.loops[face][0][0]]]:
            surface = writer.surface(face)
            for name in own:
                surfaces[name].append(surface)
    lines = writer.finished()
    lines += [f'Physical Surface("{tidy(n)}") = {_listed(tags)};' for n, tags in surfaces.items()]
    return FlatScript("\n".join(lines) + "\n", unit / writer.zoom, tuple(notes))


def _listed(numbers: list[int]) -> str:
    return f"{{{', '.join(map(str, numbers))}}}"


class _Writer:
    """Edges that continue each other are written as one curve, which spares the mesh their ends."""

    def __init__(self, faces: Faces) -> None:
        self._faces, self._size = faces, size_of(faces.edges)
        # OpenCASCADE's tolerance is absolute, and suits a drawing some tens of lengths across.
        self.zoom = 10.0 ** (1 - math.floor(math.log10(self._size)))
        self._lines: list[str] = []
        self._points: dict[complex, int] = {}
        self._aids: list[int] = []
        self._curves: dict[int, list[int]] = {}
        self._point_tags, self._curve_tags, self._loop_tags = count(1), count(1), count(1)
        self._surface_tags = count(1)

    def surface(self, face: int) -> int:
        loops = []
        for index, loop in enumerate(self._simple_loops(face)):
            curves = [tag for run in self._runs(loop) for tag in self._curves_along(run)]
            # Gmsh wants a hole to run the same way as the outline.
            curves = [-tag for tag in reversed(curves)] if index else curves
            loops.append(next(self._loop_tags))
            self._lines.append(f"Curve Loop({loops[-1]}) = {_listed(curves)};")
        tag = next(self._surface_tags)
        self._lines.append(f"Plane Surface({tag}) = {_listed(loops)};")
        # OpenCASCADE may number wires of its own after these.
        self._loop_tags = count(loops[-1] + len(loops) + 1)
        return tag

    def finished(self) -> list[str]:
        return self._lines + [f"Delete {{ Point{_listed(self._aids)}; }}"] * bool(self._aids)

    def _simple_loops(self, face: int) -> list[list[int]]:
        """The outline, and then the holes. Gmsh takes no loop that touches itself."""
        sides, loops = self._faces.sides, []
        for loop in self._faces.loops[face]:
            path: list[int] = []
            visits: dict[complex, int] = {}
            for side in loop:
                visits[sides[side].start] = len(path)
                path.append(side)
                if (first := visits.get(sides[side].end)) is not None:
                    loops.append(path[first:])
                    del path[first:]
                    for each in loops[-1]:
                        del visits[sides[each].start]
        return sorted(loops, key=lambda loop: -area_within(sides[side] for side in loop))

    def _runs(self, loop: list[int]) -> list[list[int]]:
        """The loop, cut at its corners and junctions. Its other side is cut at the same nodes."""
        sides = self._faces.sides
        cuts = [i for i, side in enumerate(loop) if not self._continues(loop[i - 1], side)]
        if len(cuts) < 2:
            starts = [sides[side].start for side in loop]
            cuts = cuts or [max(range(len(loop)), key=lambda i: (starts[i].real, starts[i].imag))]
        ends = [*cuts[1:], cuts[0] + len(loop)]
        return [(loop + loop)[start:end] for start, end in zip(cuts, ends, strict=True)]

    def _continues(self, first: int, second: int) -> bool:
        one, other = self._faces.sides[first], self._faces.sides[second]
        if len(self._faces.leaving[one.end]) != 2:
            return False
        if one.splines or other.splines:
            kink = other.heading / (one.heading * cmath.rect(1, one.turn))
            return bool(one.splines & other.splines) and kink.real > 0.99
        return self._are_one_arc([one, other]) and self._are_one_arc([other, one])

    def _are_one_arc(self, curves: list[Curve]) -> bool:
        points = (point for curve in curves[1:] for point in (curve.start, curve.middle, curve.end))
        return all(abs(curves[0].offset(p)) < ROUNDING * self._size / 100 for p in points)

    def _curves_along(self, run: list[int]) -> list[int]:
        if run[-1] ^ 1 in self._curves:
            return [-tag for tag in reversed(self._curves[run[-1] ^ 1])]
        sides = [self._faces.sides[side] for side in run]
        if not self._are_one_arc(sorted(sides, key=lambda side: -side.chord)):
            is_spline = bool(sides[0].splines)
            tags = self._splines(sides) if is_spline else list(map(self._arc, sides))
        else:
            tags = list(map(self._arc, _evenly(sides)))
        self._curves[run[0]] = tags
        return tags

    def _arc(self, curve: Curve) -> int:
        start, end = self._point(curve.start), self._point(curve.end)
        if abs(curve.turn) < _FLATTEST:
            return self._curve("Line", [start, end])
        centre = curve.start + 1j * curve.heading / curve.curvature
        return self._curve("Circle", [start, self._aid(centre), end])

    def _splines(self, sides: list[Curve]) -> list[int]:
        if sides[0].start == sides[-1].end or len(sides) > _MOST_PIECES:
            half = len(sides) // 2
            return self._splines(sides[:half]) + self._splines(sides[half:])
        shares = [index / _POINTS_ON_A_PIECE for index in range(_POINTS_ON_A_PIECE)]
        within = [self._aid(side.at(share)) for side in sides for share in shares][1:]
        start, end = self._point(sides[0].start), self._point(sides[-1].end)
        return [self._curve("Spline", [start, *within, end])]

    def _curve(self, kind: str, points: list[int]) -> int:
        tag = next(self._curve_tags)
        self._lines.append(f"{kind}({tag}) = {_listed(points)};")
        return tag

    def _point(self, point: complex) -> int:
        if point not in self._points:
            self._points[point] = self._new_point(point)
        return self._points[point]

    def _aid(self, point: complex) -> int:
        """A point that only shapes a curve."""
        self._aids.append(self._new_point(point))
        return self._aids[-1]

    def _new_point(self, point: complex) -> int:
        # What is on an axis but for a rounding error is put on it.
        noise = 1e-13 * self._size
        x, y = (float(v * self.zoom) if abs(v) > noise else 0.0 for v in (point.real, point.imag))
        tag = next(self._point_tags)
        self._lines.append(f"Point({tag}) = {{{x!r}, {y!r}, 0}};")
        return tag


def _evenly(sides: list[Curve]) -> list[Curve]:
    """The pieces of one line or circle, divided anew into as few as Gmsh takes."""
    start, end, turn = sides[0].start, sides[-1].end, sum(side.turn for side in sides)
    if abs(turn) <= _MOST_TURN:
        return [Curve(start, end, turn)]
    longest = max(sides, key=lambda side: side.chord)
    centre = longest.start + 1j * longest.heading / longest.curvature
    pieces = arc(centre, abs(start - centre), cmath.phase(start - centre), turn)
    return [replace(pieces[0], start=start), *pieces[1:-1], replace(pieces[-1], end=end)]
