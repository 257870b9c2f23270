"""A KSP's operator and preconditioner as a `System` on each rank's own rows."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
from petsc4py import PETSc

from ..inputs import symmetry
from ..iteration.system import System, Vector

EPS = float(np.finfo(PETSc.RealType).eps)


class KSPSystem:
    """Lends arrays to two PETSc vectors for each product, so that nothing is copied or gathered."""

    def __init__(self, ksp: PETSc.KSP) -> None:
        # In parallel, petsc4py frees the vectors of earlier solves only when asked.
        PETSc.garbage_cleanup(ksp.getComm())
        self._A, self._pc = ksp.getOperators()[0], ksp.getPC()
        self._left, self._right = self._A.createVecs()
        self.products = 0

    def system(self, iterations: int) -> System:
        # A declared null space leaves residuals with no more than rounding in null(M).
        bare = not self._A.getNullSpace().handle
        plain = bare and self._pc.getType() == PETSc.PC.Type.NONE
        preconditioner = None if plain else self._precondition
        return System(self._product, preconditioner, EPS, iterations, dot=self._dot, can_clean=bare)

    def rhs(self, b: PETSc.Vec) -> Vector:
        """b as the KSP sees it: less any transpose null space that the matrix declares."""
        values: Vector = b.array_r.copy()
        return self._without(self._A.getTransposeNullSpace(), values)

    def probe(self) -> Vector:
        """Check that A is Hermitian, and return its product with a random vector."""
        random = np.random.default_rng(self._A.getComm().getRank())
        u, v = random.standard_normal((2, self._left.getLocalSize())).astype(PETSc.ScalarType)
        image = self._product(u)
        if not np.isfinite(self._dot(image, image)):
            raise ValueError("the KSP's operator contains NaN or infinity")
        measured = symmetry.asymmetries(u, v, image, self._product(v), self._dot)
        symmetry.choose(measured, (symmetry.HERMITIAN,), EPS, "the KSP's operator")
        return image

    def vec(self, values: Vector) -> PETSc.Vec:
        result = self._left.duplicate()
        result.array_w[:] = values
        return result

    def _product(self, x: Vector) -> Vector:
        self.products += 1
        return self._mapped(self._A.mult, x)

    def _precondition(self, z: Vector) -> Vector:
        if (declared := self._A.getTransposeNullSpace()).handle:
            z = self._without(
                declared, z.copy()
            )  # keeps M symmetric on residuals that are rounding
        return self._without(self._A.getNullSpace(), self._mapped(self._pc.apply, z))

    def _without(self, space: PETSc.NullSpace, values: Vector) -> Vector:
        if space.handle:
            self._lend(lambda vec, _: space.remove(vec), values, values)
        return values

    def _dot(self, x: Vector, y: Vector) -> Any:
        return np.asarray(self._lend(lambda left, right: right.dot(left), x, y))[()]

    def _mapped(self, function: Callable[[PETSc.Vec, PETSc.Vec], None], x: Vector) -> Vector:
        result = np.zeros_like(x)
        self._lend(function, x, result)
        return result

    def _lend(self, function: Callable[[PETSc.Vec, PETSc.Vec], Any], x: Vector, y: Vector) -> Any:
        self._left.placeArray(x)
        self._right.placeArray(y)
        try:
            return function(self._left, self._right)
        finally:
            self._left.resetArray()
            self._right.resetArray()


def lift_radius(ksp: PETSc.KSP) -> None:
    """Remove the bound on |x|, which a right answer in other units can exceed.

    petsc4py does not wrap KSPMINRESSetRadius, and going through the options database would rerun
    setFromOptions over the user's own settings.
    """
    real = np.ctypeslib.as_ctypes_type(PETSc.RealType)
    set_radius = ctypes.CDLL(PETSc.__file__).KSPMINRESSetRadius
    set_radius.argtypes = [ctypes.c_void_p, real]
    if code := set_radius(ksp.handle, float(np.finfo(PETSc.RealType).max)):
        raise PETSc.Error(code)
