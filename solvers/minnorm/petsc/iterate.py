"""A KSP's current iterate, for a callback."""

from functools import cached_property

from petsc4py import PETSc

from ..iteration.system import Residual, Vector
from ..iteration.tolerance import ratio
from ..refinement import project
from .system import KSPSystem


class Iterate:
    """One step of the KSP, valid during the callback.

    Everything is computed on demand from true residuals, on all ranks together, and leaves the
    solve untouched.

    Attributes:
        iteration: The step's number, from 0.
        residual_norm: As the KSP reports it.
    """

    def __init__(self, ksp: PETSc.KSP, iteration: int, residual_norm: float) -> None:
        self.iteration, self.residual_norm = iteration, residual_norm
        self._ksp = ksp

    @cached_property
    def x_minres(self) -> PETSc.Vec:
        """The plain iterate."""
        return self._ksp.buildSolution()

    @cached_property
    def x(self) -> PETSc.Vec:
        """The refined iterate. If the KSP is not MINRES, the plain one."""
        if self._ksp.getType() != PETSc.KSP.Type.MINRES:
            return self.x_minres
        r, pair = self._residual, self._bridge.system(0).pair
        return self._bridge.vec(project(self.x_minres.array_r, r.vector, r.lifted, pair))

    @cached_property
    def nutol_ratio(self) -> float:
        """|A r| / |A x| of the preconditioned system, which -ksp_minres_nutol bounds."""
        system = self._bridge.system(0)
        normal = system.measure(system.product(self._residual.lifted))
        return ratio(normal.norm, system.measure(self._image).norm)

    @cached_property
    def _bridge(self) -> KSPSystem:
        return KSPSystem(self._ksp)

    @cached_property
    def _image(self) -> Vector:
        return self._bridge.system(0).product(self.x_minres.array_r.copy())

    @cached_property
    def _residual(self) -> Residual:
        return self._bridge.system(0).measure(self._bridge.rhs(self._ksp.getRhs()) - self._image)
