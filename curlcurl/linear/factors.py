"""Factorisations of semidefinite matrices: of a whole one, or of the rows that smoothing misses."""

import numpy as np
from firedrake.petsc import PETSc

from ..aliases import Array
from ..fem.aliases import Mesh
from ..fem.cells import qualities
from ..fem.values import count_cells_with_halo
from .options import blamed_on_options, defaults, factor_options

# The share by which a singular matrix's diagonal is raised. Its factor amplifies the rounding in
# the null space by the inverse of this, and misses eigenvalues that are smaller.
_FIRMING = 1e-7
# A cell is a sliver below the first of these qualities that leaves few enough to factorise.
_SLIVER_QUALITIES = (0.2, 0.1, 0.03, 0.01)
_MOST_SLIVERS, _MOST_SHARE_OF_SLIVERS = 2000, 0.01
# In a uniform material an edge's reach is about 0.7. Fewer thin edges than this share do no harm.
_LEAST_REACH, _LEAST_SHARE_OF_THIN, _MOST_THIN = 0.02, 0.02, 200_000


class SingularFactor:
    """Solves a semidefinite system whose load is in its range. It takes only -pc_* options."""

    def __init__(self, matrix: PETSc.Mat, prefix: str, firming: float = _FIRMING) -> None:
        firm, self._pc = matrix.copy(), PETSc.PC().create(matrix.getComm())
        firm.setDiagonal(firm.getDiagonal() * (1 + firming))
        firm.setOption(PETSc.Mat.Option.SPD, True)
        self._pc.setOptionsPrefix(prefix)
        self._pc.setOperators(firm)
        with blamed_on_options(), defaults(factor_options(matrix.getComm(), prefix), prefix):
            self._pc.setFromOptions()
            self._pc.setUp()

    def apply(self, pc: PETSc.PC, load: PETSc.Vec, x: PETSc.Vec) -> None:
        self._pc.apply(load, x)

    def view(self, pc: PETSc.PC, viewer: PETSc.Viewer) -> None:
        self._pc.view(viewer)


def sliver_cells(mesh: Mesh) -> Array | None:
    """A mask of this rank's cells that are nearly flat, or None if the mesh has none."""
    if mesh.geometric_dimension != 3:
        return None
    quality, comm = qualities(mesh), mesh.comm
    most = max(_MOST_SLIVERS, _MOST_SHARE_OF_SLIVERS * comm.allreduce(len(quality)))
    for limit in _SLIVER_QUALITIES:
        if (count := comm.allreduce(int((quality < limit).sum()))) <= most:
            halo = count_cells_with_halo(mesh) - len(quality)
            return np.pad(quality < limit, (0, halo)) if count else None
    return None


def thin_steel_edges(A: PETSc.Mat, laplacian: PETSc.Mat, embeddings: list[PETSc.Mat]) -> Array:
    """A mask of this rank's rows of A that cross steel from air to air. Empty if they are few.

    Both ends of such an edge have the air's stiffness in the nodal `laplacian`, so the nodal
    corrections cannot move it. In steel that is one cell thick, these edges form a whole sheet.
    """
    softness = laplacian.getDiagonal()
    softness.reciprocal()
    ones, half_edges, soft_halves = softness.duplicate(), A.createVecLeft(), A.createVecLeft()
    ones.set(1)
    # How far the corrections at its two ends move an edge, as a share of what would relax it.
    reach = np.zeros(A.getLocalSize()[0])
    for embedding in embeddings:
        embedding.mult(ones, half_edges)
        embedding.mult(softness, soft_halves)
        reach += half_edges.array_r * soft_halves.array_r / 2
    reach *= A.getDiagonal().array
    thin = (reach > 0) & (reach < _LEAST_REACH)
    count = A.getComm().tompi4py().allreduce(int(thin.sum()))
    return np.asarray(thin & (_LEAST_SHARE_OF_THIN * A.getSize()[0] < count <= _MOST_THIN))


class PatchSolve:
    """Solves at once for the unknowns that a mask of this rank's rows picks.

    A sliver ties its unknowns so stiffly that Gauss-Seidel cannot move any one of them. A dozen
    such cells in a mesh would multiply the steps by five, and a sheet of thin steel by two.
    """

    def __init__(self, A: PETSc.Mat, picked: Array, prefix: str, firming: float = _FIRMING) -> None:
        self._own = np.flatnonzero(picked)
        numbers = (A.getOwnershipRange()[0] + self._own).astype(PETSc.IntType)
        rows = PETSc.IS().createGeneral(numbers, comm=A.getComm())
        self._rows = A.createSubMatrix(rows)
        self.factor = SingularFactor(A.createSubMatrix(rows, rows), prefix, firming)
        self._residual, self._step = (self._rows.createVecLeft() for _ in range(2))

    def improve(self, load: PETSc.Vec, x: PETSc.Vec) -> None:
        self._rows.mult(x, self._residual)
        self._residual.array[:] = load.array_r[self._own] - self._residual.array_r
        self.factor.apply(None, self._residual, self._step)
        x.array[self._own] += self._step.array_r
