"""The multigrid preconditioner: smoothing on the edges, and algebraic multigrid on nodal fields.

This is the auxiliary-space method of Hiptmair and Xu, in its form for a singular matrix, where
the gradients need no correction. It needs no hierarchy of meshes. Used as M it would select
another solution than the L2 one, so it is applied only between projections.
"""

from typing import Any

import firedrake as fd
from firedrake.petsc import PETSc

from ..physics import forms
from ..physics.spaces import Space
from .options import helper_ksp

_SMOOTHER = {
    "ksp_type": "chebyshev",
    "ksp_max_it": 2,
    "ksp_norm_type": "none",
    "ksp_chebyshev_esteig": "0,0.15,0,1.1",
    "pc_type": "jacobi",
}
# GAMG's defaults are as fast, but with them the iterations grow as the mesh is refined.
_NODAL = {
    "ksp_type": "preonly",
    "pc_type": "gamg",
    "pc_gamg_aggressive_coarsening": 0,
    "mg_levels_ksp_max_it": 4,
}


def nodal_matrices(edges: Space, nodes: Space, reluctivity: Any, shift: float) -> list[Any]:
    """The Laplacian of one component, then the interpolation of each component onto the edges."""
    p, q = fd.TrialFunction(nodes.V), fd.TestFunction(nodes.V)
    laplacian = forms.laplacian(nodes.V, reluctivity) + fd.Constant(shift) * p * q * fd.dx
    axes = fd.unit_vectors(edges.V.mesh().geometric_dimension)
    return [nodes.matrix(laplacian)] + [
        edges.matrix(fd.interpolate(p * axis, edges.V), nodes) for axis in axes
    ]


class AuxiliarySpace:
    """A PETSc Python preconditioner."""

    def __init__(self, A: Any, nodal: list[Any], prefix: str) -> None:
        self._A = A
        laplacian, *self._interpolations = nodal
        self._unit = laplacian.getDiagonal().max()[1]
        laplacian.scale(1 / self._unit)  # GAMG has absolute thresholds
        laplacian.setOption(PETSc.Mat.Option.SPD, True)
        self._smoother = helper_ksp(A, f"{prefix}smoother_", _SMOOTHER)
        self._nodal = helper_ksp(laplacian, f"{prefix}nodal_", _NODAL)
        self._residual = A.createVecLeft()
        self._component, self._load = laplacian.createVecs()

    def apply(self, pc: Any, load: Any, x: Any) -> None:
        self._smoother.setInitialGuessNonzero(False)
        self._smoother.solve(load, x)
        self._A.mult(x, self._residual)
        self._residual.aypx(-1, load)
        for interpolation in self._interpolations:
            interpolation.multTranspose(self._residual, self._load)
            self._nodal.solve(self._load, self._component)
            self._component.scale(1 / self._unit)
            interpolation.multAdd(self._component, x, x)
        self._smoother.setInitialGuessNonzero(True)
        self._smoother.solve(load, x)

    def view(self, pc: Any, viewer: Any) -> None:
        viewer.printfASCII("auxiliary-space multigrid: the smoother, then the nodal solver\n")
        self._smoother.view(viewer)
        self._nodal.view(viewer)
