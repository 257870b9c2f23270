"""pinv(A) as an operator, for many right-hand sides and with any preconditioner."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from .inputs.operators import checked_rhs
from .inputs.problem import Problem, default_budget
from .iteration.deflation import NullSpace, Unsettled
from .iteration.system import IndefinitePreconditioner, Vector
from .iteration.tolerance import Tolerance, checked_rcond
from .iteration.truncation import Gap, find_gap
from .result import NotConverged, Reason, Result
from .runs import run_deflated, run_minres

# Each null vector costs about two solves to find, and two products with it at every step.
_MOST_NULL_VECTORS, _MOST_NULL_BYTES = 200, 2**30
_CURE_FOR_M = (
    "If M is a multigrid or an incomplete factor, build it on A + 1e-6 * diag(A), so that it is "
    "definite. If A is singular only up to the digits that were kept of it, give rcond"
)


def pinv(
    A: Any, M: Any = None, rcond: float | None = None, nullspace: Any = None
) -> "PseudoInverse":
    """The pseudo-inverse as a LinearOperator: P @ b is numpy.linalg.pinv(A, rcond) @ b.

    The null space is found now, once, by probing. Applying P raises `NotConverged` if the estimated
    relative error stays above 1e-6 (single precision: 1e-2).

    Args:
        A: As for `solve`.
        M: A Hermitian positive definite preconditioner. It changes only the speed.
        rcond: Singular values up to this share of the largest count as zero.
        nullspace: Columns that span the null space of A, if you know them. They are checked.
    """
    return PseudoInverse(A, M, checked_rcond(rcond), nullspace)


class PseudoInverse(LinearOperator):
    """What `pinv` returns.

    Attributes:
        nullspace: Orthonormal columns that span the null space. None if it is too large to store.
        result: The `Result` of the last vector that was solved for.
    """

    def __init__(self, A: Any, M: Any, rcond: float | None, nullspace: Any) -> None:
        self._problem, self._rcond = Problem(A, None, M, None, "auto", None), rcond
        super().__init__(self._problem.dtype, (self._problem.size,) * 2)
        self.result: Result[Vector] | None = None
        self._null = find_null_space(self._problem, rcond, nullspace)
        self.nullspace = None if self._null is None else _columns(self._null.basis, self.dtype)
        if self._null is None:
            message = "the null space of A is too large to store, so each solve goes without M"
            warnings.warn(message, RuntimeWarning, stacklevel=3)
            self._problem = Problem(A, None, None, None, "auto", None)

    def _matvec(self, b: Vector) -> Vector:
        problem, b = self._problem, checked_rhs(b, self._problem.size)
        if np.iscomplexobj(b) and self.dtype.kind != "c":
            return self._matvec(b.real) + 1j * self._matvec(b.imag)
        tolerance = Tolerance.from_rtol(None, problem.eps, problem.noise)
        if self._null is None:
            self.result = run_minres(problem, b, tolerance, self._rcond, None)
        else:
            self.result = run_deflated(problem, self._null, b, tolerance)
        if not self.result.converged:
            raise NotConverged(f"pinv(A) @ b was not reached: {self.result.reason}")
        return self.result.x

    def _rmatvec(self, b: Vector) -> Vector:
        if self._problem.system.complex_symmetric:
            return self._matvec(b.conj()).conj()
        return -self._matvec(b) if self._problem.skew else self._matvec(b)


def find_null_space(problem: Problem, rcond: float | None, given: Any) -> NullSpace | None:
    """None if it is too large."""
    system = problem.system
    system.iterations_left = _MOST_NULL_VECTORS * default_budget(problem.size)
    rows = None if given is None else _orthonormal_rows(given, problem.size, system.random().dtype)
    # With M this is quick, and settles the matter if rcond drops nothing that is not zero.
    try:
        space = _filled(problem, None, rows)
        if not rcond or space is None or space.is_clear_of(rcond):
            return space
    except (ValueError, NotConverged):
        if not rcond:
            raise
    gap = find_gap(replace(system, preconditioner=None), rcond)
    if gap is None or not gap.is_wide:
        raise NotConverged(Reason.MAXITER if gap is None else Reason.NO_GAP)
    return _filled(problem, gap, rows)


def _filled(problem: Problem, gap: Gap | None, rows: Vector | None) -> NullSpace | None:
    limit = min(_MOST_NULL_VECTORS, _MOST_NULL_BYTES // problem.dtype.itemsize // problem.size)
    near = max(problem.eps**0.25, gap.dropped / gap.kept if gap else 0)
    try:
        space = NullSpace(problem.system, gap)
        if rows is None:
            return space if space.complete(limit) else None
        for vector in rows:
            if (apart := space.adopt(vector)) > near:
                raise ValueError(f"nullspace is not in the null space of A: it is {apart:.1e} off")
        if len(space.basis) > len(rows) or not space.complete(len(rows)):
            raise ValueError("nullspace spans only a part of the null space of A: leave it out")
    except (Unsettled, IndefinitePreconditioner):
        raise NotConverged(f"the search for the null space did not settle. {_CURE_FOR_M}") from None
    return space


def _orthonormal_rows(given: Any, size: int, dtype: Any) -> Vector:
    columns = given.toarray() if scipy.sparse.issparse(given) else np.asarray(given)
    if columns.shape[:1] != (size,) or columns.ndim > 2 or not np.isfinite(columns).all():
        raise ValueError(f"nullspace must be finite, and of shape ({size},) or ({size}, k)")
    columns = columns.reshape(size, -1) * 1.0
    columns = columns / np.maximum(np.linalg.norm(columns, axis=0), np.finfo(float).tiny)
    if np.iscomplexobj(columns) and np.dtype(dtype).kind != "c":
        columns = np.hstack([columns.real, columns.imag])
    return np.asarray((scipy.linalg.orth(columns) if columns.size else columns).T, dtype)


def _columns(basis: Vector, dtype: Any) -> Vector:
    """A real skew-symmetric matrix is worked on as a complex one, but its null space is real."""
    if np.iscomplexobj(basis) and np.dtype(dtype).kind != "c":
        parts = np.vstack([basis.real, basis.imag])
        return np.asarray(np.linalg.svd(parts, full_matrices=False)[2][: len(basis)].T)
    return basis.T.copy()
