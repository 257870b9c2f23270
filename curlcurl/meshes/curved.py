"""Second-order triangles and tetrahedra. The mesh is built straight, and then bent."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..aliases import Array
from ..errors import place
from .raw import Block

# The ends of each edge, in the order of VTK's middle nodes. A triangle has the first three.
_EDGES = np.array([[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]])
# A middle node this near the middle, relative to its edge, is off only by a file's rounding.
_STRAIGHT = 1e-6
# The Jacobian's determinant is at most cubic. It is sampled on a lattice of this many steps.
_SAMPLES = 6


@dataclass(frozen=True)
class Bends:
    """The edges that are curved, as pairs of nodes, and how far each middle is from the chord's."""

    edges: Array
    shifts: Array

    def of_cells(self, cells: Array) -> tuple[Array, Array]:
        """Which of these cells are curved, and for each the shifts of all its edges."""
        size = int(cells.max()) + 1

        def keys(ends: Array) -> Array:
            return np.asarray(ends.min(axis=-1) * size + ends.max(axis=-1))

        at_bend = np.flatnonzero(np.isin(cells, self.edges).sum(axis=1) > 1)
        wanted, known = keys(cells[at_bend][:, _edges_of(cells.shape[1])]), keys(self.edges)
        order = np.argsort(known)
        found = order[np.searchsorted(known, wanted, sorter=order).clip(max=len(known) - 1)]
        bent = known[found] == wanted
        curved = bent.any(axis=1)
        return at_bend[curved], (self.shifts[found] * bent[..., None])[curved]


def is_second_order(block: Block) -> bool:
    return (block.shape, block.nodes.shape[1]) in (("triangle", 6), ("tetra", 10))


def find_bends(points: Array, blocks: list[Block]) -> Bends:
    corners = points.shape[1] + 1
    nodes = np.vstack([block.nodes for block in blocks])
    middles, first = np.unique(nodes[:, corners:], return_index=True)
    edges = nodes[:, _edges_of(corners)].reshape(-1, 2)[first]
    start, end = points[edges.T]
    shifts = points[middles] - (start + end) / 2
    bent = np.linalg.norm(shifts, axis=1) > _STRAIGHT * np.linalg.norm(end - start, axis=1)
    return Bends(edges[bent], shifts[bent])


def inside_out(points: Array, cells: Array, bends: Bends) -> list[str]:
    """The fault, if any. The cells' corners must be in positive order."""
    curved, shifts = bends.of_cells(cells)
    corners, dimension = points[cells[curved]], points.shape[1]
    first, second = _edges_of(dimension + 1).T
    slopes = np.vstack([-np.ones(dimension), np.eye(dimension)])  # of the barycentric coordinates
    straight = np.einsum("cva,vb->cab", corners, slopes)
    least = np.full(len(curved), np.inf)
    for steps in product(range(_SAMPLES + 1), repeat=dimension):
        if sum(steps) <= _SAMPLES:
            weights = np.array([_SAMPLES - sum(steps), *steps])[:, None] / _SAMPLES
            bubbles = 4 * (weights[first] * slopes[second] + weights[second] * slopes[first])
            least = np.minimum(least, np.linalg.det(straight + shifts.swapaxes(1, 2) @ bubbles))
    bad = np.flatnonzero(least <= 0)
    if len(bad) == 0:
        return []
    return [
        f"the curved cell at {place(corners[bad[0]].mean(axis=0))} is turned inside out "
        f"({len(bad)} in all). Make the cells smaller there, or in Gmsh set "
        "Mesh.HighOrderOptimize = 2, or straighten them all with curved = false"
    ]


def displaced(points: Array, corners: Array, shifts: Array) -> Array:
    """Where the bends move some points of each straight cell."""
    edges = (corners[:, 1:] - corners[:, :1]).swapaxes(1, 2)
    weights = np.linalg.solve(edges, (points - corners[:, :1]).swapaxes(1, 2)).swapaxes(1, 2)
    weights = np.concatenate([1 - weights.sum(axis=2, keepdims=True), weights], axis=2)
    if weights.min(initial=0) < -_STRAIGHT:
        raise RuntimeError("a refined cell was matched with the wrong parent")
    first, second = _edges_of(corners.shape[1]).T
    return np.asarray(points + 4 * (weights[..., first] * weights[..., second]) @ shifts)


def _edges_of(corners: int) -> Array:
    return _EDGES[: corners * (corners - 1) // 2]
