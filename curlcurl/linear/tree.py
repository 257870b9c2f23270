"""The spanning-tree preconditioner, for the lowest order in 2D on one rank.

There A = C^T W C, where C sums each cell's edges with signs and W is diagonal. Along a spanning
tree of the cells, C u = c is a triangular system, solved in linear time by u = T c. So
T W^-1 T^T is a generalised inverse of A, and between two projections it is the pseudo-inverse in
the L2 sense. This is the paper's singular preconditioner with range(M) = range(A).
"""

import firedrake as fd
import numpy as np
import scipy.sparse as sp
from firedrake.petsc import PETSc

from ..aliases import Array
from ..fem.aliases import Expression
from ..fem.assembly import compressed
from ..fem.quadrature import cell_integrals
from ..fem.sequence import DeRhamSequence
from ..fem.transfers import reference_gradient
from ..meshes.graphs import breadth_first, components
from .nullspace import CurlFree


def incidence(spaces: DeRhamSequence) -> sp.csr_array:
    """C. It runs round all cells in the same sense, so that their fluxes can be summed."""
    edges, mesh = spaces.edges, spaces.edges.V.mesh()
    sense = np.sign(cell_integrals(fd.JacobianDeterminant(mesh), mesh))
    return compressed(edges.numbers[edges.cells], np.outer(sense, spaces.circuit), edges.size)


def weights(spaces: DeRhamSequence, coefficient: Expression) -> Array:
    """The diagonal of W: each cell's energy for a unit circulation round it."""
    mesh = spaces.edges.V.mesh()
    circulation = 1 / reference_gradient(spaces.nodes, spaces.edges).max()
    area = (0.5 if mesh.ufl_cell().is_simplex else 1.0) * abs(fd.JacobianDeterminant(mesh))
    return cell_integrals(coefficient * (circulation / area) ** 2, mesh)


class SpanningTree:
    """A PETSc Python preconditioner. The KSP applies the last projection, as A's null space."""

    def __init__(self, C: sp.csr_array, weights: Array, curl_free: CurlFree) -> None:
        self._C, self._compliance, self._curl_free = C, 1 / weights, curl_free
        count = C.shape[0]
        # Each free edge joins two cells, or on a natural boundary a cell and the outside.
        by_edge = C.tocsc()
        first = by_edge.indices[by_edge.indptr[:-1]]
        last = by_edge.indices[by_edge.indptr[1:] - 1]
        ends = np.column_stack([first, np.where(first == last, count, last)])

        # A piece with no natural boundary has no net flux. One of its cells stands for the outside.
        _, piece = components(ends, count + 1)
        self._piece, self._closed = piece[:-1], np.arange(piece.max() + 1) != piece[-1]
        self._piece_compliance = np.bincount(self._piece, self._compliance, len(self._closed))
        # All flux runs towards that cell, so take the largest: a tiny one would amplify rounding.
        by_size = np.argsort(np.append(weights, 0), kind="stable")
        roots = by_size[np.unique(piece[by_size], return_index=True)[1]][self._closed]
        self._cells, self._edges = breadth_first(ends, count + 1, np.append(roots, count))
        self._triangular = _factor(C[self._cells][:, self._edges])
        self._in, self._out = self._triangular.createVecs()

    def apply(self, pc: PETSc.PC, load: PETSc.Vec, x: PETSc.Vec) -> None:
        load.copy(x)
        self._curl_free.remove_from_load(x)
        self._in.array_w[:] = x.array_r[self._edges]
        self._triangular.solveTranspose(self._in, self._out)
        H = np.zeros(len(self._compliance))
        H[self._cells] = self._out.array_r
        net_flux = np.bincount(self._piece, H * self._compliance, len(self._closed))
        level = np.divide(net_flux, self._piece_compliance, 0 * net_flux, where=self._closed)
        x.array_w[:] = self._field_with((H - level[self._piece]) * self._compliance)

    def view(self, pc: PETSc.PC, viewer: PETSc.Viewer) -> None:
        viewer.printfASCII("spanning tree between L2 projections\n")
        self._curl_free.view(viewer)

    def _field_with(self, flux: Array) -> Array:
        self._in.array_w[:] = flux[self._cells]
        self._triangular.solve(self._in, self._out)
        field = np.zeros(self._C.shape[1])
        field[self._edges] = self._out.array_r
        return field


def _factor(triangular: sp.csr_array) -> PETSc.Mat:
    """In this order the matrix is its own LU factor, and ILU(0) is exact."""
    triangular.sort_indices()
    indices = (each.astype(PETSc.IntType) for each in (triangular.indptr, triangular.indices))
    csr = (*indices, triangular.data)
    matrix = PETSc.Mat().createAIJ(triangular.shape, csr=csr, comm=PETSc.COMM_SELF)
    pc = PETSc.PC().create(PETSc.COMM_SELF)
    pc.setType("ilu")
    pc.setOperators(matrix)
    pc.setUp()
    return pc.getFactorMatrix()
