"""From the user's A, b, M and S to a checked, well-scaled `System`, and back."""

import math
from functools import partial
from typing import Any

import numpy as np

from ..iteration.system import IndefinitePreconditioner, Product, System, Vector, generic
from . import symmetry as symmetries
from .operators import Operator, checked_rhs, floating_dtype

_LARGEST_EIGENVALUE_CHECK = 500


class Problem:
    """`system` is in the space of the iteration: S's small one, if given."""

    def __init__(self, A: Any, b: Any, M: Any, S: Any, symmetry: str, maxiter: int | None) -> None:
        """With b = None the type is A's, and `load` must follow."""
        if symmetry != "auto" and symmetry not in symmetries.SYMMETRIES:
            names = ", ".join(map(repr, ("auto", *symmetries.SYMMETRIES)))
            raise ValueError(f"symmetry must be one of {names}, not {symmetry!r}")
        if M is not None and S is not None:
            raise ValueError("give M or S, not both: S stands for the preconditioner M = S S^H")
        self._A = Operator(A, "A")
        self._M = None if M is None else Operator(M, "M")
        self._S = None if S is None else Operator(S, "S")
        self._check_shapes()
        self.size = self._A.shape[0]
        self.given = checked_rhs(np.zeros(self.size, int) if b is None else b, self.size)
        self.dtype, self.eps = self._precision(self.given)

        self._random = np.random.default_rng(0)
        allowed = symmetries.SYMMETRIES if symmetry == "auto" else (symmetry,)
        found, image, self.noise = self._probe(self._A, allowed, self.eps)
        self._a_scale = _far_scale(image)
        self.skew = found == symmetries.SKEW_HERMITIAN
        self._conjugate = found == symmetries.COMPLEX_SYMMETRIC
        self._s_scale = self._m_scale = 1.0
        if self._S is not None:
            self._s_scale = _far_scale(self._S(self._sample(self._S.shape[1])))
        preconditioner = None if self._M is None else self._preconditioner(self._M)

        self._inner_type = np.promote_types(self.dtype, np.complex64 if self.skew else self.dtype)
        inner_size = self.size if self._S is None else self._S.shape[1]
        self.budget = _budget(maxiter, inner_size)
        eps, random = max(self.eps, self.noise), partial(self._generic, inner_size)
        self.system = System(
            self._product, preconditioner, eps, self.budget, random, self._conjugate
        )
        self.system.estimate_norms(self._restrict((image / _scale(image)).astype(self._inner_type)))

    def load(self, b: Vector) -> Vector:
        """Turn to this right-hand side, with all steps to spare. Returns it as `system` sees it."""
        self._shape, self._given = b.shape, b.reshape(-1).astype(self.dtype)
        self._b_scale = _scale(self._given)
        self.system.iterations_left = self.budget
        rhs = self._given / self._b_scale
        return self._restrict(1j * rhs if self.skew else rhs)

    @property
    def is_preconditioned(self) -> bool:
        return self._M is not None or self._S is not None

    @property
    def plain(self) -> System:
        """A alone, in the user's space."""

        def product(x: Vector) -> Vector:
            return self._A(x) / self._a_scale

        return System(
            product, None, self.eps, 0, partial(self._generic, self.size), self._conjugate
        )

    @property
    def matvecs(self) -> int:
        return self._A.products

    @property
    def residual_unit(self) -> float:
        """A residual norm of one in `system`, in the user's units."""
        return self._b_scale * self._s_scale * math.sqrt(self._m_scale)

    @property
    def operator_unit(self) -> float:
        return self._a_scale * self._s_scale**2 * self._m_scale

    def expand(self, x: Vector) -> Vector:
        """A solution of `system` as a solution of the user's problem."""
        x = x if self._S is None else self._S(x) / self._s_scale
        return self._as_given(x * (self._b_scale / self._a_scale))

    def null_part(self, x: Vector, residual: Vector | None) -> tuple[Vector, float]:
        """b - A x in the user's space, and its size relative to b."""
        rhs = self._given / self._b_scale
        if residual is None or self._S is not None:
            full = x if self._S is None else self._S(x) / self._s_scale
            residual = rhs - self._A(full) / self._a_scale
        elif self.skew:
            residual = -1j * residual
        share = float(np.linalg.norm(residual) / (np.linalg.norm(rhs) or 1))
        return self._as_given(residual * self._b_scale), share

    def in_plain_units(self, x: Vector, residual: Vector) -> tuple[Vector, Vector]:
        """A solution and a residual of the user's, for `plain`."""
        return x.ravel() * (self._a_scale / self._b_scale), residual.ravel() / self._b_scale

    def _as_given(self, x: Vector) -> Vector:
        x = x if self.dtype.kind == "c" else np.ascontiguousarray(x.real)
        return x.reshape(self._shape)

    def _product(self, x: Vector) -> Vector:
        if self._S is not None:
            x = _divided(self._S(x), self._s_scale)
        image = _divided(self._A(x), self._a_scale)
        return self._restrict(1j * image if self.skew else image)

    def _restrict(self, z: Vector) -> Vector:
        if self._S is None:
            return z
        small = self._S.adjoint(z.conj()).conj() if self._conjugate else self._S.adjoint(z)
        return _divided(small, self._s_scale)

    def _check_shapes(self) -> None:
        rows, columns = self._A.shape
        if rows != columns or rows == 0:
            raise ValueError(f"A must be square and not empty, not of shape {self._A.shape}")
        if self._M is not None and self._M.shape != self._A.shape:
            raise ValueError(f"M must have A's shape {self._A.shape}, not {self._M.shape}")
        if self._S is not None and (self._S.shape[0] != rows or self._S.shape[1] == 0):
            raise ValueError(f"S must have shape ({rows}, m) to match A, not {self._S.shape}")

    def _precision(self, b: Vector) -> tuple[np.dtype[Any], float]:
        """The type to work in, and the rounding level. That of a preconditioner does not count."""
        of_a = [] if self._A.is_integer else [self._A.dtype]
        of_b = [] if b.dtype.kind in "biu" else [floating_dtype(b.dtype, "b")]
        dtype = np.result_type(*(of_a + of_b or [np.dtype(float)]))
        eps = max(float(np.finfo(each).eps) for each in (dtype, *of_a))
        others = [op.dtype for op in (self._M, self._S) if op is not None and not op.is_integer]
        return np.result_type(dtype, *others), eps

    def _sample(self, size: int) -> Vector:
        return self._random.standard_normal(size).astype(self.dtype)

    def _generic(self, size: int) -> Vector:
        return generic(self._random, size, self._inner_type)

    def _probe(
        self, op: Operator, allowed: tuple[str, ...], eps: float
    ) -> tuple[str, Vector, float]:
        wide, scale = np.promote_types(self.dtype, np.float64), []

        def product(x: Vector) -> Vector:
            image = op(x)
            scale.append(_scale(image))
            return (image / scale[0]).astype(wide)

        # Real vectors tell the symmetries apart, and cost a real operator one product each.
        u, v = self._sample(op.shape[0]), self._sample(op.shape[0])
        found, image, noise = symmetries.examine(product, u, v, np.vdot, allowed, eps, op.name)
        return found, (image * scale[0]).astype(self.dtype), noise

    def _preconditioner(self, M: Operator) -> Product:
        eps = max(self.eps, float(np.finfo(M.dtype).eps))
        self._m_scale = _far_scale(self._probe(M, (symmetries.HERMITIAN,), eps)[1])
        if M.matrix is not None:
            # Larger matrices and operators are caught by the iteration, if it meets the fault.
            values = M.matrix.diagonal().real
            if M.shape[0] <= _LARGEST_EIGENVALUE_CHECK:
                dense = M.matrix if isinstance(M.matrix, np.ndarray) else M.matrix.toarray()
                values = np.linalg.eigvalsh(dense)
            if values.min() < -(eps ** (2 / 3)) * np.abs(values).max():
                raise IndefinitePreconditioner(
                    f"M is not positive semi-definite: it has an eigenvalue <= {values.min():.3g}"
                )
        return lambda z: _divided(M(z), self._m_scale)


def default_budget(size: int) -> int:
    return max(20 * size, 50_000)


def _budget(maxiter: int | None, size: int) -> int:
    if maxiter is None:
        return default_budget(size)
    if not (0 <= maxiter < math.inf and maxiter == int(maxiter)):
        raise ValueError(f"maxiter must be a whole number and not negative, not {maxiter}")
    return int(maxiter)


def _scale(values: Vector) -> float:
    """A power of two near the largest entry: dividing by it rounds nothing."""
    largest = float(np.abs(values).max())
    return math.ldexp(1.0, math.frexp(largest)[1] - 1) if largest else 1.0


def _far_scale(values: Vector) -> float:
    """`_scale`, or one where squares cannot overflow and a pass over each product is saved."""
    scale = _scale(values)
    return 1.0 if 2**-10 <= scale <= 2**10 else scale


def _divided(x: Vector, scale: float) -> Vector:
    return x if scale == 1 else x / scale
