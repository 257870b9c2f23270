"""A linear operator on a space's functions, kept at the points of a quadrature rule.

Firedrake's kernels find each cell's Jacobian anew at every call, which is most of their time.
Newton's method calls them hundreds of times, so here the Jacobians are kept.
"""

from dataclasses import dataclass
from functools import cached_property

import firedrake as fd
import numpy as np

from ..aliases import Array
from .aliases import FunctionSpace
from .spaces import summed
from .values import own_cell_nodes, values_with_halo


@dataclass(frozen=True, eq=False)
class Basis:
    """For the space V. The operator on a function is a map of some numbers of the reference cell.

    Attributes:
        table: Those numbers, as functions x points x numbers.
        maps: As this rank's own cells x points x components x numbers.
        weights: The volume that each point stands for.
    """

    V: FunctionSpace
    table: Array
    maps: Array
    weights: Array

    def of(self, u: fd.Function) -> Array:
        """An array of cells x points x components."""
        reference = values_with_halo(u)[self._nodes] @ self._flat_table
        reference = reference.reshape(*self.weights.shape, self.table.shape[2])
        return np.asarray(np.einsum("cpij,cpj->cpi", self.maps, reference))

    def load(self, values: Array) -> Array:
        """The integrals of the values times the operator, for each of this rank's own nodes."""
        shares = self.cell_loads(values)
        sums = np.bincount(self._nodes.ravel(), shares.ravel(), self.V.node_set.total_size)
        return summed(self.V, sums.astype(float))

    def cell_loads(self, values: Array) -> Array:
        reference = np.einsum("cpij,cpi->cpj", self.maps, self.weights[..., None] * values)
        flat = reference.reshape(len(reference), self._flat_table.shape[1])
        return np.asarray(flat @ self._flat_table.T)

    def cell_matrices(self, coefficient: Array) -> Array:
        """For a coefficient that is one number or a matrix at each point."""
        if coefficient.ndim == 3:
            inner = self._gram * coefficient[..., None]
        else:
            inner = self._weighted_transposes @ (coefficient @ self.maps)
        functions = len(self.table)
        products = np.einsum("mpi,npj->pijmn", self.table, self.table).reshape(-1, functions**2)
        matrices = inner.reshape(len(inner), len(products)) @ products
        return np.asarray(matrices.reshape(-1, functions, functions))

    @cached_property
    def _gram(self) -> Array:
        return np.asarray(self._weighted_transposes @ self.maps)

    @property
    def _weighted_transposes(self) -> Array:
        return np.ascontiguousarray(self.maps.swapaxes(2, 3)) * self.weights[..., None, None]

    @cached_property
    def _nodes(self) -> Array:
        return own_cell_nodes(self.V)

    @cached_property
    def _flat_table(self) -> Array:
        return self.table.reshape(len(self.table), -1)
