"""The sizes of a section's first cells along its curves, in the worker's process.

The curves are halved into segments until none is too long for its bend, or for the gap between it
and another curve. The sizes that this finds are then graded.
"""

import math
from dataclasses import dataclass, field
from types import ModuleType

import numpy as np

from ..aliases import Array
from .polylines import offsets_from, pairs_within
from .solids import points_along

GROWTH = 0.6  # of a cell's size, with the distance from a smaller one
_LONGEST_IN_A_GAP = 2.5  # over the gap's width
_BESIDE_A_CURVE = 1.5  # the size at a short curve's ends, over its length
_DEEPEST_BEND = 0.1  # of the gap's width. Deeper ones would turn cells inside out.
# Cells in gaps get longer rather than more than this. Later meshes refine those that matter.
_MOST_CELLS_IN_GAPS = 1000
# Where two curves meet at a sharp angle, no size would give good cells.
_MOST_CELLS_OF_A_WEDGE = 12
# Where they touch, cells must shrink towards the point, or their bends would have to be flattened.
_LEAST_ANGLE_AT_A_CUSP = 0.004  # radians, by which an edge turns
_FACING = 0.9  # the least sine of the angle between a segment and the way across a wedge
_POINTS_OF_AN_ELLIPSE, _POINTS_OF_A_SPLINE = 65, 2049
_LEAST_TURN = 1  # radians, added so that a flat spline has a few segments too
_MOST_HALVINGS = 24
_COARSENESS, _COARSENESS_OF_A_SPLINE = 1.5, 0.4  # a spline's curvature has narrow peaks


@dataclass
class Curve:
    """One of Gmsh's, as a chain of segments.

    Attributes:
        ends, corners: The tags and the places of its two points. If a gap was healed, the curve
            itself stops short of those.
        parameters, points, sizes: At the ends of the segments.
        curvatures: Of the segments.
        coarseness: The most that a segment is longer than the cells that it asks for.
    """

    tag: int
    ends: tuple[int, int]
    corners: Array
    parameters: Array = field(init=False)
    points: Array = field(init=False)
    curvatures: Array = field(init=False)
    sizes: Array = field(init=False)
    coarseness: float = _COARSENESS

    @property
    def lengths(self) -> Array:
        return np.asarray(np.linalg.norm(np.diff(self.points, axis=0), axis=1))


def sized_curves(
    gmsh: ModuleType, largest: dict[int, float], cells_per_circle: float, smallest: float
) -> list[Curve]:
    """For the curves that have these `largest` sizes. `smallest` holds only at a spline's cusp."""
    curves = [_sampled(gmsh, tag, cells_per_circle) for tag in largest]
    for halving in range(_MOST_HALVINGS + 1):
        wanted = _wanted_sizes(curves, cells_per_circle, smallest)
        to_halve = [c.lengths > c.coarseness * own for c, own in zip(curves, wanted, strict=True)]
        if halving == _MOST_HALVINGS or not any(each.any() for each in to_halve):
            break
        for curve, is_long in zip(curves, to_halve, strict=True):
            if is_long.any():
                middles = (curve.parameters[1:] + curve.parameters[:-1])[is_long] / 2
                _evaluate(gmsh, curve, np.sort(np.concatenate([curve.parameters, middles])))
    for curve, own in zip(curves, wanted, strict=True):
        own = np.minimum(own, min(largest[curve.tag], _BESIDE_A_CURVE * curve.lengths.sum()))
        curve.sizes = np.minimum(np.append(own, np.inf), np.append(np.inf, own))
    _grade(curves)
    return curves


def _sampled(gmsh: ModuleType, tag: int, cells_per_circle: float) -> Curve:
    (start,), (end,) = gmsh.model.getParametrizationBounds(1, tag)
    ends = [abs(each) for _, each in gmsh.model.getBoundary([(1, tag)], False, False)]
    corners = np.array([gmsh.model.getValue(0, each, [])[:2] for each in ends])
    curve = Curve(tag, (ends[0], ends[-1]), corners)
    if (kind := gmsh.model.getType(1, tag)) == "Line":
        parameters = np.array([start, end])
    elif kind == "Circle":
        count = math.ceil(cells_per_circle * (end - start) / (2 * math.pi))
        parameters = np.linspace(start, end, count + 1)
    else:
        # No segment may turn far, or it could hide a ripple.
        count = _POINTS_OF_AN_ELLIPSE if kind == "Ellipse" else _POINTS_OF_A_SPLINE
        steps = np.diff(points_along(gmsh, tag, count)[:, :2], axis=0)
        turns = abs(np.diff(np.unwrap(np.arctan2(steps[:, 1], steps[:, 0]))))
        shares = np.cumsum(turns + _LEAST_TURN / len(turns)) * cells_per_circle / math.pi
        cuts = [0, *np.flatnonzero(np.diff(np.floor(shares))) + 2, -1]
        parameters = np.linspace(start, end, count)[cuts]
        curve.coarseness = _COARSENESS_OF_A_SPLINE if count > _POINTS_OF_AN_ELLIPSE else 1
    _evaluate(gmsh, curve, parameters)
    return curve


