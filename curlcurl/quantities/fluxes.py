"""The flux of B through a parallelogram, as the circulation of u round its rim.

u is a polynomial in each cell, so Gauss's rule between the rim's crossings of faces is exact.
"""

from itertools import pairwise

import numpy as np

from ..aliases import Array
from ..case.requests import Section
from ..errors import InputError
from ..fem.aliases import Mesh
from ..fem.cells import corner_simplices
from ..fem.values import values_with_halo
from .probes import require_dimension

# In barycentric coordinates, and as a share of a side.
_ON_A_FACE, _SAME_CROSSING = 1e-9, 1e-10
# The crossings of curved faces are only estimated, so each stretch is divided further.
_PIECES_IF_CURVED = 8


def rim_quadrature(mesh: Mesh, degree: int, name: str, section: Section) -> tuple[Array, Array]:
    """Points, and for each the vector whose product with u is its share of the flux."""
    for vector, kind in zip(
        (section.corner, *section.sides), ("corner", "side", "side"), strict=True
    ):
        require_dimension(mesh, vector, f"in the flux '{name}', the {kind}")
    corner, (first, second) = np.array(section.corner), np.array(section.sides)
    if np.linalg.matrix_rank([each / np.linalg.norm(each) for each in (first, second)], 1e-9) < 2:
        raise InputError(f"the sides of the flux '{name}' are parallel")
    corners = corner + np.array([0 * first, first, first + second, second, 0 * first])
    simplices = values_with_halo(mesh.coordinates)[corner_simplices(mesh.coordinates)]
    boxes = simplices.min(axis=1), simplices.max(axis=1)
    pieces = 1 if mesh.is_piecewise_linear_simplex_domain() else _PIECES_IF_CURVED
    nodes, weights = np.polynomial.legendre.leggauss(degree // 2 + 1)
    nodes = (np.arange(pieces)[:, None] + (nodes + 1) / 2).ravel() / pieces
    weights = np.tile(weights, pieces) / (2 * pieces)

    points, vectors = [], []
    for start, end in pairwise(corners):
        margin = _ON_A_FACE * np.linalg.norm(end - start)
        near = (boxes[0] <= np.maximum(start, end) + margin) & (
            boxes[1] >= np.minimum(start, end) - margin
        )
        own = _crossings(simplices[near.all(axis=1)], start, end)
        cuts = np.sort(np.concatenate([[0, 1], *mesh.comm.allgather(own)]))
        cuts = cuts[np.append(True, np.diff(cuts) > _SAME_CROSSING)]
        lengths = np.diff(cuts)[:, None]
        points.append(start + np.outer(cuts[:-1, None] + lengths * nodes, end - start))
        vectors.append(np.outer(lengths * weights, end - start))
    return np.concatenate(points), np.concatenate(vectors)


def _crossings(simplices: Array, start: Array, end: Array) -> Array:
    """Where the segment enters and leaves each simplex that it meets, from 0 to 1."""
    edges = (simplices[:, 1:] - simplices[:, :1]).swapaxes(1, 2)
    weights = np.linalg.solve(edges, np.column_stack([start, end]) - simplices[:, 0, :, None])
    first, last = np.concatenate([1 - weights.sum(axis=1, keepdims=True), weights], axis=1).T
    rate = last - first
    crossing = abs(rate) > _ON_A_FACE
    zero_at = np.divide(-first, rate, 0 * rate, where=crossing)
    enters = np.where(crossing & (rate > 0), zero_at, 0).max(axis=0, initial=0)
    leaves = np.where(crossing & (rate < 0), zero_at, 1).min(axis=0, initial=1)
    met = (enters < leaves) & (crossing | (first > -_ON_A_FACE)).all(axis=0)
    return np.concatenate([enters[met], leaves[met]])
