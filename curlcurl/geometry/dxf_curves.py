"""The lines and arcs of one DXF entity, in the drawing's own plane."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Any

from ezdxf.math import BSpline, Matrix44, Vec3, arc_angle_span_deg, ellipse_param_span

from .drawn_curves import Curve, arc, arc_through

Path = Callable[[float], complex]
_FIT = 1e-6  # how near its arcs are to a spline, as a share of its size
_MOST_HALVINGS = 12
_TILT = 1e-6


class Unreadable(Exception):
    """The message says what is wrong with the entity."""


@dataclass(frozen=True)
class Pen:
    """It draws in a system of coordinates that `matrix` takes to the drawing's.

    Attributes:
        numbers: Those that no spline has yet.
    """

    matrix: Matrix44
    numbers: Iterator[int]

    def curves(self, entity: Any) -> list[Curve]:
        kind, dxf = entity.dxftype(), entity.dxf
        if kind == "LINE":
            return self._lines([dxf.start, dxf.end])
        if kind == "SPLINE":
            return self._spline(entity.construction_tool())
        if kind == "ELLIPSE":
            axes = dxf.center, dxf.major_axis, entity.minor_axis
            return self._ellipse(*axes, dxf.start_param, dxf.end_param)
        if kind == "POLYLINE" and entity.is_3d_polyline:
            points = [vertex.dxf.location for vertex in _drawn_vertices(entity)]
            return self._lines(points + points[:1] * entity.is_closed)
        return self._within(entity)._flat(entity)

    def _within(self, entity: Any) -> "Pen":
        """That of the entity's own coordinates, which are mirrored if its extrusion is -z."""
        ocs = entity.ocs()
        pen = replace(self, matrix=Matrix44.ucs(ocs.ux, ocs.uy, ocs.uz) @ self.matrix)
        _require_flat([pen.matrix.transform(each) for each in ((0, 0), (1, 0), (0, 1))])
        return pen

    def _flat(self, entity: Any) -> list[Curve]:
        kind, dxf = entity.dxftype(), entity.dxf
        if kind == "CIRCLE":
            return self._arc(dxf.center, dxf.radius, 0, 360)
        if kind == "ARC":
            return self._arc(dxf.center, dxf.radius, dxf.start_angle, dxf.end_angle)
        if kind == "LWPOLYLINE":
            return self._bulging(list(entity.get_points("xyb")), entity.closed)
        if kind == "POLYLINE" and entity.is_2d_polyline:
            vertices = [(*v.dxf.location.vec2, v.dxf.bulge) for v in _drawn_vertices(entity)]
            return self._bulging(vertices, entity.is_closed)
        if kind in ("SOLID", "TRACE"):
            return self._bulging([(point.x, point.y, 0) for point in entity.vertices()], True)
        if kind in ("HATCH", "MPOLYGON"):
            paths = entity.paths.rendering_paths(dxf.hatch_style if kind == "HATCH" else 0)
            # A hatch leaves a box round each text, which is no hole in the part.
            paths = [path for path in paths if not path.path_type_flags & 8]
            return [curve for path in paths for curve in self._boundary(path)]
        raise Unreadable("is of a kind that cannot be read: explode it into lines and arcs")

    def _boundary(self, path: Any) -> Iterator[Curve]:
        if hasattr(path, "vertices"):
            yield from self._bulging(path.vertices, True)
        for edge in getattr(path, "edges", ()):
            if edge.type.name == "LINE":
                yield from self._lines([edge.start, edge.end])
            elif edge.type.name == "ARC":
                yield from self._arc(edge.center, edge.radius, edge.start_angle, edge.end_angle)
            elif edge.type.name == "ELLIPSE":
                axes = edge.center, edge.major_axis, edge.major_axis.orthogonal() * edge.ratio
                yield from self._ellipse(*axes, edge.start_param, edge.end_param)
            else:
                yield from self._spline(edge.construction_tool())

    def _point(self, point: Any) -> complex:
        x, y, _ = self.matrix.transform(point)
        if not math.isfinite(x + y) or max(abs(x), abs(y)) > 1e15:
            raise Unreadable("has a coordinate that is not finite")
        return complex(x, y)

    def _lines(self, points: Sequence[Any]) -> list[Curve]:
        _require_flat(list(self.matrix.transform_vertices(points)))
        return [Curve(start, end) for start, end in pairwise(map(self._point, points))]

    def _arc(self, centre: Any, radius: float, start: float, end: float) -> list[Curve]:
        turn = math.radians(arc_angle_span_deg(start, end))
        return self._placed(arc(complex(centre.x, centre.y), radius, math.radians(start), turn))

    def _bulging(self, vertices: Sequence[Sequence[float]], is_closed: bool) -> list[Curve]:
        pairs = pairwise([*vertices, *vertices[:1]] if is_closed else vertices)
        curves = (Curve(complex(*a[:2]), complex(*b[:2]), 4 * math.atan(a[2])) for a, b in pairs)
        return self._placed(piece for curve in curves if curve.chord for piece in curve.pieces())

    def _placed(self, curves: Iterable[Curve]) -> list[Curve]:
        """Arcs stay arcs, unless a block stretches them into ellipses."""

        def placed(point: complex) -> complex:
            return self._point((point.real, point.imag))

        def stretched(curve: Curve) -> list[Curve]:
            return self._smooth(lambda share: placed(curve.at(share)), [0, 1])

        across, up = (complex(axis.x, axis.y) for axis in (self.matrix.ux, self.matrix.uy))
        hand = math.copysign(1, (up * across.conjugate()).imag)
        is_stretched = abs(up - 1j * hand * across) > 1e-9 * abs(across)
        found = []
        for curve in (curve for curve in curves if curve.chord):
            if curve.turn and is_stretched:
                found += stretched(curve)
            else:
                found.append(Curve(placed(curve.start), placed(curve.end), hand * curve.turn))
        return found

    def _ellipse(
        self, centre: Any, major: Any, minor: Any, start: float, end: float
    ) -> list[Curve]:
        centre, major, minor = map(Vec3, (centre, major, minor))
        _require_flat(
            list(self.matrix.transform_vertices([centre, centre + major, centre + minor]))
        )
        span = ellipse_param_span(start, end)
        return self._smooth(
            lambda t: self._point(centre + major * math.cos(t) + minor * math.sin(t)),
            [start + span * index / 4 for index in range(5)],
        )

    def _spline(self, spline: BSpline) -> list[Curve]:
        """It is cut at each knot where it may have a corner."""
        _require_flat(list(self.matrix.transform_vertices(spline.control_points)))
        knots = spline.knots()[spline.degree : spline.count + 1]
        stretches: list[list[float]] = [[]]
        for knot, repeats in groupby(knots):
            stretches[-1].append(knot)
            if len(list(repeats)) >= spline.degree:
                stretches.append([knot])
        return [
            curve
            for stretch in stretches
            for curve in self._smooth(lambda t: self._point(spline.point(t)), stretch)
        ]

    def _smooth(self, path: Path, stops: Sequence[float]) -> list[Curve]:
        """Arcs that stand for the path while its faces are found."""
        within = [path((a + b) / 2) for a, b in pairwise(stops)]
        size = max(abs(point - path(stops[0])) for point in (*within, *map(path, stops)))
        arcs = [each for a, b in pairwise(stops) for each in _fitted(path, a, b, _FIT * size)]
        splines = frozenset([next(self.numbers)])
        return [replace(each, splines=splines) for each in arcs]


