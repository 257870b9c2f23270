"""The curl of an edge field at the points of a quadrature rule, and its transpose.

Firedrake's kernels find each cell's Jacobian anew at every call, which is most of their time.
Newton's method calls them hundreds of times, so here the Jacobians are kept.
"""

import firedrake as fd
import numpy as np
import ufl
from finat.element_factory import create_element
from pyop2 import op2

from ..aliases import Array
from .aliases import FunctionSpace
from .quadrature import integral
from .spaces import shaped_space
from .values import assembled, own_cell_nodes, own_values, sampled, values_with_halo


class CurlAtPoints:
    """For the edge space V, and the points that are the nodes of `element`.

    Values are in the order of that element's nodes on this rank, with a row for each in 3D.
    """

    def __init__(self, V: FunctionSpace, element: fd.FiniteElement) -> None:
        mesh, self._V = V.mesh(), V
        scalars, self._is_solid = shaped_space(mesh, element, ()), mesh.geometric_dimension == 3
        self._edge_nodes, self._nodes = own_cell_nodes(V), own_cell_nodes(scalars)
        self.weights = assembled(integral(fd.TestFunction(scalars), mesh))
        # Piola's map takes the curl from the reference cell.
        mapping = (ufl.Jacobian(mesh) if self._is_solid else 1) / ufl.JacobianDeterminant(mesh)
        maps = own_values(sampled(mapping, shaped_space(mesh, element, mapping.ufl_shape)))
        self._maps = maps[self._nodes].reshape(*self._nodes.shape, *(mapping.ufl_shape or (1, 1)))
        self._table = _reference_curls(V, element)

    def of(self, u: fd.Function) -> Array:
        reference = values_with_halo(u)[self._edge_nodes] @ self._table
        curls = np.einsum("cpij,cpj->cpi", self._maps, reference.reshape(self._maps.shape[:3]))
        values = np.empty((len(self.weights), curls.shape[2]))
        values[self._nodes] = curls
        return values if self._is_solid else values[:, 0]

    def load(self, H: Array) -> Array:
        """The integral of H . curl v, for the v of each of this rank's own nodes."""
        weighted = (self.weights * H.T).T[self._nodes].reshape(self._maps.shape[:3])
        reference = np.einsum("cpij,cpi->cpj", self._maps, weighted)
        shares = reference.reshape(len(reference), self._table.shape[1]) @ self._table.T
        nodes = self._V.node_set
        sums = np.bincount(self._edge_nodes.ravel(), shares.ravel(), nodes.total_size)
        shared = op2.Dat(nodes, sums.astype(float))
        shared.local_to_global_begin(op2.INC)
        shared.local_to_global_end(op2.INC)
        return np.array(shared.data_ro)


def _reference_curls(V: FunctionSpace, element: fd.FiniteElement) -> Array:
    """A row for each basis function, with its curl's components at each point in turn."""
    points = create_element(element).fiat_equivalent.dual_basis()
    places = [next(iter(functional.get_point_dict())) for functional in points]
    tables = V.finat_element.fiat_equivalent.tabulate(1, places)
    dimension = len(places[0])
    slopes = [tables[tuple(unit)] for unit in np.eye(dimension, dtype=int).tolist()]
    pairs = [(1, 2), (2, 0), (0, 1)] if dimension == 3 else [(0, 1)]
    curls = np.stack([slopes[i][:, j] - slopes[j][:, i] for i, j in pairs], axis=2)
    return np.asarray(curls.reshape(len(curls), -1))
