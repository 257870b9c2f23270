"""The geometry of single cells: their sides, their orientation, and splitting them to simplices."""

import numpy as np

from ..aliases import Array
from ..errors import InputError, place
from .rows import set_numbers

# The corners of each facet, by the cell's dimension and number of corners. All turn the same way.
FACETS = {
    (2, 3): [[0, 1], [1, 2], [2, 0]],
    (2, 4): [[0, 1], [1, 2], [2, 3], [3, 0]],
    (3, 4): [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]],
}
_FACES = {
    5: [[0, 3, 2, 1], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]],
    6: [[0, 2, 1], [3, 4, 5], [0, 1, 4, 3], [1, 2, 5, 4], [2, 0, 3, 5]],
    8: [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]],
}
_FLAT = 1e-12


class FlatCell(InputError):
    """A cell has no volume, or is not convex."""


def turns(points: Array, cells: Array) -> Array:
    """At each corner of a 2D cell, or once for a tetrahedron: signed measure over size^d."""
    corners = points[cells.T]
    size = np.ptp(corners, axis=0).max(axis=1, keepdims=True)
    corners -= corners[0].copy()
    corners /= np.where(size > 0, size, 1)
    if points.shape[1] == 3:
        return np.einsum("ij,ij->i", np.cross(corners[1], corners[2]), corners[3])[:, None]
    edges = np.roll(corners, -1, axis=0) - corners
    before = np.roll(edges, 1, axis=0)
    return np.asarray(before[..., 0] * edges[..., 1] - before[..., 1] * edges[..., 0]).T


def oriented(points: Array, cells: Array) -> Array:
    """The cells, each turned to have a positive volume. A flat one is refused."""
    turn = turns(points, cells)
    inverted = turn.sum(axis=1) < 0
    turn[inverted] *= -1
    bad = np.flatnonzero(turn.min(axis=1) <= _FLAT)
    if len(bad):
        fault = "has zero area" if points.shape[1] == 2 else "has zero volume"
        if turn[bad[0]].sum() > _FLAT and turn.shape[1] == 4:
            fault = "is a quadrilateral that is not convex"
        where = place(points[cells[bad[0]]].mean(axis=0))
        raise FlatCell(f"the cell at {where} {fault} ({len(bad)} in all)")
    mirror = [0, 3, 2, 1] if turn.shape[1] == 4 else [1, 0, *range(2, cells.shape[1])]
    return np.where(inverted[:, None], cells[:, mirror], cells)


def as_triangles(points: Array, cells: Array) -> tuple[Array, Array]:
    """Of cells in 2D. Like the others here, it also gives the cell that each piece came from."""
    if cells.shape[1] == 3:
        return cells, np.arange(len(cells))
    turn = turns(points, cells)
    turn *= np.sign(turn.sum(axis=1, keepdims=True))
    # Only the diagonal through a straight or reflex corner stays inside the cell.
    shifted = (turn[:, [1, 3]] <= _FLAT).any(axis=1, keepdims=True)
    return _halves(np.where(shifted, np.roll(cells, 1, axis=1), cells))


def face_triangles(faces: Array) -> tuple[Array, Array]:
    """Of faces in 3D. Cut through its lowest node, a face is cut alike from both sides."""
    if faces.shape[1] == 3:
        return faces, np.arange(len(faces))
    turned = (faces.argmin(axis=1)[:, None] + np.arange(4)) % 4
    return _halves(np.take_along_axis(faces, turned, axis=1))


def as_tetrahedra(points: Array, cells: Array) -> tuple[Array, Array, Array]:
    """Each cell becomes the cones from its lowest node over its faces' triangles.

    One too warped for that gets a node at its centre instead, so the points are returned too.
    """
    if cells.shape[1] == 4:
        return points, cells, np.arange(len(cells))
    tetrahedra, parents = _cones(cells, cells.min(axis=1))
    volumes = turns(points, tetrahedra)[:, 0]
    volumes *= np.sign(np.bincount(parents, volumes))[parents]
    warped = np.unique(parents[volumes <= _FLAT])
    _, first, same = np.unique(set_numbers(cells[warped]), return_index=True, return_inverse=True)
    centres = points[cells[warped[first]]].mean(axis=1)
    about_centres, of_warped = _cones(cells[warped], len(points) + same)
    kept = ~np.isin(parents, warped)
    return (
        np.vstack([points, centres]),
        np.vstack([tetrahedra[kept], about_centres]),
        np.concatenate([parents[kept], warped[of_warped]]),
    )


def _cones(cells: Array, tips: Array) -> tuple[Array, Array]:
    pieces = (face_triangles(cells[:, face]) for face in _FACES[cells.shape[1]])
    triangles, parents = (np.concatenate(each) for each in zip(*pieces, strict=True))
    return _without_repeats(np.column_stack([tips[parents], triangles]), parents)


def _halves(quads: Array) -> tuple[Array, Array]:
    triangles = quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return _without_repeats(triangles, np.arange(len(quads)).repeat(2))


def _without_repeats(simplices: Array, parents: Array) -> tuple[Array, Array]:
    """Some formats write a prism as a hexahedron with nodes named twice."""
    whole = np.diff(np.sort(simplices, axis=1), axis=1).all(axis=1)
    return simplices[whole], parents[whole]