def _fitted(path: Path, a: float, b: float, error: float, halvings: int = 0) -> list[Curve]:
    start, *between, end = (path(a + (b - a) * share) for share in (0, 0.2, 0.4, 0.5, 0.8, 1))
    if max(abs(point - start) for point in (*between, end)) <= error:
        return [Curve(start, end)]
    curve = arc_through(start, between[2], end)
    is_short = curve.chord and abs(curve.turn) < math.pi / 2
    if is_short and all(curve.distance(point) <= error for point in between):
        return [curve]
    if halvings == _MOST_HALVINGS:
        return [Curve(start, end)]
    halves = pairwise((a, (a + b) / 2, b))
    return [each for half in halves for each in _fitted(path, *half, error, halvings + 1)]


def _drawn_vertices(polyline: Any) -> list[Any]:
    """Without the frame of one that was fitted by a spline."""
    return [vertex for vertex in polyline.vertices if not vertex.dxf.flags & 16]


def _require_flat(points: Sequence[Vec3]) -> None:
    steps = [point - points[0] for point in points]
    rise = max((abs(step.z) for step in steps), default=0)
    if rise > max((_TILT * step.magnitude + 1e-9 for step in steps), default=0):
        raise Unreadable("is not parallel to the plane z = 0: export a flat view or a sketch")
