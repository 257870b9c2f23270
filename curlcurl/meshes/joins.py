"""Parts of a mesh that are not joined: they overlap, or touch without sharing their faces.

Only the outer facets are looked at. Parts that touch have facets that face each other closely.
Where parts overlap, the surface winds round a point just inside a facet more than once.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from ..aliases import Array
from ..errors import place
from .graphs import components, linked_rows
from .groups import Groups, describe
from .rows import point_tree, row_numbers, set_numbers
from .surface import Surface

# Gaps that count as none, relative to the smaller facet: anywhere; between facets that share no
# node; and in a lens that is closed all round, as a hanging node leaves on a curved face.
_TOUCHING, _NEARLY_TOUCHING, _LENS = 1e-3, 0.05, 0.2
# Facets of a curved face stray from it by up to this much of their size times their turn.
_SAGITTA = 1 / 4
# Cosines between normals: of facets that face each other, and of neighbours on a smooth face.
_FACING, _SMOOTH = -0.8, 0.65
# Between flat facets a gap is real from these shares of the coordinates, which a file may have
# rounded to six digits, and of the smaller facet.
_ROUNDED, _NO_GAP = 1e-5, 1e-4
_SAME_PLACE = 1e-9  # of the extent
# Samples lie this far from a facet's centre towards its corners.
_TO_A_CORNER = 0.9
# Along no axis, diagonal or row of a regular grid.
_RAYS = np.array([[0.5377, 0.6131, 0.5788], [-0.7263, 0.4117, 0.5504]])
_FACETS_AT_ONCE, _MOST_REPORTED = 2000, 3

_CURE = (
    "Parts must share their nodes where they meet. In Gmsh, before the physical groups, add "
    "BooleanFragments{{{0}{{:}}; Delete;}}{{}} or Coherence; elsewhere imprint and merge them"
)


@dataclass(frozen=True)
class Contact:
    """A point where parts are not joined, with the markers of the cells on either side."""

    point: Array
    markers: tuple[int, ...]


@dataclass(frozen=True)
class Joins:
    """What is wrong or unusual in how the parts meet, with up to a few places of each kind.

    Attributes:
        overlaps: Points that lie in two cells.
        contacts: Where faces touch, and do not share their nodes.
        slots: Where faces are very near each other and clearly apart, with the gap's width.
        coincident_nodes: How many nodes lie on others, as they do along a deliberate slit.
    """

    overlaps: list[Array]
    contacts: list[Contact]
    slots: list[tuple[Contact, float]]
    coincident_nodes: int

    def faults(self, regions: Groups, markers_at: Callable[[Array], set[int]]) -> list[str]:
        """Messages for the overlaps and contacts. `markers_at` names the cells at a point."""
        faults: dict[str, Array] = {}
        for point in self.overlaps:
            faults.setdefault(f"cells of {describe(regions, markers_at(point))} overlap", point)
        for contact in self.contacts:
            what = "touch without matching, or have a hanging node,"
            faults.setdefault(
                f"cells of {describe(regions, contact.markers)} {what}", contact.point
            )
        if not faults:
            return []
        places = "; ".join(f"{text} at {place(point)}" for text, point in faults.items())
        is_solid = len(next(iter(faults.values()))) == 3
        return [f"{places}. {_CURE.format('Volume' if is_solid else 'Surface')}"]

    def notes(self, regions: Groups) -> list[str]:
        notes = [
            f"there is a slot {width:.2g} wide in {describe(regions, slot.markers)}, at "
            f"{place(slot.point)}. It has no cells, so its sides are walls. If it should be "
            "closed or hold air, mend the geometry"
            for slot, width in self.slots
        ]
        if self.coincident_nodes:
            notes.append(
                f"{self.coincident_nodes} nodes of the mesh coincide with others. Cells that do "
                "not share their nodes are separate, with a boundary between them"
            )
        return notes


def examine(surface: Surface) -> Joins:
    facets, points = _covered_twice(surface)
    overlaps = points[np.unique(surface.markers[facets], return_index=True)[1][:_MOST_REPORTED]]

    places = _places(surface)
    pairs, points, widths = _near_facets(surface, places)
    markers = np.sort(surface.markers[pairs], axis=1)
    # Between two regions that are joined nowhere, even a clear gap is taken for a slip.
    pieces = linked_rows(places)[pairs]
    is_slot = (widths > 0) & ((markers[:, 0] == markers[:, 1]) | (pieces[:, 0] == pieces[:, 1]))

    def few(chosen: Array) -> list[tuple[Contact, float]]:
        """One of the chosen contacts for each region or pair of regions, with its width."""
        first = np.unique(row_numbers(markers[chosen]), return_index=True)[1][:_MOST_REPORTED]
        reported = np.flatnonzero(chosen)[first]
        return [(Contact(points[i], tuple(markers[i])), float(widths[i])) for i in reported]

    contacts = [contact for contact, _ in few(~is_slot)]
    coincident = len(np.unique(surface.nodes)) - int(places.max()) - 1
    return Joins(list(overlaps), contacts, [] if contacts else few(is_slot), coincident)


def _places(surface: Surface) -> Array:
    """Like the facets' nodes, but with one number for those that coincide."""
    _, first, node = np.unique(surface.nodes, return_index=True, return_inverse=True)
    points = surface.corners.reshape(surface.nodes.size, -1)[first]
    reach = min(_SAME_PLACE * np.ptp(points, axis=0).max(), _TOUCHING * surface.sizes.min())
    pairs = point_tree(points).query_pairs(reach, output_type="ndarray")
    return np.asarray(components(pairs, len(points))[1][node].reshape(surface.nodes.shape))


