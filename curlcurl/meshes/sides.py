"""How cells meet: which sides are shared, which are outer, and which facets are sides at all."""

from itertools import combinations

import numpy as np

from ..aliases import Array
from ..errors import InputError, place
from . import shapes
from .groups import Groups, describe
from .rows import set_numbers
from .surface import Surface


class Sides:
    """The sides of all cells. `tagged` are the given facets that are among them.

    `strays` has, for each tag, how many of its facets are not, and where one of those is.
    """

    def __init__(self, points: Array, cells: Array, facets: tuple[Array, Array]) -> None:
        self._points, self._cells = points, cells
        local = shapes.FACETS[points.shape[1], cells.shape[1]]
        self._sides, self._per_cell = cells[:, local].reshape(-1, points.shape[1]), len(local)
        nodes, tags = facets
        numbers = set_numbers(np.concatenate([self._sides, nodes]))
        self._numbers, of_facets = np.split(numbers, [len(self._sides)])
        cells_at = np.bincount(self._numbers, minlength=numbers.max() + 1)
        self._cells_at = cells_at[self._numbers]
        if (self._cells_at > 2).any():
            where = self._place(self._sides[self._cells_at.argmax()])
            raise InputError(f"more than two cells meet at the side {where}")
        kept = cells_at[of_facets] > 0
        self.tagged = nodes[kept], tags[kept]
        lost, first, counts = np.unique(tags[~kept], return_index=True, return_counts=True)
        places = map(self._place, nodes[~kept][first])
        found = zip(lost.tolist(), counts.tolist(), places, strict=True)
        self.strays = {tag: (count, where) for tag, count, where in found}

    def surface(self, cell_markers: Array) -> Surface:
        outer = np.flatnonzero(self._cells_at == 1)
        nodes, cell = self._sides[outer], outer // self._per_cell
        inside = self._points[self._cells[cell]].mean(axis=1)
        return Surface(nodes, self._points[nodes], inside, cell_markers[cell])

    def folds(self, cell_markers: Array, regions: Groups) -> list[str]:
        """Two cells run round their common side in opposite senses, unless one covers the other."""
        columns = self._sides.T
        odd = np.logical_xor.reduce([a > b for a, b in combinations(columns, 2)])
        alike = (self._cells_at == 2) & (np.bincount(self._numbers, odd)[self._numbers] != 1)
        if not alike.any():
            return []
        both = np.flatnonzero(self._numbers == self._numbers[alike.argmax()])
        parts = describe(regions, cell_markers[both // self._per_cell].tolist())
        return [
            f"cells of {parts} overlap at {self._place(self._sides[both[0]])}, where the mesh "
            f"folds over ({alike.sum() // 2} sides in all). Mesh it again, with smaller cells there"
        ]

    def _place(self, side: Array) -> str:
        return place(self._points[side].mean(axis=0))
