"""The sides of the cells that enclose a region."""

import numpy as np

from ..aliases import Array
from ..meshes.graphs import linked_rows
from ..meshes.rows import set_numbers
from .aliases import Mesh
from .cells import at_corners, corner_numbers, side_corners
from .spaces import Space, summed


class RegionSurface:
    """The sides that enclose the masked cells of all ranks. Every rank has them all.

    Attributes:
        numbers, corners: Each side's corners, by numbers on which all ranks agree, and as points.
    """

    def __init__(self, mesh: Mesh, cells: Array) -> None:
        numbers, sides = corner_numbers(mesh), side_corners(mesh)
        own = np.flatnonzero(cells[: len(numbers)])
        numbers = numbers[own][:, sides].reshape(-1, sides.shape[1])
        corners = at_corners(mesh.coordinates)[own][:, sides]
        corners = corners.reshape(len(numbers), sides.shape[1], mesh.geometric_dimension)
        unpaired = np.flatnonzero(_unpaired(numbers))
        cell, side = np.divmod(unpaired, len(sides))
        places = np.column_stack([np.full(len(cell), mesh.comm.rank), own[cell], side])
        numbers, corners, places = (
            np.concatenate(mesh.comm.allgather(each))
            for each in (numbers[unpaired], corners[unpaired], places)
        )
        outer = _unpaired(numbers)
        self.numbers, self.corners, self._places = numbers[outer], corners[outer], places[outer]

    def count_shells(self) -> int:
        """One for the outside of each piece, and one for each cavity."""
        return len(np.unique(linked_rows(self.numbers)))

    def nodes_on(self, space: Space, chosen: Array) -> Array:
        """A mask of this rank's own nodes of the space that lie on the masked sides."""
        _, cell, side = self._places[chosen & (self._places[:, 0] == space.comm.rank)].T
        counts = np.zeros(len(space.numbers), int)
        counts[np.take_along_axis(space.cells[cell], space.side_nodes[side], axis=1)] = 1
        return summed(space.V, counts) > 0


def _unpaired(sides: Array) -> Array:
    numbers = set_numbers(sides)
    return np.asarray(np.bincount(numbers)[numbers] == 1)
