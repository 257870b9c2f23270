"""Minimum-norm least-squares solutions of A x = b, for NumPy and SciPy.

A is Hermitian, skew-Hermitian or complex-symmetric, and may be singular. The methods are
Algorithms 1 to 3 of Y. Liu, A. Milzarek and F. Roosta, Obtaining Pseudo-inverse Solutions With
MINRES, arXiv:2309.17096.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any

from .inputs.problem import Problem
from .iteration.system import Vector
from .iteration.tolerance import Tolerance, checked_rcond
from .pseudo_inverse import find_null_space
from .result import Reason, Result
from .runs import Callback, run_deflated, run_minres, run_one_pass, stacked

_NO_ABSOLUTE = "use rtol, which bounds the relative error of x and not a residual"
_INSTEAD = {
    "tol": _NO_ABSOLUTE,
    "atol": _NO_ABSOLUTE,
    "x0": "a guess would keep its null part unseen. Solve for b - A @ x0 if you mean to keep it",
    "shift": "give A - shift * I as A",
    "damp": "use scipy.sparse.linalg.lsmr for damping, or rcond to drop small singular values",
    "show": "use callback, and the result's attributes",
    "check": "the symmetry is always checked",
}


def solve(
    A: Any,
    b: Any,
    M: Any = None,
    S: Any = None,
    symmetry: str = "auto",
    rtol: float | None = None,
    maxiter: int | None = None,
    callback: Callback | None = None,
    *,
    rcond: float | None = None,
    nullspace: Any = None,
    **others: Any,
) -> Result[Vector]:
    """Compute pinv(A) @ b by guarded MINRES, MN refinement and a polish.

    A failure to converge is also a RuntimeWarning, unless your own `maxiter` ended the solve.

    Args:
        A: A square array, sparse matrix, sparse array or LinearOperator.
        b: Of shape (n,) or (n, k). The result's vectors have the same shape.
        M: A Hermitian positive semi-definite preconditioner, near the inverse of A. It changes
            the answer to a singular system: with M = S S^H, to S pinv(S^H A S) S^H b.
        S: An n x m sub-preconditioner, instead of M. The iteration has vectors of size m.
        symmetry: "auto", "hermitian", "skew-hermitian" or "complex-symmetric". It is checked.
        rtol: The bound on the estimated relative error of x. The default works towards 1e-10 and
            accepts 1e-6 where rounding allows no better (single precision: 1e-5 and 1e-2).
        maxiter: The limit on all steps, the polish's included. Default: max(20 n, 50000).
        callback: Called with an `Iterate` after each step of the MINRES pass.
        rcond: Singular values up to this share of the largest count as zero. With M or S they are
            those of S^H A S, unless `nullspace` is given.
        nullspace: Columns that span the null space of A. Then M changes only the speed.

    Raises:
        ValueError: For wrong shapes, NaN or infinity, a lack of symmetry, or an indefinite M.
        NotConverged: If `nullspace` could not be checked.
    """
    _refuse(others)
    if nullspace is not None and (S is not None or callback is not None):
        raise ValueError("nullspace goes with neither S nor a callback")
    problem, rcond = Problem(A, b, M, S, symmetry, maxiter), checked_rcond(rcond)
    tolerance = Tolerance.from_rtol(rtol, problem.eps, problem.noise)
    if nullspace is None:
        return _each_column(
            problem, maxiter, lambda b: run_minres(problem, b, tolerance, rcond, callback)
        )
    null = find_null_space(problem, rcond, nullspace)
    assert null is not None
    return _each_column(problem, maxiter, lambda b: run_deflated(problem, null, b, tolerance))


def one_pass(
    A: Any,
    b: Any,
    M: Any = None,
    S: Any = None,
    symmetry: str = "auto",
    *,
    nutol: float = 0.0,
    normal_rtol: float = 0.0,
    noise_norm: float = 0.0,
    maxiter: int | None = None,
    callback: Callback | None = None,
    **others: Any,
) -> Result[Vector]:
    """The paper's method as it stands: one MINRES pass and one refinement, with no polish.

    Stopping early regularises an ill-posed problem. The pass ends at the first rule that holds,
    or at the guard's best iterate. `converged` says that one of these happened, and not how
    accurate x is. With M or S the rules are those of the preconditioned system. The other
    arguments are as for `solve`.

    Args:
        nutol: Stop at |A r| <= nutol |A x|. It has the units of A.
        normal_rtol: Stop at |A r| <= normal_rtol |A b|.
        noise_norm: Stop at |r| <= noise_norm: the discrepancy principle.
    """
    _refuse(others)
    for name, value in (("nutol", nutol), ("normal_rtol", normal_rtol), ("noise_norm", noise_norm)):
        if not (math.isfinite(value) and value >= 0):
            raise ValueError(f"{name} must be finite and not negative, not {value}")
    problem = Problem(A, b, M, S, symmetry, maxiter)
    rules = nutol, normal_rtol, noise_norm
    return _each_column(problem, maxiter, lambda b: run_one_pass(problem, b, *rules, callback))


def _refuse(keywords: dict[str, Any]) -> None:
    for name in keywords:
        advice = f": {_INSTEAD[name]}" if name in _INSTEAD else ""
        raise TypeError(f"minnorm has no argument {name!r}{advice}")


def _each_column(
    problem: Problem, maxiter: int | None, run: Callable[[Vector], Result[Vector]]
) -> Result[Vector]:
    b = problem.given
    result = run(b) if b.ndim == 1 else stacked([run(column[:, None]) for column in b.T])
    if not result.converged and not (maxiter is not None and result.reason is Reason.MAXITER):
        warnings.warn(f"minnorm did not converge: {result.reason}", RuntimeWarning, stacklevel=3)
    return result
