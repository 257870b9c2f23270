"""From curves as they were drawn to edges that meet only at their ends."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, product

import numpy as np

from ..aliases import Array
from ..errors import InputError
from .drawn_curves import Curve, boxes_of, size_of, where

ROUNDING = 1e-8  # of the drawing's size: what is nearer than this was meant to be the same
_MOST_PASSES = 8
_LARGEST = 1e12


@dataclass
class Repairs:
    """What was changed, each as a distance and its place.

    Attributes:
        gaps: Between points that were joined, or a point and a line.
        doubles: Between lines that were taken as one.
        repeats: Those of the doubles that one source drew twice.
    """

    gaps: list[tuple[float, complex]] = field(default_factory=list)
    doubles: list[tuple[float, complex]] = field(default_factory=list)
    repeats: list[complex] = field(default_factory=list)

    def notes(self, size: float, tolerance: float) -> list[str]:
        notes = []
        for found, what in (
            (self.gaps, "gaps in the drawing were closed"),
            (self.doubles, "lines that run side by side were taken as one"),
        ):
            width, point = max(found, key=lambda each: each[0], default=(0, 0j))
            if width > ROUNDING * size:
                notes.append(
                    f"{what}, up to {width:.2g} wide in its own lengths, at {where(point)}. If "
                    f"that is a real gap, give a drawing_tolerance below it (now {tolerance:.2g})"
                )
        return notes


def edges_of(curves: Sequence[Curve], tolerance: float) -> tuple[list[Curve], Repairs]:
    """Ends that meet are equal to the last bit. Each edge has the sources of all that drew it."""
    size = size_of(curves)
    if not 1 / _LARGEST < size < _LARGEST:
        raise InputError(f"a drawing cannot be {size:.3g} across")
    if tolerance < (rounding := ROUNDING * size):
        raise InputError(
            f"drawing_tolerance must be above {rounding:.3g} in a drawing of this size"
        )
    edges = [piece for curve in curves if curve.chord for piece in curve.pieces()]
    repairs = Repairs()
    # Joining moves the curves a little, which can make new contacts.
    for _ in range(_MOST_PASSES):
        before, moves = edges, len(repairs.gaps)
        edges = _joined(before, tolerance, repairs)
        if not edges:
            raise InputError(f"nothing is left of the drawing within a tolerance of {tolerance:g}")
        if all(width <= rounding for width, _ in repairs.gaps[moves:]):
            return edges, repairs
    raise InputError(
        f"the lines near {where(repairs.gaps[-1][1])} are too tangled to be joined within "
        f"{tolerance:.2g}. Mend them, or give another drawing_tolerance"
    )


def _joined(curves: list[Curve], tolerance: float, repairs: Repairs) -> list[Curve]:
    boxes = boxes_of(curves) + tolerance * np.array([-1, -1, 1, 1])
    # The ends of lines come first, and so stay put: what is straight or upright remains so.
    ends = [end for c in sorted(curves, key=lambda c: c.turn != 0) for end in (c.start, c.end)]
    crossings = []
    for pair in _neighbours(boxes):
        first, second = sorted((curves[index] for index in pair), key=lambda c: c.turn != 0)
        crossings += first.crossings(second, tolerance)
    node_at = _nodes([*ends, *crossings], tolerance)
    repairs.gaps += [(abs(node_at[end] - end), end) for end in ends if node_at[end] != end]
    nodes = np.sort(np.array(list(set(node_at.values()))))
    xs = nodes.real.copy()

    between: dict[frozenset[complex], list[tuple[Curve, Curve]]] = defaultdict(list)
    for curve, (left, bottom, right, top) in zip(curves, boxes, strict=True):
        first_node, last_node = node_at[curve.start], node_at[curve.end]
        if first_node == last_node:
            continue
        near = nodes[np.searchsorted(xs, left) : np.searchsorted(xs, right, "right")]
        stops = []
        for node in near[(bottom <= near.imag) & (near.imag <= top)].tolist():
            if node in (first_node, last_node) or not 0 < (share := curve.share_at(node)) < 1:
                continue
            if (gap := abs(curve.offset(node))) <= tolerance:
                stops.append((share, node))
                repairs.gaps.append((gap, node))
        stops = [(0, first_node), *sorted(stops, key=lambda stop: stop[0]), (1, last_node)]
        for (a, start), (b, end) in pairwise(stops):
            edge = Curve(start, end, curve.turn * (b - a), curve.sources, curve.splines)
            _add(edge, curve, between[frozenset((start, end))], tolerance, repairs)
    return [edge for alike in between.values() for edge, _ in alike]


def _add(
    edge: Curve, drawn: Curve, alike: list[tuple[Curve, Curve]], tolerance: float, repairs: Repairs
) -> None:
    """`alike` are the edges with the same ends, each with the curve that it is a piece of."""
    for index, (other, other_drawn) in enumerate(alike):
        if abs(other.middle - edge.middle) <= tolerance:
            on_drawn = drawn.at(drawn.share_at(edge.middle))
            repairs.doubles.append((abs(other_drawn.offset(on_drawn)), edge.middle))
            if other.sources & edge.sources:
                repairs.repeats.append(edge.middle)
            kept = edge if other.splines and not edge.splines else other
            splines = other.splines | edge.splines if kept.splines else kept.splines
            kept = replace(kept, sources=other.sources | edge.sources, splines=splines)
            alike[index] = kept, other_drawn
            return
    alike.append((edge, drawn))


def _neighbours(boxes: Array) -> Iterator[tuple[int, int]]:
    """The pairs of boxes that overlap."""
    order = np.argsort(boxes[:, 0], kind="stable")
    left, bottom, right, top = boxes[order].T.copy()
    for index, stop in enumerate(np.searchsorted(left, right, "right")):
        later = slice(index + 1, stop)
        overlaps = (bottom[later] <= top[index]) & (bottom[index] <= top[later])
        yield from ((order[index], other) for other in order[later][overlaps])


def _nodes(points: list[complex], tolerance: float) -> dict[complex, complex]:
    """Each point joins an earlier one within the tolerance, so a long row does not collapse."""
    node_at: dict[complex, complex] = {}
    grid: dict[tuple[int, int], list[complex]] = {}
    for point in dict.fromkeys(points):
        i, j = int(point.real // tolerance), int(point.imag // tolerance)
        cells = product(range(i - 1, i + 2), range(j - 1, j + 2))
        near = (node for cell in cells for node in grid.get(cell, ()))
        node_at[point] = next((node for node in near if abs(node - point) <= tolerance), point)
        if node_at[point] == point:
            grid.setdefault((i, j), []).append(point)
    return node_at
