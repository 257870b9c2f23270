"""Sampling fields on a grid of pixels: the domain in 2D, a slice of it in 3D.

Each rank samples its own cells, and only pixels are gathered. A cell is scanned row by row, so a
long thin one costs no more than the pixels that it has.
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
from .drawing import failing_together
from .plots import finite
from .view import View

_PIXELS = 400
_MOST_STEPS = 6  # along the edge of a curved cell
_SIMPLICES_AT_ONCE = 2000  # each may span all the rows
_ROUNDING = 1e-9  # of a barycentric coordinate


@dataclass(frozen=True)
class Image:
    """`values` is rows x columns x components, with NaN outside the domain and for infinity."""

    values: Array
    extent: tuple[float, float, float, float]
    axes: tuple[int, int]
    is_widened: bool = False


class Raster:
    """Samples fields that are in the same space as `coordinates`.

    It does so linearly in a straight cell, unless `is_fine`. `shape` is the columns and the rows.
    """

    def __init__(
        self, mesh: Mesh, coordinates: fd.Function, view: View, is_fine: bool = False
    ) -> None:
        self._comm, self.view = mesh.comm, view
        low, high = view.box[:, view.axes]
        self._extent = (low[0], high[0], low[1], high[1])
        self.shape = np.maximum(np.rint(_PIXELS * (high - low) / max(high - low)), 40).astype(int)
        points, self._finer = values_with_halo(coordinates), None
        if is_fine or is_curved(mesh):
            self._finer, simplices = _subdivided(coordinates, view)
            points = self._finer @ points
        else:
            simplices = corner_simplices(coordinates)
        self._points, self._simplices = points, simplices
        with failing_together(mesh.comm):
            batches = np.array_split(simplices, len(simplices) // _SIMPLICES_AT_ONCE + 1)
            found = [_sampling(points, batch, view, self.shape) for batch in batches]
            pixels, self._nodes, self._weights = map(np.concatenate, zip(*found, strict=True))
        self._pixels = mesh.comm.gather(pixels)

    @property
    def corners(self) -> Array:
        """Those of this rank's simplices, in which the fields are taken to be linear."""
        return np.asarray(self._points[self._simplices])

    def in_pixels(self, points: Array) -> Array:
        """From the view's lower left corner, in 2D."""
        low, high = self.view.box
        return np.asarray((points - low) / (high - low) * self.shape)

    def at_corners(self, field: fd.Function) -> Array:
        """As simplices x corners x components."""
        return np.asarray(self._at_points(field)[self._simplices])

    def images(self, fields: Mapping[str, fd.Function]) -> dict[str, Image]:
        """The image of each field on rank 0, and none on the other ranks."""
        sampled = {name: self.sample(field) for name, field in fields.items()}
        return {name: image for name, image in sampled.items() if image is not None}

    def sample(self, field: fd.Function) -> Image | None:
        """The fields' values at the view's pixels: an `Image` on rank 0, and None elsewhere."""
        data = self._at_points(field)
        parts = self._comm.gather(np.einsum("pc,pck->pk", self._weights, data[self._nodes]))
        if parts is None:
            return None
        values = np.full((*self.shape[::-1], data.shape[1]), np.nan)
        for pixels, part in zip(self._pixels, parts, strict=True):
            values[pixels[:, 1], pixels[:, 0]] = part
        return Image(finite(values), self._extent, self.view.axes)

    def _at_points(self, field: fd.Function) -> Array:
        data = values_with_halo(field)
        data = data if field.ufl_shape else data[:, None]
        return np.asarray(data if self._finer is None else self._finer @ data)


def is_curved(mesh: Mesh) -> bool:
    return bool(mesh.ufl_cell().is_simplex and not mesh.is_piecewise_linear_simplex_domain())


