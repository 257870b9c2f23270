"""Factorisations of semidefinite matrices: of a whole one, or of its rows in the worst cells."""

import numpy as np
from firedrake.petsc import PETSc

from ..aliases import Array
from ..fem.aliases import Mesh
from ..fem.cells import qualities
from ..fem.spaces import Space
from ..fem.values import count_cells_with_halo
from .options import blamed_on_options, defaults, factor_options

# The share by which a singular matrix's diagonal is raised. Its factor amplifies the rounding in
# the null space by the inverse of this, and misses eigenvalues that are smaller.
_FIRMING = 1e-7
# A cell is a sliver below the first of these qualities that leaves few enough to factorise.
_SLIVER_QUALITIES = (0.2, 0.1, 0.03, 0.01)
_MOST_SLIVERS, _MOST_SHARE_OF_SLIVERS = 2000, 0.01


class SingularFactor:
    """Solves a semidefinite system whose load is in its range. It takes only -pc_* options."""

    def __init__(self, matrix: PETSc.Mat, prefix: str) -> None:
        firm, self._pc = matrix.copy(), PETSc.PC().create(matrix.getComm())
        firm.setDiagonal(firm.getDiagonal() * (1 + _FIRMING))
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


class SliverSolve:
    """Solves for the unknowns of the slivers at once.

    A sliver ties its unknowns so stiffly that Gauss-Seidel cannot move any one of them. A dozen
    such cells in a mesh would multiply the steps by five.
    """

    def __init__(self, A: PETSc.Mat, space: Space, slivers: Space, prefix: str) -> None:
        self._own = np.flatnonzero(slivers.free[space.free])
        numbers = (A.getOwnershipRange()[0] + self._own).astype(PETSc.IntType)
        rows = PETSc.IS().createGeneral(numbers, comm=A.getComm())
        self._rows = A.createSubMatrix(rows)
        self.factor = SingularFactor(A.createSubMatrix(rows, rows), prefix)
        self._residual, self._step = (self._rows.createVecLeft() for _ in range(2))

    def improve(self, load: PETSc.Vec, x: PETSc.Vec) -> None:
        self._rows.mult(x, self._residual)
        self._residual.array[:] = load.array_r[self._own] - self._residual.array_r
        self.factor.apply(None, self._residual, self._step)
        x.array[self._own] += self._step.array_r
