"""A KSP's operator and preconditioner as a `System` on each rank's own rows."""

from collections.abc import Callable
from typing import Any

import numpy as np
from petsc4py import PETSc

from ..inputs import symmetry
from ..iteration.system import System, Vector, generic

EPS = float(np.finfo(PETSc.RealType).eps)


class KSPSystem:
    """Lends arrays to two PETSc vectors for each product, so that nothing is copied or gathered."""

    def __init__(self, ksp: PETSc.KSP) -> None:
        # In parallel, petsc4py frees the vectors of earlier solves only when asked.
        PETSc.garbage_cleanup(ksp.getComm())
        self._A, self._pc = ksp.getOperators()[0], ksp.getPC()
        self._left, self._right = self._A.createVecs()
        self._random = np.random.default_rng(self._A.getComm().getRank())
        self.products, self.noise = 0, 0.0
        self.null_space, self.left_null_space = _null_spaces(self._A)

    def system(self, iterations: int) -> System:
        # A declared null space leaves residuals with no more than rounding in null(M).
        bare = not self.null_space.handle
        plain = bare and not self.is_preconditioned
        preconditioner = None if plain else self._precondition
        eps = max(EPS, self.noise)
        return System(
            self._product,
            preconditioner,
            eps,
            iterations,
            self._generic,
            dot=self._dot,
            can_clean=bare,
        )

    def rhs(self, b: PETSc.Vec) -> Vector:
        """b as the KSP sees it: less any transpose null space that the matrix declares."""
        values: Vector = b.array_r.copy()
        return self._without(self.left_null_space, values)

    def probe(self) -> Vector:
        """Check that A is Hermitian, and return its product with a random vector."""
        u, v, allowed = self._generic(), self._generic(), (symmetry.HERMITIAN,)
        found = symmetry.examine(self._product, u, v, self._dot, allowed, EPS, "the KSP's operator")
        _, image, self.noise = found
        declared = self.null_space
        if declared.handle and declared.getFunction() is None:
            null = u - self._without(declared, u.copy())
            n, A_n, u_norm, A_u = (
                self._dot(x, x).real ** 0.5 for x in (null, self._product(null), u, image)
            )
            if A_n * u_norm > max(EPS, self.noise) ** 0.5 * A_u * n:
                raise ValueError("the null space declared on the KSP's operator is not null")
        return image

    @property
    def is_preconditioned(self) -> bool:
        return bool(self._pc.getType() != PETSc.PC.Type.NONE)

    def _generic(self) -> Vector:
        return generic(self._random, self._left.getLocalSize(), PETSc.ScalarType)

    def vec(self, values: Vector) -> PETSc.Vec:
        result = self._left.duplicate()
        result.array_w[:] = values
        return result

    def _product(self, x: Vector) -> Vector:
        self.products += 1
        return self._mapped(self._A.mult, x)

    def _precondition(self, z: Vector) -> Vector:
        if self.left_null_space.handle:
            # This keeps M symmetric on residuals that are rounding.
            z = self._without(self.left_null_space, z.copy())
        return self._without(self.null_space, self._mapped(self._pc.apply, z))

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


def _null_spaces(A: PETSc.Mat) -> tuple[PETSc.NullSpace, PETSc.NullSpace]:
    """A is Hermitian, so one that is declared serves for both, unless a function removes it."""
    right, left = A.getNullSpace(), A.getTransposeNullSpace()
    if right.handle and not left.handle and right.getFunction() is None:
        return right, right
    if left.handle and not right.handle and left.getFunction() is None:
        return left, left
    return right, left
