"""From a guarded pass to the answer, with or without rcond. SciPy's and PETSc's solves share it."""

import math
from dataclasses import replace

from ..result import Reason
from .answer import Answer
from .guard import Guard, run_guarded
from .in_range import close_residual, has_small_residual
from .polish import judged, polish
from .residuals import resolve
from .spectrum import Spectrum
from .system import System, Vector
from .tolerance import Tolerance
from .truncation import GAP, find_gap, truncated


def is_near_rounding(rcond: float | None, eps: float) -> bool:
    """Whether MINRES may find the eigenvalues below this cut to be zero anyway."""
    return rcond is None or rcond < eps ** (2 / 3)


def finish(
    system: System, b: Vector, guard: Guard, tolerance: Tolerance, rcond: float | None
) -> tuple[Answer, Reason]:
    if is_near_rounding(rcond, system.eps):
        spectrum = Spectrum(system)
        answer, reason = polish(system, b, guard, tolerance, spectrum)
        if not rcond:
            return answer, reason
        known = spectrum.sensitivity
        if known and GAP * rcond * system.operator_norm * known.scaled < 1:
            # The pass itself may have inverted an eigenvalue that is too small for the probe.
            inverted = system.norm(answer.x) > GAP * known.once * guard.start.phi
            if not inverted:
                return answer, reason
    assert rcond is not None
    if (gap := find_gap(system, rcond)) is None:
        return Answer(0 * b, 0 * b, math.inf, consistent=False), Reason.MAXITER
    answer = truncated(system, b, gap, tolerance)
    if not gap.is_wide:
        return replace(answer, error=math.inf), Reason.NO_GAP
    return judged(system, answer, tolerance)


def finish_cut_short(
    system: System, b: Vector, guard: Guard, tolerance: Tolerance, rcond: float | None
) -> tuple[Answer, Reason]:
    """Finish a pass that a loose bound on its residual has ended before the guard would have.

    Such a residual is no null vector, so the polish could make nothing of it. Unless it certifies
    the iterate, a whole pass is run.
    """
    if not rcond and has_small_residual(system, guard):
        answer = close_residual(system, b, guard.last.x, guard.last.gain, tolerance)
        if answer.error <= tolerance.aim:
            return answer, Reason.SOLVED
    if system.iterations_left > guard.last.iteration:
        guard = run_guarded(system, resolve(system, b), tolerance.aim)
    return finish(system, b, guard, tolerance, rcond)
