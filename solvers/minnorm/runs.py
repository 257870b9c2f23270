"""One right-hand side of a `Problem`, from its first pass to its `Result`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .inputs.problem import Problem
from .iteration.answer import Answer, could_be_pinv
from .iteration.deflation import NullSpace
from .iteration.finishing import finish, is_near_rounding
from .iteration.guard import Guard
from .iteration.polish import judged
from .iteration.recurrence import Step, minres, next_residual
from .iteration.residuals import resolve
from .iteration.single_pass import Rules, finish_single_pass
from .iteration.system import IndefinitePreconditioner, Vector
from .iteration.tolerance import Tolerance
from .result import Iterate, Reason, Result

Callback = Callable[[Iterate], object]


def run_minres(
    problem: Problem,
    given: Vector,
    tolerance: Tolerance,
    rcond: float | None,
    callback: Callback | None,
) -> Result[Vector]:
    b, system = problem.load(given), problem.system
    is_wanted = is_near_rounding(rcond, system.eps)
    guard = _first_pass(problem, b, tolerance.aim, callback, lambda step, guard: not is_wanted)
    answer, reason = finish(system, b, guard, tolerance, rcond)
    result = _result(problem, answer, reason, guard.last.iteration)
    if not result.converged or not problem.is_preconditioned:
        return replace(result, is_pinv=result.converged)
    if result.consistent:
        return result
    x, left = problem.in_plain_units(result.x, result.null_part)
    is_pinv = could_be_pinv(problem.plain, x, left, tolerance.accept)
    return replace(result, is_pinv=is_pinv, matvecs=problem.matvecs)


def run_deflated(
    problem: Problem, null: NullSpace, given: Vector, tolerance: Tolerance
) -> Result[Vector]:
    b = problem.load(given)
    try:
        answer, steps = null.solve(b, tolerance)
        answer, reason = judged(problem.system, answer, tolerance)
    except IndefinitePreconditioner:
        answer, steps, reason = Answer(0 * b, 0 * b, math.inf, False), 0, Reason.BREAKDOWN
    return replace(_result(problem, answer, reason, steps), is_pinv=reason.is_success)


def run_one_pass(
    problem: Problem,
    given: Vector,
    nutol: float,
    normal_rtol: float,
    noise_norm: float,
    callback: Callback | None,
) -> Result[Vector]:
    b = problem.load(given)
    rules = Rules(nutol / problem.operator_unit, 0.0, noise_norm / problem.residual_unit)

    def previous_iterate_meets_rules(step: Step, guard: Guard) -> bool:
        nonlocal rules
        phi, normal_norm = guard.last.phi, guard.last.phi * step.column.slope
        if guard.last.iteration == 0:
            rules = Rules(rules.nutol, normal_rtol * normal_norm, rules.atol)
        return rules.met(phi, normal_norm, guard.start.phi)

    guard = _first_pass(problem, b, 0.0, callback, previous_iterate_meets_rules)
    answer, reason = finish_single_pass(problem.system, b, guard, rules)
    return replace(_result(problem, answer, reason, guard.last.iteration), polish_iterations=0)


def _first_pass(
    problem: Problem,
    rhs: Vector,
    rtol: float,
    callback: Callback | None,
    stop: Callable[[Step, Guard], bool],
) -> Guard:
    system = problem.system
    b = resolve(system, rhs)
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


def _result(problem: Problem, answer: Answer, reason: Reason, steps: int) -> Result[Vector]:
    null_part, share = problem.null_part(answer.x, answer.residual)
    return Result(
        x=problem.expand(answer.x),
        x_minres=problem.expand(answer.x_minres),
        null_part=null_part,
        converged=reason.is_success,
        consistent=answer.is_consistent(share, problem.system.eps),
        reason=reason,
        error_estimate=answer.error,
        iterations=steps,
        polish_iterations=problem.budget - problem.system.iterations_left - steps,
        matvecs=problem.matvecs,
    )


def stacked(results: Sequence[Result[Vector]]) -> Result[Vector]:
    """One result for all the columns of b: their worst verdict, and their sums of steps."""
    worst = max(results, key=lambda each: (not each.converged, each.error_estimate))
    verdicts = {each.is_pinv for each in results}
    return Result(
        x=np.hstack([each.x for each in results]),
        x_minres=np.hstack([each.x_minres for each in results]),
        null_part=np.hstack([each.null_part for each in results]),
        converged=worst.converged,
        consistent=all(each.consistent for each in results),
        reason=worst.reason,
        error_estimate=max(each.error_estimate for each in results),
        iterations=sum(each.iterations for each in results),
        polish_iterations=sum(each.polish_iterations for each in results),
        matvecs=results[-1].matvecs,
        is_pinv=next(verdict for verdict in (False, None, True) if verdict in verdicts),
    )
