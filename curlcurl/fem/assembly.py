"""Matrices of forms, assembled by Firedrake straight into the rows of the free unknowns.

Firedrake's own allocation hashes every entry of every cell and then writes zeros to them all, which
takes longer than the assembly. Its matrix would also have to be copied, to drop the fixed rows.
"""

from types import SimpleNamespace

import firedrake as fd
import numpy as np
import scipy.sparse as sp
from firedrake.petsc import PETSc
from pyop2 import op2

from ..aliases import Array, Comm
from ..timing import stage
from .aliases import Form, FunctionSpace
from .spaces import Space, summed


@stage("assemble")
def matrix(
    space: Space, form: Form, into: PETSc.Mat | None = None, cells: Array | None = None
) -> PETSc.Mat:
    """For a form of cell integrals. `into` is an earlier result for this space, to overwrite.

    A form that is within a mask of `cells` needs room only for those.
    """
    target = _allocate(space, cells) if into is None else into
    fd.assemble(form, tensor=fd.Matrix(form, _Target(target, space.V)))
    return target


def operator(space: Space, form: Form) -> PETSc.Mat:
    """The product with the form's matrix, which is never stored."""
    return shell(space.sizes, _Action(space, form), space.comm)


def shell(sizes: tuple[int, ...], context: object, comm: Comm) -> PETSc.Mat:
    """A square matrix whose product is the context's `mult`."""
    matrix = PETSc.Mat().createPython((sizes, sizes), context, comm)
    matrix.setUp()
    return matrix


def from_rows(rows: Space, columns: Space, numbers: Array, values: Array) -> PETSc.Mat:
    """A row for each free unknown of this rank, less its zeros and its fixed columns."""
    return from_scipy(
        compressed(numbers, values, columns.size), (rows.sizes, columns.sizes), rows.comm
    )


def from_scipy(own: sp.csr_array, sizes: tuple[tuple[int, ...], ...], comm: Comm) -> PETSc.Mat:
    """A PETSc matrix, of which `own` holds this rank's rows."""
    own.sort_indices()
    csr = own.indptr.astype(PETSc.IntType), own.indices.astype(PETSc.IntType), own.data
    return PETSc.Mat().createAIJ(sizes, csr=csr, comm=comm)


def compressed(columns: Array, values: Array, width: int) -> sp.csr_array:
    """From a row of columns and one of values for each row. A negative column is dropped."""
    kept = (columns >= 0) & (values != 0)
    pointers = np.concatenate([[0], np.cumsum(kept.sum(axis=1))]).astype(PETSc.IntType)
    return sp.csr_array((values[kept], columns[kept], pointers), shape=(len(columns), width))


class CellSum:
    """Sums a matrix for each own cell, on the free unknowns of a space and `count` more.

    Those come last, and belong to the last rank. `more` says which of them each cell has, or -1.
    """

    def __init__(self, space: Space, count: int = 0, more: Array | None = None) -> None:
        comm, rows = space.comm, space.numbers[space.V.cell_node_map().values]
        if count and more is not None:
            rows = np.column_stack([rows, np.where(more < 0, -1, space.size + more)])
        own = space.sizes[0] + count * (comm.rank == comm.size - 1)
        self._comm, self._sizes = comm, (own, space.size + count)
        self._rows = rows.astype(PETSc.IntType)

    @stage("assemble")
    def matrix(self, cell_matrices: Array, into: PETSc.Mat | None = None) -> PETSc.Mat:
        """`into` is an earlier result, to overwrite. Smaller matrices are padded with zeros."""
        width = self._rows.shape[1]
        if (target := into) is None:
            target = PETSc.Mat().create(self._comm)
            target.setSizes((self._sizes,) * 2)
            target.setType("aij")
            rows, columns = self._rows.repeat(width, axis=1), np.tile(self._rows, width)
            target.setPreallocationCOO(rows.ravel(), columns.ravel())
        if missing := width - cell_matrices.shape[1]:
            cell_matrices = np.pad(cell_matrices, ((0, 0), (0, missing), (0, missing)))
        target.setValuesCOO(cell_matrices.ravel(), PETSc.InsertMode.INSERT_VALUES)
        return target


def _allocate(space: Space, chosen: Array | None) -> PETSc.Mat:
    """An empty matrix with room for each pair of unknowns that share a cell."""
    V, numbers, own = space.V, space.numbers, len(space.free)
    cells = V.cell_node_map().values
    cells = cells if chosen is None else cells[chosen[: len(cells)]]
    members = compressed(cells, numbers[cells] >= 0, len(numbers))
    coupled = members.T.tocsr() @ members
    # The owner of a row on the border between ranks makes room for what the others will add.
    lengths = np.diff(coupled.indptr).astype(PETSc.IntType)
    outside = np.zeros(own, PETSc.IntType)
    if own < len(numbers):
        outside += np.diff(coupled[:own, own:].indptr)
    total = summed(V, lengths)
    added = total - lengths[:own]
    inner = np.minimum(total - outside, space.sizes[0])[space.free]
    outer = np.minimum(outside + added, space.size - space.sizes[0])[space.free]
    A = PETSc.Mat().createAIJ((space.sizes,) * 2, nnz=(inner, outer), comm=space.comm)
    # On a rank with no rows PETSc has this off already, and ranks that differ would deadlock.
    A.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
    rows = PETSc.LGMap().create(numbers, comm=space.comm)
    A.setLGMap(rows, rows)
    return A


class _Target(op2.Mat):
    """A PETSc matrix of ours, in the guise of one that PyOP2 has allocated."""

    def __init__(self, target: PETSc.Mat, V: FunctionSpace) -> None:
        self.handle, self._blocks = target, [[self]]
        self._sparsity = SimpleNamespace(
            dsets=(V.dof_dset,) * 2, shape=(1, 1), nested=False, _dims=(((1, 1),),)
        )
        self._datatype, self._name = np.dtype(PETSc.ScalarType), "free_rows"
        self.comm = self.lcomm = self.rcomm = V.mesh().comm
        self.assembly_state = op2.Mat.ASSEMBLED

    def zero(self) -> None:
        """PyOP2 would assemble first, and that frees the room in a matrix that is still empty."""
        self.handle.zeroEntries()


class _Action:
    def __init__(self, space: Space, form: Form) -> None:
        self._free, self._field = space.free, fd.Function(space.V)
        self._form, self._image = fd.action(form, self._field), fd.Cofunction(space.V.dual())

    def mult(self, shell: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._field.dat.data[self._free] = x.array_r
        fd.assemble(self._form, tensor=self._image)
        y.array_w[:] = self._image.dat.data_ro[self._free]
