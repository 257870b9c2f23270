"""Sampling fields on a grid of pixels: the domain in 2D, a slice of it in 3D.

Each rank samples its own cells, in time linear in their number, and only pixels are gathered.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations

import firedrake as fd
import numpy as np
import scipy.sparse as sp

from ..aliases import Array
from ..fem.aliases import Mesh
from ..fem.cells import basis_at, corner_simplices
from ..fem.values import own_cell_nodes, values_with_halo
from .view import View

_PIXELS = 400
_MOST_STEPS = 6  # along the edge of a curved cell


@dataclass(frozen=True)
class Image:
    """`values` is rows x columns x components, with NaN outside the domain."""

    values: Array
    extent: tuple[float, float, float, float]
    axes: tuple[int, int]


class Raster:
    """Samples fields that are in the same space as `coordinates`, linearly in a straight cell."""

    def __init__(self, mesh: Mesh, coordinates: fd.Function, view: View) -> None:
        self._comm = comm = mesh.comm
        points, normal, level = values_with_halo(coordinates), view.normal, view.level
        simplices = corner_simplices(coordinates)
        first, second = (axis for axis in range(points.shape[1]) if axis != normal)
        self._axes, self._finer = (first, second), None
        if mesh.ufl_cell().is_simplex and not mesh.is_piecewise_linear_simplex_domain():
            self._finer, simplices = _subdivided(coordinates, normal, level)
            points = self._finer @ points
        if normal is not None:
            heights = points[:, normal][simplices.T]
            simplices = simplices[(heights.min(axis=0) <= level) & (heights.max(axis=0) >= level)]

        flat, (low, high) = points[:, self._axes], view.box[:, self._axes]
        self._extent = (low[0], high[0], low[1], high[1])
        self._shape = np.maximum(np.rint(_PIXELS * (high - low) / max(high - low)), 40).astype(int)
        pitch = (high - low) / self._shape
        corners = ((flat - low) / pitch - 0.5)[simplices.T]
        start = np.maximum(np.ceil(corners.min(axis=0)), 0)
        end = np.minimum(np.floor(corners.max(axis=0)), self._shape - 1)
        seen = (end >= start).all(axis=1)
        simplices = simplices[seen]
        owner, pixels = _covered_pixels(start[seen].astype(int), end[seen].astype(int))

        # Barycentric coordinates are affine in a pixel's column and row.
        frame = np.zeros((points.shape[1], 3))
        frame[:, 2] = level
        frame[self._axes, :] = np.column_stack([np.diag(pitch), low + pitch / 2])
        per_column, per_row, at_zero = _barycentric_maps(points[simplices], frame)
        weights = at_zero[:, owner]
        weights += per_column[:, owner] * pixels[:, 0]
        weights += per_row[:, owner] * pixels[:, 1]
        inside = weights.min(axis=0) >= -1e-9
        self._nodes, self._weights = simplices[owner[inside]], weights[:, inside].T
        self._pixels = comm.gather(pixels[inside])

    def images(self, fields: Mapping[str, fd.Function]) -> dict[str, Image]:
        """The image of each field on rank 0, and none on the other ranks."""
        sampled = {name: self.sample(field) for name, field in fields.items()}
        return {name: image for name, image in sampled.items() if image is not None}

    def sample(self, field: fd.Function) -> Image | None:
        """The fields' values at the view's pixels: an `Image` on rank 0, and None elsewhere."""
        data = values_with_halo(field)
        data = data if field.ufl_shape else data[:, None]
        data = data if self._finer is None else self._finer @ data
        parts = self._comm.gather(np.einsum("pc,pck->pk", self._weights, data[self._nodes]))
        if parts is None:
            return None
        values = np.full((*self._shape[::-1], data.shape[1]), np.nan)
        for pixels, part in zip(self._pixels, parts, strict=True):
            values[pixels[:, 1], pixels[:, 0]] = part
        return Image(values, self._extent, self._axes)


def _subdivided(
    coordinates: fd.Function, normal: int | None, level: float
) -> tuple[sp.csr_array, Array]:
    """The curved cells that may be in view, in small straight simplices.

    Returns the matrix from a field's nodes to the simplices' points, and the simplices.
    """
    space = coordinates.function_space()
    cells, points = own_cell_nodes(space), values_with_halo(coordinates)
    if normal is not None:
        heights = points[:, normal][cells]
        # A cell may bulge a little beyond its nodes.
        cells = cells[abs(heights.mean(axis=1) - level) <= np.ptp(heights, axis=1)]
    dimension = points.shape[1]
    # Where the cells are as small as pixels, their corners are enough.
    steps = int(np.clip((_PIXELS**2 / max(len(cells), 1)) ** (1 / dimension), 1, _MOST_STEPS))
    lattice, small = _lattice(dimension, steps)
    basis = basis_at(space, lattice / steps)
    shape = len(cells), *basis.T.shape
    entries = (
        np.broadcast_to(basis.T, shape).ravel(),
        np.broadcast_to(cells[:, None], shape).ravel(),
    )
    count = len(cells) * len(lattice)
    matrix = sp.csr_array((*entries, len(basis) * np.arange(count + 1)), shape=(count, len(points)))
    return matrix, (len(lattice) * np.arange(len(cells))[:, None, None] + small).reshape(
        -1, dimension + 1
    )


def _lattice(dimension: int, steps: int) -> tuple[Array, Array]:
    """Points of a simplex in whole steps, and Freudenthal's simplices, which fit across faces."""
    # In sums of the coordinates, those simplices are the paths across unit cubes.
    sums = [p for p in np.ndindex(*[steps + 1] * dimension) if list(p) == sorted(p)]
    number = {point: i for i, point in enumerate(sums)}
    paths = [
        np.cumsum([0 * turns[0], *turns], axis=0)
        for turns in permutations(np.eye(dimension, dtype=int))
    ]
    walks = (
        [number.get(tuple(p)) for p in (path + start).tolist()] for start in sums for path in paths
    )
    return np.diff(sums, prepend=0), np.array([walk for walk in walks if None not in walk])


def _covered_pixels(start: Array, end: Array) -> tuple[Array, Array]:
    """Each pair of a box and a pixel within it, from the boxes' first and last pixels."""
    size = end - start + 1
    counts = size[:, 0] * size[:, 1]
    owner = np.repeat(np.arange(len(counts)), counts)
    within = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    rows, columns = np.divmod(within, size[owner, 0])
    return owner, start[owner] + np.column_stack([columns, rows])


def _barycentric_maps(corners: Array, frame: Array) -> Array:
    """The barycentric coordinates, in each simplex, of the two steps and the origin that are the
    columns of `frame`. The result is 3 x corners x simplices."""
    edges = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
    is_point = np.array([0, 0, 1])
    weights = np.linalg.solve(edges, frame - corners[:, 0, :, None] * is_point)
    first = is_point - weights.sum(axis=1, keepdims=True)
    return np.ascontiguousarray(np.concatenate([first, weights], axis=1).T)