def _subdivided(coordinates: fd.Function, view: View) -> tuple[sp.csr_array, Array]:
    """The cells that may be in view, in small straight simplices.

    Returns the matrix from a field's nodes to the simplices' points, and the simplices.
    """
    space = coordinates.function_space()
    cells, points = own_cell_nodes(space), values_with_halo(coordinates)
    cells, dimension = cells[view.may_show(points[cells])], points.shape[1]
    # Where the cells are as small as pixels, their corners are enough. Ranks that differed in
    # this would leave cracks between them.
    pixels_a_cell = _PIXELS**2 / max(coordinates.comm.allreduce(len(cells)), 1)
    steps = int(np.clip(pixels_a_cell ** (1 / dimension), 1, _MOST_STEPS))
    places, small = lattice(dimension, steps)
    basis = basis_at(space, places / steps)
    shape = len(cells), *basis.T.shape
    entries = (
        np.broadcast_to(basis.T, shape).ravel(),
        np.broadcast_to(cells[:, None], shape).ravel(),
    )
    count = len(cells) * len(places)
    matrix = sp.csr_array((*entries, len(basis) * np.arange(count + 1)), shape=(count, len(points)))
    simplices = len(places) * np.arange(len(cells))[:, None, None] + small
    return matrix, simplices.reshape(-1, dimension + 1)


def lattice(dimension: int, steps: int) -> tuple[Array, Array]:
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


def _sampling(points: Array, simplices: Array, view: View, shape: Array) -> tuple[Array, ...]:
    """The pixels in these simplices, each with its simplex and its barycentric coordinates."""
    low, high = view.box[:, view.axes]
    pitch, corners = (high - low) / shape, points[simplices]
    in_pixels = (corners[..., view.axes] - low) / pitch - 0.5
    first = np.maximum(np.ceil(in_pixels.min(axis=1)), 0)
    last = np.minimum(np.floor(in_pixels.max(axis=1)), shape - 1)
    seen = (first <= last).all(axis=1)
    if view.normal is not None:
        heights = corners[..., view.normal] - view.cutting_level
        seen &= (heights.min(axis=1) <= 0) & (heights.max(axis=1) >= 0)
    seen[seen] = np.linalg.det(corners[seen, 1:] - corners[seen, :1]) != 0
    simplices, corners, first, last = simplices[seen], corners[seen], first[seen], last[seen]

    # Barycentric coordinates are affine in a pixel's column and row.
    frame = np.zeros((points.shape[1], 3))
    frame[:, 2] = view.cutting_level
    frame[view.axes, :] = np.column_stack([np.diag(pitch), low + pitch / 2])
    per_column, per_row, at_zero = _barycentric_maps(corners, frame)
    owner, rows = ranges(first[:, 1], last[:, 1])
    slopes, at_start = per_column[:, owner], at_zero[:, owner] + per_row[:, owner] * rows

    # So in a row, each of them is positive on one side of some column.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        limits = -(at_start + _ROUNDING) / slopes
    left = np.where(slopes > 0, limits, -np.inf).max(axis=0)
    right = np.where(slopes < 0, limits, np.inf).min(axis=0)
    right[((slopes == 0) & (at_start < -_ROUNDING)).any(axis=0)] = -np.inf
    row, columns = ranges(
        np.maximum(np.ceil(left), first[owner, 0]), np.minimum(np.floor(right), last[owner, 0])
    )
    weights = at_start[:, row] + slopes[:, row] * columns
    return np.column_stack([columns, rows[row]]), simplices[owner[row]], weights.T


def ranges(first: Array, last: Array) -> tuple[Array, Array]:
    """Each whole number in each of these ranges, after the index of its range."""
    counts = np.maximum(last - first + 1, 0).astype(int)
    owner = np.repeat(np.arange(len(counts)), counts)
    within = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    return owner, first[owner].astype(int) + within


def along(segments: Array, lengths: Array) -> Array:
    """Points on segments x ends x numbers, with both ends, at most 1 apart by these lengths."""
    counts, steps = np.ceil(lengths).clip(1), segments[:, 1] - segments[:, 0]
    segment, count = ranges(0 * counts, counts)
    return np.asarray(segments[segment, 0] + (count / counts[segment])[:, None] * steps[segment])


def _barycentric_maps(corners: Array, frame: Array) -> Array:
    """The barycentric coordinates, in each simplex, of the two steps and the origin that are the
    columns of `frame`. The result is 3 x corners x simplices."""
    edges = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
    is_point = np.array([0, 0, 1])
    weights = np.linalg.solve(edges, frame - corners[:, 0, :, None] * is_point)
    first = is_point - weights.sum(axis=1, keepdims=True)
    return np.ascontiguousarray(np.concatenate([first, weights], axis=1).T)
