"""From each cell's share of the error to the sizes of the next mesh.

The error is least for a number of cells when each has the same share. A smooth field's share falls
as the size to the power 2 k + d, for the degree k in d dimensions. On a part's edge it is slower.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from ..aliases import Array
from ..meshes.cleaning import CleanMesh
from ..meshes.rows import point_tree

# The least and the most by which one pass multiplies a size.
_FINEST, _COARSEST = 0.15, 2.0
_STEEPEST = 0.8  # the growth of the size with distance
# On a part's edge: the power of its share that shrinks a cell, and that of the size in the error.
_SHRINKING_ON_AN_EDGE, _ORDER_ON_AN_EDGE = 0.3, 2.0


@dataclass(frozen=True)
class Plan:
    """The size at each node of the present mesh, over its present one, and the cells expected."""

    factors: Array
    cells: float


class SizePlanner:
    """`errors` are by cell. `sharp_points` are the nodes on the edges of the parts."""

    def __init__(
        self, mesh: CleanMesh, errors: Array, sharp_points: Array, degree: int, can_coarsen: bool
    ) -> None:
        self._mesh, self._dimension = mesh, mesh.points.shape[1]
        self._coarsest = _COARSEST if can_coarsen else 1.0
        self._shares = self._summed(errors) / mesh.cells.shape[1]
        self._levels = np.log(self._mean(errors).clip(1e-30 * errors.max()))
        is_sharp = np.zeros(len(mesh.points), bool)
        is_sharp[point_tree(mesh.points).query(sharp_points)[1]] = True
        smooth = 1 / (2 * degree + self._dimension)
        self._shrinking = np.where(is_sharp, max(_SHRINKING_ON_AN_EDGE, smooth), smooth)
        self._orders = np.where(is_sharp, _ORDER_ON_AN_EDGE, 2 * degree)

    @cached_property
    def sizes(self) -> Array:
        """The present ones, at the nodes."""
        return np.exp(self._mean(np.log(self._edge_lengths).mean(axis=1)))

    def plan(self, error: float, least_cells: float, most_cells: float) -> Plan:
        """The one that leaves this sum of the errors, as far as the limits on the cells allow."""
        low, high = self._levels.min() - 20, self._levels.max() + 20
        for _ in range(20):
            level = (low + high) / 2
            plan = self._at(level)
            is_too_coarse = plan.cells < least_cells or self._error(plan) > error
            low, high = (low, level) if is_too_coarse and plan.cells < most_cells else (level, high)
        return self._at(high if self._at(low).cells > most_cells else low)

    def cuts(self, plan: Plan) -> Array:
        """How often to halve each cell. Halving it once for each dimension halves its size."""
        factors = np.log2(plan.factors[self._mesh.cells]).mean(axis=1)
        return np.asarray(np.rint(-self._dimension * factors).astype(int))

    def _at(self, level: float) -> Plan:
        """With this logarithm of each cell's share."""
        factors = np.exp((level - self._levels) * self._shrinking).clip(_FINEST, self._coarsest)
        factors = self._graded(factors * self.sizes) / self.sizes
        # Sizes vary linearly in a cell, so a few points well inside it give its count.
        old, new = (sizes[self._mesh.cells] for sizes in (self.sizes, factors * self.sizes))
        old, new = (each + 1.25 * each.mean(axis=1, keepdims=True) for each in (old, new))
        return Plan(factors, float(((old / new) ** self._dimension).mean(axis=1).sum()))

    def _error(self, plan: Plan) -> float:
        return float(self._shares @ plan.factors**self._orders)

    def _graded(self, sizes: Array) -> Array:
        if self._coarsest == 1:
            return sizes  # bisection grades a mesh by itself
        tails, heads, rises = self._links
        while (steep := sizes[heads] > 1.01 * (sizes[tails] + rises)).any():
            np.minimum.at(sizes, heads[steep], sizes[tails[steep]] + rises[steep])
        return sizes

    @cached_property
    def _links(self) -> tuple[Array, Array, Array]:
        """Each edge in both directions, and by how much the size may rise along it."""
        ends, count = np.sort(self._ends.reshape(-1, 2), axis=1), len(self._mesh.points)
        _, once = np.unique(ends[:, 0].astype(np.int64) * count + ends[:, 1], return_index=True)
        tails, heads = np.vstack([ends[once], ends[once, ::-1]]).T
        return tails, heads, _STEEPEST * np.tile(self._edge_lengths.ravel()[once], 2)

    @cached_property
    def _ends(self) -> Array:
        cells = self._mesh.cells
        return np.asarray(cells[:, list(combinations(range(cells.shape[1]), 2))])

    @cached_property
    def _edge_lengths(self) -> Array:
        points = self._mesh.points[self._ends]
        return np.asarray(np.linalg.norm(points[:, :, 0] - points[:, :, 1], axis=2))

    def _summed(self, by_cell: Array) -> Array:
        cells = self._mesh.cells
        return np.bincount(cells.ravel(), by_cell.repeat(cells.shape[1]), len(self._mesh.points))

    def _mean(self, by_cell: Array) -> Array:
        """Over the cells round each node."""
        return np.asarray(self._summed(by_cell) / self._summed(np.ones(len(by_cell))))
