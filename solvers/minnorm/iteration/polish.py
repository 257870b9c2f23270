"""The polish: from a guarded MINRES pass to a pseudo-inverse solution with an error estimate."""

import math
from dataclasses import replace

from ..result import Reason
from .answer import Answer
from .guard import Guard, Verdict, run_guarded
from .in_range import close_residual, has_small_residual
from .null_split import NullSplit
from .residuals import resolve, safest_iterate
from .spectrum import Spectrum
from .system import System, Vector
from .tolerance import Tolerance
from .two_solves import solve_in_two

# With a larger estimate not even the leading digit of x is known: it may have exploded.
_MEANINGLESS = 0.1
# A pass that gained this much more than A^+ can has inverted an eigenvalue that is only rounding.
_EXPLODED = 1000


def polish(
    system: System, b: Vector, guard: Guard, tolerance: Tolerance, spectrum: Spectrum
) -> tuple[Answer, Reason]:
    """Finish the pass that `guard` watched, whatever stopped it."""
    answer, reason = judged(system, _best_answer(system, b, guard, tolerance, spectrum), tolerance)
    if reason in (Reason.ROUNDING, Reason.UNDECIDED) and spectrum.is_wide:
        return answer, Reason.ILL_CONDITIONED
    return answer, reason


def judged(system: System, answer: Answer, tolerance: Tolerance) -> tuple[Answer, Reason]:
    if answer.error <= tolerance.accept:
        return answer, Reason.SOLVED
    if not answer.error < _MEANINGLESS:
        answer = replace(answer, error=math.inf)
    if system.iterations_left == 0:
        return answer, Reason.MAXITER
    return answer, Reason.UNDECIDED if math.isinf(answer.error) else Reason.ROUNDING


def _best_answer(
    system: System, b: Vector, guard: Guard, tolerance: Tolerance, spectrum: Spectrum
) -> Answer:
    in_range = None
    if guard.verdict is Verdict.SOLVED or (
        guard.verdict is None and has_small_residual(system, guard)
    ):
        in_range = close_residual(system, b, guard.last.x, guard.last.gain, tolerance)
        if in_range.error <= (tolerance.accept if in_range.at_rounding else tolerance.aim):
            return in_range

    start = safest_iterate(system, b, guard)
    if start.r.norm == 0:
        return in_range or Answer(start.snapshot.x, start.snapshot.x, 0.0, consistent=True)
    best = NullSplit(system, b, start, tolerance).solve(spectrum)
    if best.error <= tolerance.aim or (in_range is None and best.error <= tolerance.accept):
        return best
    if (known := spectrum.sensitivity) is None:
        return best

    def as_consistent(x: Vector, gain: float) -> Answer:
        if gain > _EXPLODED * known.once:
            return best
        # The residual that is left may all belong to the smallest eigenvalue.
        return close_residual(system, b, x, max(gain, known.once), tolerance)

    def better(other: Answer) -> Answer:
        return other if other.error < min(best.error, _MEANINGLESS) else best

    if in_range is not None:
        best = better(as_consistent(in_range.x, guard.last.gain))
    elif best.error > tolerance.accept:
        # If the residual is no null vector, what stopped the pass was a small eigenvalue.
        patient = run_guarded(system, resolve(system, b), tolerance.aim, patient=True).last
        best = better(as_consistent(patient.x, patient.gain))
    if best.error > tolerance.accept and system.preconditioner is None:
        best = better(solve_in_two(system, b, known, tolerance))
    return best
