"""The polish: from a guarded MINRES pass to a pseudo-inverse solution with an error estimate."""

import math

from ..result import Reason
from .answer import Answer
from .guard import Guard, Verdict, run_guarded
from .in_range import close_residual
from .null_split import NullSplit
from .residuals import resolve, safest_iterate
from .system import System, Vector
from .tolerance import Tolerance

# With a larger estimate not even the leading digit of x is known: it may have exploded.
_MEANINGLESS = 0.1


def polish(system: System, b: Vector, guard: Guard, tolerance: Tolerance) -> tuple[Answer, Reason]:
    """Finish the pass that `guard` watched, whatever stopped it."""
    answer = _best_answer(system, b, guard, tolerance)
    if answer.error <= tolerance.accept:
        return answer, Reason.SOLVED
    if system.iterations_left == 0:
        return answer, Reason.MAXITER
    return answer, Reason.UNDECIDED if math.isinf(answer.error) else Reason.ROUNDING


def _best_answer(system: System, b: Vector, guard: Guard, tolerance: Tolerance) -> Answer:
    def as_consistent(watched: Guard) -> Answer:
        x, gain = watched.last.x, watched.last.gain
        return close_residual(system, b, x, gain, tolerance)

    in_range = None
    small_residual = guard.last.phi <= system.eps**0.25 * guard.start.phi
    if guard.verdict is Verdict.SOLVED or (guard.verdict is None and small_residual):
        in_range = as_consistent(guard)
        if in_range.error <= (tolerance.accept if in_range.at_rounding else tolerance.aim):
            return in_range

    start = safest_iterate(system, b, guard)
    if start.r.norm == 0:
        return in_range or Answer(start.snapshot.x, start.snapshot.x, 0.0, consistent=True)
    split = NullSplit(system, b, start, tolerance).solve()

    if math.isinf(split.error) and in_range is None and system.iterations_left > 0:
        # The residual is no null vector, so what stopped the pass was a small eigenvalue.
        patient = run_guarded(system, resolve(system, b), tolerance.aim, patient=True)
        in_range = as_consistent(patient)
    if in_range is not None and in_range.error < min(split.error, _MEANINGLESS):
        return in_range
    return split
