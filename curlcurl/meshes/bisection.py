"""Refining some cells of a mesh, by cutting each through its longest edge (Rivara, 1984).

All cells agree on the order of the edges' lengths, so a face is cut alike from both sides, and the
mesh stays conforming. A curved cell's pieces follow its map.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from ..aliases import Array
from .cleaning import CleanMesh
from .curved import Bends
from .shapes import as_triangles, turns

_KEY = 2**31
# A curved piece whose corners are nearly in a plane is cut again, for the programs that read it.
_NEARLY_FLAT, _MOST_EXTRA_CUTS = 0.05, 6


def bisected(mesh: CleanMesh, cuts: Array, at_nodes: Array | None = None) -> CleanMesh:
    """Each cell is halved at least as often as `cuts` says. Quadrilaterals become triangles.

    `at_nodes` says how often for the pieces that touch each node.
    """
    if mesh.cells.shape[1] > mesh.points.shape[1] + 1:
        cells, parents = as_triangles(mesh.points, mesh.cells)
        mesh = replace(mesh, cells=cells, cell_markers=mesh.cell_markers[parents])
        cuts = cuts[parents] - 1
    refiner = _Refiner(mesh)
    refiner.cut(cuts, at_nodes)
    for _ in range(_MOST_EXTRA_CUTS if mesh.bends else 0):
        refiner.cut(refiner.nearly_flat().astype(int))
    return refiner.result()


class _Refiner:
    """`_shifts[c, i, j]` is how far the middle of cell c's edge from i to j is off its chord's."""

    def __init__(self, mesh: CleanMesh) -> None:
        self._mesh, self._points, self._cells = mesh, mesh.points, mesh.cells.astype(np.int64)
        self._parents = np.arange(len(mesh.cells))
        self._halved, self._middles = np.zeros(0, np.int64), np.zeros(0, np.int64)
        count, corners = mesh.cells.shape
        self._shifts = np.zeros((count, corners, corners, mesh.points.shape[1] * bool(mesh.bends)))
        if mesh.bends:
            self._shifts = mesh.bends.between_corners(mesh.cells)

    def cut(self, cuts: Array, at_nodes: Array | None = None) -> None:
        # Nodes that are made here all take the last entry.
        wanted = np.append(np.zeros(0, int) if at_nodes is None else at_nodes, 0)
        done, (keys, longest, ends) = np.zeros(len(cuts), int), self._edges(self._cells)
        while True:
            needed = np.maximum(cuts, wanted.take(self._cells, mode="clip").max(axis=1))
            due = (done < needed) | self._is_halved(keys).any(axis=1)
            if not due.any():
                return
            which = np.flatnonzero(due)
            middles = self._middles_of(which, longest[which], *ends[which].T)
            halves = [
                self._half(which, middles, *pair) for pair in (ends[which].T, ends[which].T[::-1])
            ]
            self._cells = np.concatenate([self._cells[~due], *(cells for cells, _ in halves)])
            self._shifts = np.concatenate([self._shifts[~due], *(shifts for _, shifts in halves)])
            order = np.concatenate([np.flatnonzero(~due), which, which])
            self._parents, cuts, done = self._parents[order], cuts[order], (done + due)[order]
            pairs = zip(
                (keys, longest, ends), self._edges(self._cells[-2 * len(which) :]), strict=True
            )
            keys, longest, ends = (np.concatenate([old[~due], new]) for old, new in pairs)

    def nearly_flat(self) -> Array:
        """A mask of the cells whose corners have lost most of their ancestor's shape."""
        before = turns(self._mesh.points, self._mesh.cells)[self._parents, 0]
        is_curved = self._shifts.any(axis=(1, 2, 3))
        return np.asarray(
            is_curved & (turns(self._points, self._cells)[:, 0] < _NEARLY_FLAT * before)
        )

    def result(self) -> CleanMesh:
        mesh, bends = self._mesh, None
        if mesh.bends:
            first, second = _pairs(self._cells.shape[1])
            ends = np.stack([self._cells[:, first], self._cells[:, second]], axis=2).reshape(-1, 2)
            _, once = np.unique(ends.min(axis=1) * _KEY + ends.max(axis=1), return_index=True)
            shifts = self._shifts[:, first, second].reshape(len(ends), -1)[once]
            bends = Bends.if_curved(self._points, ends[once], shifts)
        facets, facet_markers = self._facets()
        return replace(
            mesh,
            points=self._points,
            cells=self._cells,
            cell_markers=mesh.cell_markers[self._parents],
            facets=facets,
            facet_markers=facet_markers,
            bends=bends,
        )

    def _is_halved(self, keys: Array) -> Array:
        return np.asarray(np.append(self._halved, -1)[np.searchsorted(self._halved, keys)] == keys)

    def _edges(self, simplices: Array) -> tuple[Array, Array, Array]:
        """The keys of all edges, that of the longest, and which corners that one joins."""
        first, second = _pairs(simplices.shape[1])
        low = np.minimum(simplices[:, first], simplices[:, second])
        high = np.maximum(simplices[:, first], simplices[:, second])
        keys, lengths = (
            low * _KEY + high,
            ((self._points[high] - self._points[low]) ** 2).sum(axis=2),
        )
        place = np.where(lengths == lengths.max(axis=1, keepdims=True), keys, -1).argmax(axis=1)
        longest = keys[np.arange(len(keys)), place]
        return keys, longest, np.column_stack([first[place], second[place]])

    def _middles_of(self, cells: Array, keys: Array, first: Array, second: Array) -> Array:
        """The node in the middle of each of these cells' edges, which is made if it is new."""
        new, once = np.unique(keys, return_index=True)
        once = once[~self._is_halved(new)]
        points = (self._points[keys[once] // _KEY] + self._points[keys[once] % _KEY]) / 2
        if self._mesh.bends:
            points += self._shifts[cells[once], first[once], second[once]]
        halved = np.append(self._halved, keys[once])
        middles = np.append(self._middles, len(self._points) + np.arange(len(once)))
        order = np.argsort(halved)
        self._halved, self._middles = halved[order], middles[order]
        self._points = np.vstack([self._points, points])
        return np.asarray(self._middles[np.searchsorted(self._halved, keys)])

    def _half(self, which: Array, middles: Array, kept: Array, lost: Array) -> tuple[Array, Array]:
        """The cells with the corner `lost` moved to the middle of the edge, and their shifts."""
        cells, shifts, rows = self._cells[which], self._shifts[which], np.arange(len(which))
        cells[rows, lost] = middles
        whole = shifts[rows, kept, lost]
        # From the quadratic map: this holds for the edge to each other corner, kept one included.
        to_middle = (shifts[rows, kept] + shifts[rows, lost]) / 2 - whole[:, None] / 4
        to_middle[rows, lost] = 0
        shifts[rows, lost], shifts[rows, :, lost] = to_middle, to_middle
        return cells, shifts

    def _facets(self) -> tuple[Array, Array]:
        facets, markers = self._mesh.facets.astype(np.int64), self._mesh.facet_markers
        while True:
            _, longest, ends = self._edges(facets)
            due = np.flatnonzero(self._is_halved(longest))
            if not len(due):
                return facets, markers
            middles = self._middles[np.searchsorted(self._halved, longest[due])]
            others = facets[due]
            others[np.arange(len(due)), ends[due, 0]] = middles
            facets[due, ends[due, 1]] = middles
            facets, markers = np.vstack([facets, others]), np.append(markers, markers[due])


def _pairs(corners: int) -> Array:
    return np.array(list(combinations(range(corners), 2))).T
