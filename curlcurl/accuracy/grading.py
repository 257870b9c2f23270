"""From each cell's share of the error to the cuts of a section's next mesh.

A cut halves a cell, and so divides a smooth field's error by 2 to the power of the degree. At a
part's corner it gains far less, but only the few cells that touch the corner need it. All cuts are
made that remove more error for each new cell than some level.
"""

from dataclasses import dataclass

import numpy as np

from ..aliases import Array
from ..meshes.cleaning import CleanMesh
from ..meshes.rows import point_tree

_MOST_CUTS, _MOST_CUTS_AT_A_CORNER = 4, 20
_POWER_AT_A_CORNER = 2 / 3  # by which the error falls, as at a right angle of iron
_LEFT_BEHIND = 0.03  # of a corner's error, in the rings of cells that its cuts leave round it
_CELLS_FOR_A_CUT = 4  # at a corner
_SMALLEST = 1e-11  # of a corner's distance from the origin. Smaller cells are lost in rounding.


@dataclass(frozen=True)
class Cuts:
    """How often to halve each cell, and how often the cells at each node."""

    of_cells: Array
    at_nodes: Array
    cells: float
    error: float


class Grader:
    """`errors` are by cell. `corners` are the points at which the field may be singular."""

    def __init__(self, mesh: CleanMesh, errors: Array, corners: Array, degree: int) -> None:
        self._degree, self._errors = degree, errors
        is_corner = np.zeros(len(mesh.points), bool)
        is_corner[point_tree(mesh.points).query(corners)[1]] = True
        self._at_corners = is_corner[mesh.cells]
        shares = (errors / self._at_corners.sum(axis=1).clip(1))[:, None] * self._at_corners
        self._of_nodes = np.bincount(mesh.cells.ravel(), shares.ravel(), len(mesh.points))
        sizes = np.full(len(mesh.points), np.inf)
        places = mesh.points[mesh.cells]
        np.minimum.at(sizes, mesh.cells, np.ptp(places, axis=1).max(axis=1, keepdims=True))
        least = _SMALLEST * np.maximum(abs(mesh.points).max(axis=1), abs(corners).max(initial=0))
        with np.errstate(divide="ignore"):
            self._deepest = np.clip(2 * np.log2(sizes / least), 0, _MOST_CUTS_AT_A_CORNER)

    def plan(self, error: float, most_cells: float) -> Cuts:
        """The fewest that leave this sum of the errors, as far as the limit on the cells allows."""
        high = np.log2(self._errors.max()) + 4
        low = high - 60
        for _ in range(14):
            level = (low + high) / 2
            cuts = self._at(level)
            is_too_coarse = cuts.error > error and cuts.cells < most_cells
            low, high = (low, level) if is_too_coarse else (level, high)
        return self._at(high if self._at(low).cells > most_cells else low)

    def _at(self, level: float) -> Cuts:
        """`level` is the logarithm of the error that a new cell must remove."""
        smooth = self._errors * np.where(self._at_corners.any(axis=1), _LEFT_BEHIND, 1)
        with np.errstate(divide="ignore"):
            excess = np.log2(smooth) - level
            of_corners = np.log2(self._of_nodes * (1 - 2**-_POWER_AT_A_CORNER) / _CELLS_FOR_A_CUT)
        cuts = np.ceil(excess / (self._degree + 1)).clip(0, _MOST_CUTS)
        depths = np.ceil((of_corners - level) / _POWER_AT_A_CORNER).clip(0, self._deepest // 1)
        cells = (2**cuts).sum() + _CELLS_FOR_A_CUT * depths.sum()
        error = smooth @ 2 ** (-self._degree * cuts)
        error += self._of_nodes @ 2 ** (-_POWER_AT_A_CORNER * depths)
        return Cuts(cuts.astype(int), depths.astype(int), float(cells), float(error))
