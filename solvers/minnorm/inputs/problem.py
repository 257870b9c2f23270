"""From the user's A, b, M and S to a checked, well-scaled `System`, and back."""

import math
import operator
from typing import Any

import numpy as np

from ..iteration.system import IndefinitePreconditioner, Product, System, Vector
from . import symmetry as symmetries
from .operators import Operator, checked_rhs, floating_dtype

_LARGEST_EIGENVALUE_CHECK = 500


class Problem:
    """Attributes `system` and `b` are in the space of the iteration: S's small one, if given."""

    def __init__(self, A: Any, b: Any, M: Any, S: Any, symmetry: str, maxiter: int | None) -> None:
        if symmetry != "auto" and symmetry not in symmetries.SYMMETRIES:
            names = ", ".join(map(repr, ("auto", *symmetries.SYMMETRIES)))
            raise ValueError(f"symmetry must be one of {names}, not {symmetry!r}")
        if M is not None and S is not None:
            raise ValueError("give M or S, not both: S stands for the preconditioner M = S S^H")
        self._A = Operator(A, "A")
        self._M = None if M is None else Operator(M, "M")
        self._S = None if S is None else Operator(S, "S")
        self._check_shapes()
        given = checked_rhs(b, self._A.shape[0])
        self._shape = given.shape
        self._dtype, eps = self._precision(given)
        self._given = given.reshape(-1).astype(self._dtype)

        self._random = np.random.default_rng(0)
        allowed = symmetries.SYMMETRIES if symmetry == "auto" else (symmetry,)
        found, image = self._probe(self._A, allowed, eps)
        self._a_scale = _far_scale(image)
        self._skew = found == symmetries.SKEW_HERMITIAN
        self._conjugate = found == symmetries.COMPLEX_SYMMETRIC
        self._s_scale = self._m_scale = 1.0
        if self._S is not None:
            self._s_scale = _far_scale(self._S(self._sample(self._S.shape[1])))
        preconditioner = None if self._M is None else self._preconditioner(self._M, eps)

        self._b_scale = _scale(self._given)
        rhs = self._given / self._b_scale
        self.b = self._restrict(1j * rhs if self._skew else rhs)
        self.system = System(
            self._product, preconditioner, eps, _budget(maxiter, self.b.size), self._conjugate
        )
        self.system.estimate_norms(self._restrict((image / _scale(image)).astype(self.b.dtype)))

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
        elif self._skew:
            residual = -1j * residual
        share = float(np.linalg.norm(residual) / (np.linalg.norm(rhs) or 1))
        return self._as_given(residual * self._b_scale), share

    def _as_given(self, x: Vector) -> Vector:
        x = x if self._dtype.kind == "c" else np.ascontiguousarray(x.real)
        return x.reshape(self._shape)

    def _product(self, x: Vector) -> Vector:
        if self._S is not None:
            x = _divided(self._S(x), self._s_scale)
        image = _divided(self._A(x), self._a_scale)
        return self._restrict(1j * image if self._skew else image)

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
        """The type to work in, and the rounding level of the coarsest operator."""
        operators = [op for op in (self._A, self._M, self._S) if op is not None]
        dtypes = [op.dtype for op in operators if not op.is_integer]
        of_b = [] if b.dtype.kind in "biu" else [floating_dtype(b.dtype, "b")]
        dtype = np.result_type(*(dtypes + of_b or [np.dtype(float)]))
        return dtype, max(float(np.finfo(each).eps) for each in (dtype, *dtypes))

    def _sample(self, size: int) -> Vector:
        return self._random.standard_normal(size).astype(self._dtype)

    def _probe(self, op: Operator, allowed: tuple[str, ...], eps: float) -> tuple[str, Vector]:
        # Real vectors tell the symmetries apart, and cost a real operator one product each.
        u, v = self._sample(op.shape[0]), self._sample(op.shape[0])
        image_u, image_v = op(u), op(v)
        scale = _scale(image_u)
        wide = np.promote_types(self._dtype, np.float64)
        images = (image_u / scale).astype(wide), (image_v / scale).astype(wide)
        measured = symmetries.asymmetries(u, v, *images, np.vdot)
        return symmetries.choose(measured, allowed, eps, op.name), image_u

    def _preconditioner(self, M: Operator, eps: float) -> Product:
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


def _budget(maxiter: int | None, size: int) -> int:
    if maxiter is None:
        return max(20 * size, 50_000)
    if operator.index(maxiter) < 0:
        raise ValueError(f"maxiter must not be negative, not {maxiter}")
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