def holding(corners: Array, point: Array) -> Array:
    """Which of these convex cells hold the point. A quadrilateral's corners run round it."""
    near = np.flatnonzero(((corners.min(axis=1) <= point) & (corners.max(axis=1) >= point)).all(1))
    halves = [[0, 1, 2], [0, 2, 3]] if corners.shape[1:] == (4, 2) else [slice(None)]
    points = np.broadcast_to(point, (len(near), len(point)))
    inside = [_weights(corners[near][:, half], points).min(axis=1) >= -1e-9 for half in halves]
    return near[np.any(inside, axis=0)]


def _covered_twice(surface: Surface) -> tuple[Array, Array]:
    """The facets, and the points just inside them, that lie in another cell too."""
    count, corners = surface.nodes.shape
    facet, corner = np.divmod(np.unique(surface.nodes, return_index=True)[1], corners)
    towards = _TO_A_CORNER * (surface.corners[facet, corner] - surface.centres[facet])
    points = np.vstack([surface.centres, surface.centres[facet] + towards])
    facets = np.concatenate([np.arange(count), facet])
    points += _TOUCHING / 2 * (surface.inside[facets] - points)
    # A second ray rules out one that grazed an edge.
    for ray in _RAYS[:, :corners]:
        twice = _windings(surface, points, ray) > 1
        facets, points = facets[twice], points[twice]
    return facets, points


def _windings(surface: Surface, points: Array, ray: Array) -> Array:
    """The facets through which the ray from each point leaves, less those where it enters."""
    windings = np.zeros(len(points))
    if len(points) == 0:
        return windings
    across = np.linalg.svd(ray[None])[2][1:].T
    shadows, seen, leaving = surface.corners @ across, points @ across, surface.normals @ ray
    for facet, point in _pairs_within(point_tree(seen), shadows, reach=1.001):
        height = _dot(surface.centres[facet] - points[point], surface.normals[facet])
        ahead = height * leaving[facet] > 0
        facet, point = facet[ahead], point[ahead]
        hit = _weights(shadows[facet], seen[point]).min(axis=1) > 0
        windings += np.bincount(point[hit], np.sign(leaving[facet[hit]]), len(points))
    return windings


