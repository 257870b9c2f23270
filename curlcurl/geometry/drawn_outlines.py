"""The outline of a rectangle, a circle, a sector or a polygon of the case file."""

import cmath
import math
from collections import Counter
from dataclasses import replace

from ..case.parts import Sector, Shape, Side
from ..errors import InputError
from .drawn_curves import Curve, arc, arc_through, size_of, where
from .drawn_edges import ROUNDING, edges_of


def outline_of(shape: Shape) -> list[Curve]:
    """Closed loops, before any cut, turn or copy. A union has none of its own."""
    if shape.circle:
        return arc(complex(*shape.circle.centre), shape.circle.radius, 0, math.tau)
    if shape.sector:
        return _sector(shape.sector)
    if shape.rectangle:
        (left, bottom), (right, top) = shape.rectangle
        corners = (left, bottom), (right, bottom), (right, top), (left, top)
        return _polygon(tuple(map(Side, corners)), shape.fillet)
    return _polygon(shape.polygon, shape.fillet) if shape.polygon else []


def _sector(sector: Sector) -> list[Curve]:
    centre, (first, last) = complex(*sector.centre), map(math.radians, sector.degrees)
    inner = arc(centre, sector.radii[0], last, first - last)
    outer = arc(centre, sector.radii[1], first, last - first)
    spokes = [Curve(outer[-1].end, inner[0].start), Curve(inner[-1].end, outer[0].start)]
    return [curve for curve in (*outer, *inner, *spokes) if curve.chord]


def _polygon(sides: tuple[Side, ...], fillet: float) -> list[Curve]:
    """The first corner is reached from the last, and so can be the end of an arc too."""
    corners = [complex(*side.to) for side in sides]
    rounding = ROUNDING * max(abs(corner - corners[0]) for corner in corners)
    curves = []
    for index, side in enumerate(sides):
        start, end = corners[index - 1], corners[index]
        if abs(end - start) <= rounding:
            if side.degrees or side.through:
                raise InputError(f"the arc to {where(end)} starts there too")
        elif side.through:
            curves.append(arc_through(start, complex(*side.through), end))
            if abs(curves[-1].turn) > math.tau - 1e-6:
                raise InputError(f"no arc to {where(end)} passes through that point")
        else:
            curves.append(Curve(start, end, math.radians(side.degrees or 0)))
    if not curves:
        raise InputError("the polygon has no area")
    curves = _rounded(curves, fillet) if fillet else curves
    curves = [piece for curve in curves for piece in curve.pieces()]
    _require_simple(curves)
    return curves


def _require_simple(curves: list[Curve]) -> None:
    edges, repairs = edges_of(curves, ROUNDING * size_of(curves))
    meeting = Counter(end for edge in edges for end in (edge.start, edge.end))
    for _, point in repairs.doubles:
        raise InputError(f"the polygon runs back along itself at {where(point)}")
    for point in (point for point, edges in meeting.items() if edges != 2):
        raise InputError(f"the polygon crosses or touches itself at {where(point)}")


def _rounded(curves: list[Curve], radius: float) -> list[Curve]:
    """With an arc at each corner between two straight sides."""
    bends = [
        0 if before.turn or after.turn else cmath.phase(after.heading / before.heading)
        for before, after in zip(curves, [*curves[1:], curves[0]], strict=True)
    ]
    cuts = [radius * math.tan(abs(bend) / 2) for bend in bends]
    rounded = []
    for index, curve in enumerate(curves):
        spare = curve.chord - cuts[index - 1] - cuts[index]
        if spare < -ROUNDING * curve.chord:
            raise InputError(f"the fillet is too large for the side at {where(curve.middle)}")
        start = curve.start + cuts[index - 1] * curve.heading
        end = curve.end - cuts[index] * curve.heading
        if spare > ROUNDING * curve.chord:
            rounded.append(replace(curve, start=start, end=end))
        if cuts[index] > ROUNDING * radius:
            onwards = curve.end + cuts[index] * curves[(index + 1) % len(curves)].heading
            rounded.append(Curve(end, onwards, bends[index]))
    return rounded
