"""Finding the simplex of a mesh that holds each of some points."""

from itertools import chain

import numpy as np

from ..aliases import Array
from ..meshes.rows import point_tree
from .aliases import Mesh
from .cells import at_corners
from .tabulation import Tabulation

_TOLERANCE = 1e-8  # relative to a cell
_BULGE = 0.3  # how far a curved cell may reach beyond its corners' simplex, likewise
_NEWTON_STEPS = 6
# A point on a border goes to the cell in this direction, whatever the mesh or its partition.
_NUDGE = 1e-7 * np.array([0.6180339887, 0.7861513778, 0.4142135624])


def locate(mesh: Mesh, places: Array) -> tuple[Array, Array, Array]:
    """Which of the places this rank has, and for each its cell and its reference coordinates.

    No other rank has the same place.
    """
    corners, is_curved = at_corners(mesh.coordinates), mesh.coordinates.ufl_element().degree() > 1
    centres = corners.mean(axis=1)
    radii = (1 + _BULGE) * np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1, initial=0)
    tree = point_tree(places)
    cells = np.flatnonzero(tree.query(centres)[0] <= radii)
    near = tree.query_ball_point(centres[cells], radii[cells])
    cells = cells.repeat(list(map(len, near)))
    which = np.fromiter(chain.from_iterable(near), int, len(cells))
    distinct, again = np.unique(cells, return_inverse=True)
    inverses = np.linalg.inv((corners[distinct, 1:] - corners[distinct, :1]).swapaxes(1, 2))[again]
    reference = np.einsum("nij,nj->ni", inverses, places[which] - corners[cells, 0])
    kept = _depth(reference) > -(_BULGE if is_curved else _TOLERANCE)
    which, cells, reference, inverses = which[kept], cells[kept], reference[kept], inverses[kept]
    if is_curved:
        reference = _on_curved_cells(mesh, cells, reference, places[which], radii[cells])
    nudged = reference + inverses @ _NUDGE[: places.shape[1]] * radii[cells, None]
    scores = np.where(_depth(reference) > -_TOLERANCE, _depth(nudged), -np.inf)
    best = np.full(len(places), -np.inf)
    np.maximum.at(best, which, scores)
    is_own = (np.argmax(mesh.comm.allgather(best), axis=0) == mesh.comm.rank) & np.isfinite(best)
    winners = np.flatnonzero(is_own[which] & (scores == best[which]))
    winners = winners[np.unique(which[winners], return_index=True)[1]]
    return which[winners], cells[winners], reference[winners]


def _on_curved_cells(
    mesh: Mesh, cells: Array, reference: Array, places: Array, radii: Array
) -> Array:
    """By Newton's method. A place that a cell's map does not reach is put far outside it."""
    for _ in range(_NEWTON_STEPS):
        there = Tabulation(mesh, reference, cells)
        misses = places - there.of(mesh.coordinates)[:, 0]
        steps = np.linalg.solve(np.moveaxis(there.jacobians[..., 0], 2, 0), misses[..., None])
        reference = (reference + steps[..., 0]).clip(-1, 2)
    return np.where(abs(misses) < 1e-6 * radii[:, None], reference, -1)


def _depth(reference: Array) -> Array:
    """The least barycentric coordinate, which is negative outside the cell."""
    return np.minimum(reference.min(axis=1, initial=1), 1 - reference.sum(axis=1))