def _evaluate(gmsh: ModuleType, curve: Curve, parameters: Array) -> None:
    """A segment's curvature is that of the circle through its ends and its middle."""
    with_middles = np.interp(
        np.arange(2 * len(parameters) - 1) / 2, range(len(parameters)), parameters
    )
    points = np.reshape(gmsh.model.getValue(1, curve.tag, with_middles), (-1, 3))[:, :2]
    first, second = points[1::2] - points[:-1:2], points[2::2] - points[1::2]
    sides = np.linalg.norm([first, second, first + second], axis=2).prod(axis=0)
    curve.curvatures = 2 * abs(_cross(first, second)) / np.maximum(sides, 1e-300)
    curve.parameters, curve.points = parameters, points[::2]
    curve.points[[0, -1]] = curve.corners


def _cross(first: Array, second: Array) -> Array:
    return np.asarray(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0])


def _wanted_sizes(curves: list[Curve], cells_per_circle: float, smallest: float) -> list[Array]:
    """For each segment of each curve. They are endless where nothing is near and nothing bends."""
    counts = np.array([len(curve.curvatures) for curve in curves])
    starts = np.vstack([curve.points[:-1] for curve in curves])
    ends = np.vstack([curve.points[1:] for curve in curves])
    nodes = np.vstack([curve.points for curve in curves])
    owners = np.repeat(np.arange(len(curves)), counts)
    radii = 1 / np.maximum(np.concatenate([curve.curvatures for curve in curves]), 1e-100)
    lengths = np.linalg.norm(ends - starts, axis=1)

    segments, near = pairs_within((starts + ends) / 2, lengths, nodes)
    offsets = offsets_from(nodes[near], starts[segments], ends[segments])
    gaps = np.linalg.norm(offsets, axis=1)
    own, other = owners[segments], np.repeat(np.arange(len(curves)), counts + 1)[near]
    corners = np.array([curve.ends for curve in curves])
    do_meet = (corners[own, :, None] == corners[other, None]).any(axis=(1, 2))
    across = abs(_cross((ends - starts)[segments], offsets)) / lengths[segments].clip(1e-300)
    is_wedge = (across > _FACING * gaps) & (gaps > smallest)
    whole = np.bincount(owners, lengths)
    least = do_meet * np.minimum(whole[own], whole[other]) / _MOST_CELLS_OF_A_WEDGE
    least = np.maximum(least, smallest)

    def least_of(sizes: Array, least: Array) -> Array:
        found, counted = np.full(len(lengths), np.inf), is_wedge | ~do_meet
        np.minimum.at(found, segments[counted], np.maximum(sizes, least)[counted])
        return found

    for_shape = least_of(_LONGEST_IN_A_GAP * gaps, least)
    floor = smallest
    while (lengths / np.maximum(for_shape, floor)).sum() > _MOST_CELLS_IN_GAPS + len(curves):
        floor *= 1.2
    at_cusps = np.clip(_LEAST_ANGLE_AT_A_CUSP * radii[segments], smallest, least)
    for_bend = least_of(np.sqrt(8 * _DEEPEST_BEND * gaps * radii[segments]), at_cusps)
    for_circle = np.maximum(2 * math.pi * radii / cells_per_circle, smallest)
    wanted = np.minimum.reduce([np.maximum(for_shape, floor), for_bend, for_circle])
    return np.split(wanted, np.cumsum(counts)[:-1])


def _grade(curves: list[Curve]) -> None:
    """Let no size grow faster than GROWTH along a curve, nor round a corner."""
    at_corners: dict[int, float] = {}
    rises = {curve.tag: GROWTH * np.append(0, curve.lengths.cumsum()) for curve in curves}
    is_changing = True
    while is_changing:
        before = dict(at_corners)
        for curve in curves:
            sizes, rise = curve.sizes, rises[curve.tag]
            for end, corner in zip((0, -1), curve.ends, strict=True):
                sizes[end] = min(sizes[end], at_corners.get(corner, np.inf))
            sizes = np.minimum.accumulate(sizes - rise) + rise
            curve.sizes = np.minimum.accumulate((sizes + rise)[::-1])[::-1] - rise
            for end, corner in zip((0, -1), curve.ends, strict=True):
                if curve.sizes[end] < 0.99 * at_corners.get(corner, np.inf):
                    at_corners[corner] = curve.sizes[end]
        is_changing = at_corners != before
