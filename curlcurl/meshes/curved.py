"""Second-order triangles and tetrahedra. The mesh is built straight, and then bent."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..aliases import Array
from ..errors import place
from .raw import Block

_EDGES = np.array([[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]])
# A middle node this near the middle, relative to its edge, is off only by a file's rounding.
_STRAIGHT = 1e-6
# The Jacobian's determinant is at most cubic. It is sampled on a lattice of this many steps.
_SAMPLES = 6
# A mended cell keeps this much of its straight Jacobian, which covers the gaps between the samples.
_KEPT_IN_A_STEP, _LEAST_JACOBIAN = 0.7, 0.1
# The share of its area, over the fourth power of the angle by which its second-order edges turn.
LOST_BY_A_CIRCLE = 1 / 960


@dataclass(frozen=True)
class Bends:
    """The edges that are curved, as pairs of nodes, and how far each middle is from the chord's."""

    edges: Array
    shifts: Array

    @classmethod
    def if_curved(cls, points: Array, edges: Array, shifts: Array) -> "Bends | None":
        """Those of these edges that are curved, or None if all are straight."""
        start, end = points[edges.T]
        bent = np.linalg.norm(shifts, axis=1) > _STRAIGHT * np.linalg.norm(end - start, axis=1)
        return cls(edges[bent], shifts[bent]) if bent.any() else None

    def between_corners(self, cells: Array) -> Array:
        """For each of these cells and each two of its corners, the shift of their edge."""
        curved, shifts = self.of_cells(cells)
        first, second = edges_of(corners := cells.shape[1]).T
        table = np.zeros((len(cells), corners, corners, self.shifts.shape[1]))
        table[curved[:, None], first, second] = table[curved[:, None], second, first] = shifts
        return table

    def of_cells(self, cells: Array) -> tuple[Array, Array]:
        """Which of these cells are curved, and for each the shifts of all its edges."""
        at_bend = np.flatnonzero(np.isin(cells, self.edges).sum(axis=1) > 1)
        places = self.places_of(cells[at_bend])
        bent = places >= 0
        curved = bent.any(axis=1)
        return at_bend[curved], (self.shifts[places] * bent[..., None])[curved]

    def places_of(self, cells: Array) -> Array:
        """For each edge of these cells, its place in `edges`, or -1 if it is straight."""
        size = int(max(cells.max(initial=0), self.edges.max())) + 1

        def keys(ends: Array) -> Array:
            return np.asarray(ends.min(axis=-1) * size + ends.max(axis=-1))

        wanted, known = keys(cells[:, edges_of(cells.shape[1])]), keys(self.edges)
        order = np.argsort(known)
        found = order[np.searchsorted(known, wanted, sorter=order).clip(max=len(known) - 1)]
        return np.where(known[found] == wanted, found, -1)

    def scaled(self, shares: Array | float) -> "Bends":
        return Bends(self.edges, self.shifts * np.reshape(shares, (-1, 1)))


def is_second_order(block: Block) -> bool:
    return (block.shape, block.nodes.shape[1]) in (("triangle", 6), ("tetra", 10))


def find_bends(points: Array, blocks: list[Block]) -> Bends | None:
    corners = points.shape[1] + 1
    nodes = np.vstack([block.nodes for block in blocks])
    middles, first = np.unique(nodes[:, corners:], return_index=True)
    edges = nodes[:, edges_of(corners)].reshape(-1, 2)[first]
    return Bends.if_curved(points, edges, points[middles] - points[edges].mean(axis=1))


def inside_out(points: Array, cells: Array, bends: Bends) -> list[str]:
    """The fault, if any. The cells' corners must be in positive order."""
    bad = _squeezed(points, cells, bends, 0)
    if len(bad) == 0:
        return []
    return [
        f"the curved cell at {place(points[cells[bad[0]]].mean(axis=0))} is turned inside out "
        f"({len(bad)} in all). Make the cells smaller there, or give the .geo file as the mesh, "
        "or straighten them all with curved = false"
    ]


def kept_shares(points: Array, cells: Array, bends: Bends, is_suspect: bool = False) -> Array:
    """How much of each edge's bend can stay, if no cell is to be inside out.

    The edges of a cell that is move a step towards their chords, until none is even close to it.
    In a mesh that `is_suspect`, so do those of a cell that is only close to it.
    """
    kept = np.ones(len(bends.edges))
    bad = _squeezed(points, cells, bends, _LEAST_JACOBIAN if is_suspect else 0)
    while len(bad):
        places = bends.places_of(cells[bad])
        moved = np.unique(places[places >= 0])
        kept[moved] *= _KEPT_IN_A_STEP
        near = np.flatnonzero(np.isin(cells, bends.edges[moved]).sum(axis=1) > 1)
        bad = near[_squeezed(points, cells[near], bends.scaled(kept), _LEAST_JACOBIAN)]
    return kept


def flattened_shares(
    points: Array, cells: Array, markers: Array, bends: Bends, kept: Array
) -> dict[int, float]:
    """For each marker of some triangles, the share of their area that `kept` moves."""
    starts, ends = points[bends.edges.T]
    moved = 2 / 3 * (1 - kept) * np.linalg.norm([bends.shifts, ends - starts], axis=2).prod(axis=0)
    by_cell = np.append(moved, 0)[bends.places_of(cells)].sum(axis=1)
    areas = abs(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]])) / 2
    return {
        int(marker): float(by_cell[markers == marker].sum() / areas[markers == marker].sum())
        for marker in np.unique(markers)
    }


def _squeezed(points: Array, cells: Array, bends: Bends, share: float) -> Array:
    """The cells whose Jacobian somewhere falls to this share of the straight cell's."""
    curved, shifts = bends.of_cells(cells)
    corners, dimension = points[cells[curved]], points.shape[1]
    first, second = edges_of(dimension + 1).T
    slopes = np.vstack([-np.ones(dimension), np.eye(dimension)])  # of the barycentric coordinates
    straight = np.einsum("cva,vb->cab", corners, slopes)
    least = np.full(len(curved), np.inf)
    for steps in product(range(_SAMPLES + 1), repeat=dimension):
        if sum(steps) <= _SAMPLES:
            weights = np.array([_SAMPLES - sum(steps), *steps])[:, None] / _SAMPLES
            bubbles = 4 * (weights[first] * slopes[second] + weights[second] * slopes[first])
            least = np.minimum(least, np.linalg.det(straight + shifts.swapaxes(1, 2) @ bubbles))
    return np.asarray(curved[least <= share * np.linalg.det(straight)])


def displaced(points: Array, corners: Array, shifts: Array) -> Array:
    """Where the bends move some points of each straight cell."""
    edges = (corners[:, 1:] - corners[:, :1]).swapaxes(1, 2)
    weights = np.linalg.solve(edges, (points - corners[:, :1]).swapaxes(1, 2)).swapaxes(1, 2)
    weights = np.concatenate([1 - weights.sum(axis=2, keepdims=True), weights], axis=2)
    if weights.min(initial=0) < -_STRAIGHT:
        raise RuntimeError("a refined cell was matched with the wrong parent")
    first, second = edges_of(corners.shape[1]).T
    return np.asarray(points + 4 * (weights[..., first] * weights[..., second]) @ shifts)


def edges_of(corners: int) -> Array:
    """The ends of each edge of a simplex, in the order of VTK's middle nodes."""
    return _EDGES[: corners * (corners - 1) // 2]
