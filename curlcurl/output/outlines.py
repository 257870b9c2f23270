"""The outlines of the regions in a view. They follow the cells' sides, and not the pixels."""

import numpy as np

from ..aliases import Array
from ..fem.aliases import Mesh
from ..fem.cells import at_corners, basis_at, corner_numbers, side_corners
from ..fem.gathering import on_root_by_cell
from ..fem.values import values_in_cells
from ..meshes.rows import set_numbers
from .drawing import failing_together
from .raster import is_curved, lattice
from .view import View

_STEPS = 8  # along the edge of a curved side


def outlines(mesh: Mesh, markers: Array, view: View) -> Array:
    """Segments x their ends x the picture's two axes, on rank 0. `markers` are the cells'."""
    numbers, corners = corner_numbers(mesh), at_corners(mesh.coordinates)
    nodes, sides = values_in_cells(mesh.coordinates)[: len(numbers)], side_corners(mesh)
    with failing_together(mesh.comm):
        near = np.flatnonzero(view.may_show(nodes))
        numbers = numbers[near][:, sides].reshape(-1, sides.shape[1])
        markers = np.repeat(markers[near], len(sides))
        bounding = np.flatnonzero(_bounds_a_region(numbers, markers))
        cell, side = near[bounding // len(sides)], bounding % len(sides)
        if is_curved(mesh):
            pieces = _curved_pieces(mesh, nodes[cell], side)
        else:
            pieces = corners[cell[:, None], sides[side]][:, None]
        segments, piece = _in_view(pieces.reshape(-1, *pieces.shape[2:]), view)
        seen, side = np.unique(piece // pieces.shape[1], return_inverse=True)
    # Where the ranks' cells meet, a side may turn out to have the same region behind it.
    comm, shown = mesh.comm, bounding[seen]
    side += sum(comm.allgather(len(shown))[: comm.rank])
    numbers, markers, side, segments = (
        on_root_by_cell(comm, each) for each in (numbers[shown], markers[shown], side, segments)
    )
    return np.asarray(segments[_bounds_a_region(numbers, markers)[side]])


def _bounds_a_region(numbers: Array, markers: Array) -> Array:
    """A mask of the sides that no second cell with the same marker has."""
    keys = set_numbers(numbers) * (np.int64(markers.max(initial=0)) + 1) + markers
    _, kinds, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return np.asarray(counts[kinds] == 1)


def _curved_pieces(mesh: Mesh, nodes: Array, side: Array) -> Array:
    """A side of each of these cells, as sides x small straight pieces x corners x coordinates."""
    dimension = mesh.geometric_dimension
    steps, small = lattice(dimension - 1, _STEPS)
    weights = np.column_stack([_STEPS - steps.sum(axis=1), steps]) / _STEPS
    reference = np.vstack([np.zeros(dimension), np.eye(dimension)])
    points = np.zeros((len(side), len(steps), dimension))
    for number, corners in enumerate(side_corners(mesh)):
        basis = basis_at(mesh.coordinates.function_space(), weights @ reference[corners])
        points[side == number] = basis.T @ nodes[side == number]
    return points[:, small]


def _in_view(pieces: Array, view: View) -> tuple[Array, Array]:
    """The segments in which the view shows these lines or triangles, and the piece of each."""
    near = np.flatnonzero(view.may_show(pieces))
    pieces = pieces[near]
    if view.normal is None:
        return pieces, near
    heights = pieces[..., view.normal] - view.cutting_level
    is_above = heights > 0
    # A triangle that the plane cuts has exactly two edges that cross it.
    piece, start = np.nonzero(is_above != np.roll(is_above, -1, axis=1))
    end = (start + 1) % 3
    share = heights[piece, start] / (heights[piece, start] - heights[piece, end])
    points = pieces[piece, start] + share[:, None] * (pieces[piece, end] - pieces[piece, start])
    return points[:, view.axes].reshape(-1, 2, 2), near[piece[::2]]
