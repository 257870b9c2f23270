"""The L2 projection onto curl-free fields: the gradients, and the harmonic fields."""

import math
from collections.abc import Callable, Iterable

from firedrake.petsc import PETSc

from ..fem import assembly, forms, transfers
from ..fem.sequence import DeRhamSequence
from .multigrid import NodalSolver, algebraic, potential_cycle
from .options import cholesky, helper_ksp

# The curl-free part that may be left, relative to the rest. In a field it is an error of that
# size. In a load it must stay below the residual that MINRES will reach.
_LEFT_IN_A_FIELD, _LEFT_IN_A_LOAD = 1e-10, 1e-13
# What one Poisson solve can be trusted to remove, by CG and by a factorisation.
_ONE_ITERATION, _ONE_FACTORED_SOLVE = 1e-12, 1e-11
_MOST_PASSES = 3
# Another pass is not worth less than a digit.
_SLACK = 10
_CG = {"ksp_type": "cg", "ksp_atol": 0, "ksp_norm_type": "natural", "ksp_max_it": 500}


class ProjectionFailed(ArithmeticError):
    """An inner solve did not converge."""


class Gradients:
    """G is the discrete gradient, and G^T B G the Laplacian of the potentials."""

    def __init__(self, spaces: DeRhamSequence, iterative: bool, prefix: str) -> None:
        nodes, prefix = spaces.grounded, f"{prefix}gradient_"
        self._G = transfers.gradient(nodes, spaces.edges)
        self._potential, self._charge = self._G.createVecRight(), self._G.createVecRight()
        self.reach = _ONE_ITERATION if iterative else _ONE_FACTORED_SOLVE
        self._adapts = iterative and "ksp_rtol" not in PETSc.Options(prefix)
        self._ksp, self._unit = None, 1.0
        if nodes.size == 0:
            return
        L = assembly.matrix(nodes, forms.laplacian(nodes.V))
        if iterative and spaces.lowest is not spaces:
            self._ksp = helper_ksp(L, prefix, _CG, potential_cycle(L, spaces, prefix))
        else:
            options = _CG | algebraic(nodes.comm) if iterative else cholesky(nodes.comm)
            solver = NodalSolver(L, prefix, options)
            self._ksp, self._unit = solver.ksp, solver.unit

    def represent(self, load: PETSc.Vec, rtol: float, field: PETSc.Vec) -> None:
        """Set `field` to the gradient whose L2 product with each gradient is the load's."""
        if self._ksp is None:
            field.zeroEntries()
            return
        self._G.multTranspose(load, self._charge)
        self._charge.scale(1 / self._unit)
        if self._adapts:
            self._ksp.setTolerances(rtol=rtol)
        self._ksp.solve(self._charge, self._potential)
        if self._ksp.getConvergedReason() < 0:
            raise ProjectionFailed("the Poisson solve that removes the gradients failed")
        self._G.mult(self._potential, field)

    def view(self, viewer: PETSc.Viewer) -> None:
        if self._ksp is not None:
            self._ksp.view(viewer)


class CurlFree:
    """The span of the gradients and of `loops`, which it takes over. B is the mass matrix."""

    def __init__(self, B: PETSc.Mat, gradients: Gradients, loops: Iterable[PETSc.Vec]) -> None:
        self._B, self._gradients = B, gradients
        self._field, self._dual = B.createVecs()
        self.harmonic: list[PETSc.Vec] = []
        for field in loops:
            self.remove(field, _LEFT_IN_A_LOAD)
            B.mult(field, self._dual)
            field.scale(1 / math.sqrt(field.dot(self._dual)))
            self.harmonic.append(field)

    def remove(self, x: PETSc.Vec, left: float = _LEFT_IN_A_FIELD) -> None:
        """Make the field x L2-orthogonal to the curl-free ones."""

        def subtract(rtol: float) -> float:
            self._B.mult(x, self._dual)
            x.axpy(-1, self._represent(self._dual, rtol))
            return float(self._field.norm())

        self._repeat(subtract, x, left)

    def remove_from_load(self, b: PETSc.Vec, removed: PETSc.Vec | None = None) -> None:
        """Take the curl-free part out of the load vector b, and add it as a field to `removed`."""

        def subtract(rtol: float) -> float:
            self._B.mult(self._represent(b, rtol), self._dual)
            b.axpy(-1, self._dual)
            if removed is not None:
                removed.axpy(1, self._field)
            return float(self._dual.norm())

        self._repeat(subtract, b, _LEFT_IN_A_LOAD)

    def as_petsc(self, transpose: bool = False) -> PETSc.NullSpace:
        """A matrix's null space, with which its KSP projects each step, or if transposed loads."""
        space = PETSc.NullSpace().create(comm=self._B.getComm())
        space.setFunction(lambda _, x: (self.remove_from_load if transpose else self.remove)(x))
        return space

    def view(self, viewer: PETSc.Viewer) -> None:
        viewer.printfASCII(
            f"projecting out {len(self.harmonic)} harmonic field(s), and gradients\n"
        )
        self._gradients.view(viewer)

    def _repeat(self, subtract: Callable[[float], float], rest: PETSc.Vec, allowed: float) -> None:
        """Subtract until the curl-free part left is `allowed` times the rest.

        A pass leaves a share of what it took, which matters if that was most of the vector.
        """
        rtol = allowed
        for _ in range(_MOST_PASSES):
            rtol = max(rtol, self._gradients.reach)
            left, wanted = rtol * subtract(rtol), allowed * rest.norm()
            if left <= _SLACK * wanted:
                return
            rtol = wanted / left

    def _represent(self, load: PETSc.Vec, rtol: float) -> PETSc.Vec:
        """The curl-free field whose L2 product with each curl-free field is the load's."""
        self._gradients.represent(load, rtol, self._field)
        if self.harmonic:
            self._field.maxpy(load.mDot(self.harmonic), self.harmonic)
        return self._field