def _near_facets(surface: Surface, places: Array) -> tuple[Array, Array, Array]:
    """Pairs of facets that face each other across next to no gap, with a point of each pair.

    The third array is the gap's width there, or zero if faceting or rounding could explain it.
    """
    normals, sizes, dimension = surface.normals, surface.sizes, surface.nodes.shape[1]
    same = set_numbers(places)
    in_slit = np.bincount(same)[same] > 1
    found = []
    for first, second in _pairs_within(point_tree(surface.centres), surface.corners, reach=2):
        facing = _dot(normals[first], normals[second]) < _FACING
        found.append(np.column_stack([first[facing], second[facing]]))
    pairs = np.concatenate(found)
    pairs = pairs[~in_slit[pairs].any(axis=1)]
    if len(pairs) == 0:
        return pairs, np.zeros((0, dimension)), np.zeros(0)
    pairs = np.unique(np.vstack([pairs, pairs[:, ::-1]]), axis=0)
    first, second = pairs.T

    shared = (places[first, :, None] == places[second, None]).any(axis=2)
    pinched = np.zeros(surface.nodes.shape, bool)
    np.logical_or.at(pinched, first, shared)
    smaller = sizes[pairs].min(axis=1)
    faceting = _SAGITTA * (sizes * _turns(surface))[pairs].max(axis=1)
    near = _NEARLY_TOUCHING * smaller + faceting
    # Facets with a node in common may be the tip of a notch.
    widest = np.where(shared.any(axis=1), _TOUCHING * smaller, near)
    is_lens = np.all(pinched[pairs], axis=2).any(axis=1)
    widest[is_lens] = np.inf
    widest = np.minimum(widest, np.maximum(near, _LENS * smaller))

    centres = surface.centres[first]
    deepest = -_TOUCHING * _dot(centres - surface.inside[first], normals[first])
    samples = [(centres, widest)] + [
        (centres + _TO_A_CORNER * (corner - centres), _TOUCHING * smaller)
        for corner in surface.corners[first].swapaxes(0, 1)
    ]
    rounding = np.maximum(
        _ROUNDED * abs(surface.corners[first]).max(axis=(1, 2)), _NO_GAP * smaller
    )
    least_real = np.where(is_lens, np.inf, faceting + rounding)
    hits, widths = [], []
    for points, allowed in samples:
        gap = _dot(surface.centres[second] - points, normals[second])
        gap /= _dot(normals[first], normals[second])
        close = np.flatnonzero((gap >= deepest) & (gap <= allowed))
        # The facet with its cell's centre is a simplex, in which the point across the gap is put.
        cell = np.concatenate([surface.corners, surface.inside[:, None]], axis=1)[second[close]]
        across = points[close] + gap[close, None] * normals[first[close]]
        hits.append(close[_weights(cell, across)[:, :-1].min(axis=1) >= -1e-9])
        widths.append(np.where(gap > least_real, gap, 0)[hits[-1]])
    points = np.vstack([sample[0][hit] for sample, hit in zip(samples, hits, strict=True)])
    return pairs[np.concatenate(hits)], points, np.concatenate(widths)


def _turns(surface: Surface) -> Array:
    """The largest angle by which each facet turns against a neighbour on the same smooth face."""
    facets = np.arange(surface.nodes.size) // surface.nodes.shape[1]
    order = np.argsort(surface.nodes.ravel(), kind="stable")
    nodes, facets = surface.nodes.ravel()[order], facets[order]
    neighbours = np.column_stack([facets[:-1], facets[1:]])[nodes[:-1] == nodes[1:]]
    cosines = _dot(*surface.normals[neighbours.T]).clip(max=1)
    angles = np.zeros(len(surface.nodes))
    smooth = cosines > _SMOOTH
    np.maximum.at(angles, neighbours[smooth].ravel(), np.arccos(cosines[smooth]).repeat(2))
    return angles


def _pairs_within(tree: KDTree, corners: Array, reach: float) -> Iterator[tuple[Array, Array]]:
    """Each simplex with the tree's points within `reach` times its radius, a batch at a time."""
    centres = corners.mean(axis=1)
    radii = reach * np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    for start in range(0, len(centres), _FACETS_AT_ONCE):
        batch = slice(start, start + _FACETS_AT_ONCE)
        near = tree.query_ball_point(centres[batch], radii[batch], return_sorted=False)
        counts = np.fromiter(map(len, near), int, len(near))
        others = np.fromiter(chain.from_iterable(near), int, counts.sum())
        yield start + np.arange(len(near)).repeat(counts), others


def _weights(simplices: Array, points: Array) -> Array:
    """The barycentric coordinates of each point in its simplex. In a flat one they are NaN."""
    arms = (simplices - points[:, None]).swapaxes(0, 1)
    if len(arms) == 2:
        parts = np.column_stack([arms[1, :, 0], -arms[0, :, 0]])
    elif len(arms) == 3:
        a, b = np.roll(arms, -1, axis=0), np.roll(arms, 1, axis=0)
        parts = (a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]).T
    else:
        others = ([1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1])
        parts = np.column_stack([_dot(np.cross(arms[a], arms[b]), arms[c]) for a, b, c in others])
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(parts / parts.sum(axis=1, keepdims=True))


def _dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", first, second))
