"""Minimum-norm least-squares solutions of A x = b, for NumPy and SciPy.

A is Hermitian, skew-Hermitian or complex-symmetric, and may be singular. The methods are
Algorithms 1 to 3 of Y. Liu, A. Milzarek and F. Roosta, Obtaining Pseudo-inverse Solutions With
MINRES, arXiv:2309.17096.
"""

import math
from collections.abc import Callable
from typing import Any

from .inputs.problem import Problem
from .iteration.answer import Answer
from .iteration.guard import Guard
from .iteration.polish import polish
from .iteration.recurrence import Step, minres, next_residual
from .iteration.residuals import resolve
from .iteration.single_pass import Rules, finish_single_pass
from .iteration.system import Vector
from .iteration.tolerance import Tolerance
from .result import Iterate, Reason, Result

Callback = Callable[[Iterate], object]


def solve(
    A: Any,
    b: Any,
    M: Any = None,
    S: Any = None,
    symmetry: str = "auto",
    rtol: float | None = None,
    maxiter: int | None = None,
    callback: Callback | None = None,
) -> Result[Vector]:
    """Compute pinv(A) @ b by guarded MINRES, MN refinement and a polish.

    Args:
        A: A square array, sparse matrix, sparse array or LinearOperator.
        b: Of shape (n,) or (n, 1). The result's vectors have the same shape.
        M: A Hermitian positive semi-definite preconditioner, near the inverse of A. It changes
            the answer to a singular system: with M = S S^H, to S pinv(S^H A S) S^H b.
        S: An n x m sub-preconditioner, instead of M. The iteration has vectors of size m.
        symmetry: "auto", "hermitian", "skew-hermitian" or "complex-symmetric". It is checked.
        rtol: The bound on the estimated relative error of x. The default works towards 1e-10 and
            accepts 1e-6 where rounding allows no better (single precision: 1e-5 and 1e-2).
        maxiter: The limit on all steps, the polish's included. Default: max(20 n, 50000).
        callback: Called with an `Iterate` after each step of the MINRES pass.

    Raises:
        ValueError: For wrong shapes, NaN or infinity, a lack of symmetry, or an indefinite M.
    """
    problem = Problem(A, b, M, S, symmetry, maxiter)
    system = problem.system
    tolerance = Tolerance.from_rtol(rtol, system.eps)
    budget = system.iterations_left
    guard = _first_pass(problem, tolerance.aim, callback, lambda step, guard: False)
    answer, reason = polish(system, problem.b, guard, tolerance)
    return _result(problem, guard, answer, reason, budget - system.iterations_left)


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
    for name, value in (("nutol", nutol), ("normal_rtol", normal_rtol), ("noise_norm", noise_norm)):
        if not (math.isfinite(value) and value >= 0):
            raise ValueError(f"{name} must be finite and not negative, not {value}")
    problem = Problem(A, b, M, S, symmetry, maxiter)
    rules = Rules(nutol / problem.operator_unit, 0.0, noise_norm / problem.residual_unit)

    def previous_iterate_meets_rules(step: Step, guard: Guard) -> bool:
        nonlocal rules
        phi, normal_norm = guard.last.phi, guard.last.phi * step.column.slope
        if guard.last.iteration == 0:
            rules = Rules(rules.nutol, normal_rtol * normal_norm, rules.atol)
        return rules.met(phi, normal_norm, guard.start.phi)

    guard = _first_pass(problem, 0.0, callback, previous_iterate_meets_rules)
    answer, reason = finish_single_pass(problem.system, problem.b, guard, rules)
    return _result(problem, guard, answer, reason, guard.last.iteration)


def _first_pass(
    problem: Problem, rtol: float, callback: Callback | None, stop: Callable[[Step, Guard], bool]
) -> Guard:
    system = problem.system
    b = resolve(system, problem.b)
    guard = Guard(system, b.vector, b.norm, rtol)
    r = b.vector
    for step in minres(system, b):
        if stop(step, guard):
            break
        verdict = guard.observe(step.x, step.phi, step.length)
        if callback is not None:
            r = next_residual(r, step)
            phi = step.phi * problem.residual_unit
            callback(Iterate(guard.last.iteration, phi, step.x, r, system, problem.expand))
        if verdict:
            break
    return guard


def _result(
    problem: Problem, guard: Guard, answer: Answer, reason: Reason, steps: int
) -> Result[Vector]:
    null_part, share = problem.null_part(answer.x, answer.residual)
    return Result(
        x=problem.expand(answer.x),
        x_minres=problem.expand(answer.x_minres),
        null_part=null_part,
        converged=reason.is_success,
        consistent=answer.is_consistent(share, problem.system.eps),
        reason=reason,
        error_estimate=answer.error,
        iterations=guard.last.iteration,
        polish_iterations=steps - guard.last.iteration,
        matvecs=problem.matvecs,
    )
