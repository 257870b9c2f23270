"""Parts of a mesh that are not joined: they overlap, or touch without sharing their faces.

Only the outer facets are looked at. Parts that touch have facets that face each other closely.
Where parts overlap, the surface winds round a point just inside a facet more than once.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..errors import place
from .graphs import components
from .groups import Groups, describe
from .rows import point_tree, row_numbers, set_numbers

Array = NDArray[Any]

# Gaps that count as none, relative to the smaller facet: anywhere; between facets that share no
# node; and in a lens that is closed all round, as a hanging node leaves on a curved face.
_TOUCHING, _NEARLY_TOUCHING, _LENS = 1e-3, 0.05, 0.2
# Facets of a curved face stray from it by up to this much of their size times their turn.
_SAGITTA = 1 / 4
# Cosines between normals: of facets that face each other, and of neighbours on a smooth face.
_FACING, _SMOOTH = -0.8, 0.65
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
class Surface:
    """Outer facets: their nodes' numbers and positions, and their cells' centres and markers."""

    nodes: Array
    corners: Array
    inside: Array
    markers: Array

    @cached_property
    def centres(self) -> Array:
        return np.asarray(self.corners.mean(axis=1))

    @cached_property
    def normals(self) -> Array:
        """Outward, of unit length."""
        edges = self.corners[:, 1:] - self.corners[:, :1]
        flat = edges.shape[1] == 1
        normals = edges[:, 0, ::-1] * [1, -1] if flat else np.cross(edges[:, 0], edges[:, 1])
        normals *= np.sign(_dot(normals, self.centres - self.inside))[:, None]
        return np.asarray(normals / np.linalg.norm(normals, axis=1, keepdims=True))

    @cached_property
    def sizes(self) -> Array:
        """The longest edge of each."""
        edges = self.corners - np.roll(self.corners, 1, axis=1)
        return np.asarray(np.linalg.norm(edges, axis=2).max(axis=1))

    @cached_property
    def places(self) -> Array:
        """Like `nodes`, but with one number for those that coincide."""
        _, first, node = np.unique(self.nodes, return_index=True, return_inverse=True)
        points = self.corners.reshape(self.nodes.size, -1)[first]
        reach = min(_SAME_PLACE * np.ptp(points, axis=0).max(), _TOUCHING * self.sizes.min())
        pairs = point_tree(points).query_pairs(reach, output_type="ndarray")
        return np.asarray(components(pairs, len(points))[1][node].reshape(self.nodes.shape))

    @property
    def coincident_nodes(self) -> int:
        return len(np.unique(self.nodes)) - int(self.places.max()) - 1


@dataclass(frozen=True)
class Contact:
    """Where parts are not joined. For an overlap, the markers at the point are yet to be found."""

    point: Array
    markers: tuple[int, ...]
    overlaps: bool


def find_contacts(surface: Surface) -> list[Contact]:
    """One of each kind for each region or pair of regions, up to a few."""
    facets, points = _covered_twice(surface)
    first = np.unique(surface.markers[facets], return_index=True)[1][:_MOST_REPORTED]
    contacts = [Contact(points[i], (), overlaps=True) for i in first]
    pairs, points = _touching(surface)
    markers = np.sort(surface.markers[pairs], axis=1)
    first = np.unique(row_numbers(markers), return_index=True)[1][:_MOST_REPORTED]
    return contacts + [Contact(points[i], tuple(markers[i]), overlaps=False) for i in first]


def faults_of(
    contacts: list[Contact], regions: Groups, markers_at: Callable[[Array], set[int]]
) -> list[str]:
    """`markers_at` gives those of the cells that hold a point."""
    faults: dict[tuple[str, bool], str] = {}
    for contact in contacts:
        markers = markers_at(contact.point) if contact.overlaps else contact.markers
        parts = describe(regions, markers)
        what = "overlap" if contact.overlaps else "touch without matching, or have a hanging node,"
        text = f"cells of {parts} {what} at {place(contact.point)}"
        faults.setdefault((parts, contact.overlaps), text)
    if not faults:
        return []
    cure = _CURE.format("Volume" if len(contacts[0].point) == 3 else "Surface")
    return [f"{'; '.join(faults.values())}. {cure}"]


def slit_notes(coincident: int) -> list[str]:
    note = (
        f"{coincident} nodes of the mesh coincide with others. Cells that do not share their "
        "nodes are separate, with a boundary between them"
    )
    return [note] if coincident else []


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


def _touching(surface: Surface) -> tuple[Array, Array]:
    """Pairs of facets that face each other across next to no gap, and a point of each pair."""
    normals, sizes, dimension = surface.normals, surface.sizes, surface.nodes.shape[1]
    same = set_numbers(surface.places)
    in_slit = np.bincount(same)[same] > 1
    found = []
    for first, second in _pairs_within(point_tree(surface.centres), surface.corners, reach=2):
        facing = _dot(normals[first], normals[second]) < _FACING
        found.append(np.column_stack([first[facing], second[facing]]))
    pairs = np.concatenate(found)
    pairs = pairs[~in_slit[pairs].any(axis=1)]
    if len(pairs) == 0:
        return pairs, np.zeros((0, dimension))
    pairs = np.unique(np.vstack([pairs, pairs[:, ::-1]]), axis=0)
    first, second = pairs.T

    shared = (surface.places[first, :, None] == surface.places[second, None]).any(axis=2)
    pinched = np.zeros(surface.nodes.shape, bool)
    np.logical_or.at(pinched, first, shared)
    smaller = sizes[pairs].min(axis=1)
    near = _NEARLY_TOUCHING * smaller + _SAGITTA * (sizes * _turns(surface))[pairs].max(axis=1)
    # Facets with a node in common may be the tip of a notch.
    widest = np.where(shared.any(axis=1), _TOUCHING * smaller, near)
    widest[np.all(pinched[pairs], axis=2).any(axis=1)] = np.inf
    widest = np.minimum(widest, np.maximum(near, _LENS * smaller))

    centres = surface.centres[first]
    deepest = -_TOUCHING * _dot(centres - surface.inside[first], normals[first])
    samples = [(centres, widest)] + [
        (centres + _TO_A_CORNER * (corner - centres), _TOUCHING * smaller)
        for corner in surface.corners[first].swapaxes(0, 1)
    ]
    hits = []
    for points, allowed in samples:
        gap = _dot(surface.centres[second] - points, normals[second])
        gap /= _dot(normals[first], normals[second])
        close = np.flatnonzero((gap >= deepest) & (gap <= allowed))
        # The facet with its cell's centre is a simplex, in which the point across the gap is put.
        cell = np.concatenate([surface.corners, surface.inside[:, None]], axis=1)[second[close]]
        across = points[close] + gap[close, None] * normals[first[close]]
        hits.append(close[_weights(cell, across)[:, :-1].min(axis=1) >= -1e-9])
    points = np.vstack([sample[0][hit] for sample, hit in zip(samples, hits, strict=True)])
    return pairs[np.concatenate(hits)], points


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
