"""The connected pieces of some cells, on all ranks together."""

import numpy as np

from ..aliases import Array
from ..meshes.graphs import linked_rows
from ..meshes.rows import row_numbers
from .aliases import Mesh
from .cells import corner_numbers


def pieces_of(
    mesh: Mesh, cells: Array, kinds: Array | None = None, by_sides: bool = False
) -> tuple[int, Array]:
    """How many the masked cells form, and the piece of each own cell, or -1 if it is in none.

    A corner links two cells, unless they are of different `kinds`. `by_sides`, only a whole side
    of two triangles does.
    """
    comm, numbers = mesh.comm, corner_numbers(mesh)
    own, labels = np.flatnonzero(cells[: len(numbers)]), np.full(len(numbers), -1)
    kind = np.zeros(len(own), int) if kinds is None else kinds[own]
    links = numbers[own].reshape(-1, 1)
    if by_sides:
        links = np.sort(np.hstack([links, np.roll(numbers[own], 1, axis=1).reshape(-1, 1)]))
    pairs = np.column_stack([links, kind.repeat(numbers.shape[1])])
    pairs = np.concatenate(comm.allgather(pairs))
    if not len(pairs):
        return 0, labels
    found, first = (
        linked_rows(row_numbers(pairs).reshape(-1, numbers.shape[1])),
        comm.exscan(len(own)),
    )
    labels[own] = found[first or 0 :][: len(own)]
    return int(found.max()) + 1, labels


def sums_by_piece(mesh: Mesh, count: int, labels: Array, by_cell: Array) -> Array:
    """Over all ranks, from a real value for each own cell."""
    return np.asarray(mesh.comm.allreduce(np.bincount(labels + 1, by_cell, count + 1)[1:]))
