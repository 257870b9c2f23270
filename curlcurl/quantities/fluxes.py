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
from ..fem.locating import locate
from ..fem.models import SpaceModel
from ..fem.values import count_own_cells, values_with_halo
from ..meshes.sections import areas_within
from .probes import require_dimension

# In barycentric coordinates, and as a share of a side.
_ON_A_FACE, _SAME_CROSSING = 1e-9, 1e-10
# The crossings of curved faces are only estimated, so each stretch is divided further.
_PIECES_IF_CURVED, _CHORDS = 8, 24
# Fibonacci's lattice, which is evenly spread in the unit square and along each of its sides.
_LATTICE = (np.outer(np.arange(4181), [1, 2584]) % 4181 + 0.5) / 4181


def rim_quadrature(
    model: SpaceModel, degree: int, name: str, section: Section
) -> tuple[Array, Array]:
    """Points, and for each the vector whose product with u is its share of the flux."""
    for vector, kind in zip(
        (section.corner, *section.sides), ("corner", "side", "side"), strict=True
    ):
        require_dimension(model, vector, f"in the flux '{name}', the {kind}")
    corner, (first, second) = np.array(section.corner), np.array(section.sides)
    if np.linalg.matrix_rank([each / np.linalg.norm(each) for each in (first, second)], 1e-9) < 2:
        raise InputError(f"the sides of the flux '{name}' are parallel")
    corners = corner + np.array([0 * first, first, first + second, second, 0 * first])
    mesh, simplices = model.mesh, _simplices(model.mesh)
    boxes = simplices.min(axis=1), simplices.max(axis=1)
    is_straight = mesh.is_piecewise_linear_simplex_domain() and not model.is_round
    pieces = 1 if is_straight else _PIECES_IF_CURVED
    if model.is_round:
        corners = np.vstack([*map(_divided, pairwise(corners)), corner])
    nodes, weights = np.polynomial.legendre.leggauss(degree // 2 + 1)
    nodes = (np.arange(pieces)[:, None] + (nodes + 1) / 2).ravel() / pieces
    weights = np.tile(weights, pieces) / (2 * pieces)

    points, vectors = [], []
    for start, end in pairwise(corners):
        margin, ends = (
            _ON_A_FACE * np.linalg.norm(end - start),
            model.flattened(np.array([start, end])),
        )
        near = (boxes[0] <= ends.max(axis=0) + margin) & (boxes[1] >= ends.min(axis=0) - margin)
        own = _crossings(simplices[near.all(axis=1)], *ends)
        cuts = np.sort(np.concatenate([[0, 1], *mesh.comm.allgather(own)]))
        cuts = cuts[np.append(True, np.diff(cuts) > _SAME_CROSSING)]
        lengths = np.diff(cuts)[:, None]
        points.append(start + np.outer(cuts[:-1, None] + lengths * nodes, end - start))
        vectors.append(np.outer(lengths * weights, end - start))
    return np.concatenate(points), np.concatenate(vectors)


def areas_in_cells(model: SpaceModel, corner: Array, sides: Array) -> tuple[Array, Array]:
    """How much of the parallelogram each of this rank's own cells has, and that as a vector."""
    mesh, whole = model.mesh, np.sqrt(np.linalg.det(sides @ sides.T))
    normal = (np.cross(*sides) if len(corner) == 3 else np.linalg.det(sides)[None]) / whole
    if model.is_section:
        return _sampled_areas(model, corner + _LATTICE @ sides, whole * normal / len(_LATTICE))
    simplices = _simplices(mesh)
    outline = corner + np.array([0 * sides[0], *sides, sides.sum(axis=0)])
    margin = 1e-6 * np.abs(sides).max()
    near = (simplices.min(axis=1) <= outline.max(axis=0) + margin).all(axis=1)
    near &= (simplices.max(axis=1) >= outline.min(axis=0) - margin).all(axis=1)
    areas = np.zeros(len(simplices))
    areas[near] = areas_within(simplices[near], corner, sides)
    # A face that lies in the section has counted for the cells on both of its sides.
    areas *= min(whole / (mesh.comm.allreduce(areas.sum()) or 1), 1)
    areas = areas if mesh.ufl_cell().is_simplex else areas[::2] + areas[1::2]
    return areas, np.outer(areas, normal)


def _sampled_areas(model: SpaceModel, samples: Array, share: Array) -> tuple[Array, Array]:
    """In a section. Each sample stands for this `share` of the area's vector."""
    own, cells, _ = locate(model.mesh, model.flattened(samples))
    # A sample's mirror image in the section is turned the other way.
    shares = model.turned(np.tile(share, (len(own), 1)), samples[own] * [1, -1, 1])
    count = count_own_cells(model.mesh)
    vectors = np.column_stack([np.bincount(cells, each, count) for each in shares.T])
    return np.linalg.norm(share) * np.bincount(cells, minlength=count), vectors


def _divided(ends: tuple[Array, Array]) -> Array:
    """In a round device's section a straight side is a hyperbola. These start its chords."""
    start, end = ends
    count = _CHORDS if (end - start)[:2].any() else 1
    return np.linspace(start, end, count, endpoint=False)


def _simplices(mesh: Mesh) -> Array:
    return np.asarray(values_with_halo(mesh.coordinates)[corner_simplices(mesh.coordinates)])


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
