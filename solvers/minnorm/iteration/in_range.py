"""Finishing a system whose right-hand side is in the range: the evidence is a small b - A x."""

import math

from .answer import Answer
from .guard import Guard, Verdict, run_guarded
from .residuals import resolve, safest_iterate
from .system import System, Vector
from .tolerance import Tolerance, ratio

MAX_CYCLES = 8


def has_small_residual(system: System, guard: Guard) -> bool:
    """Whether the pass has come far enough for its system to be taken as consistent."""
    return bool(guard.last.phi <= system.eps**0.25 * guard.start.phi)


def close_residual(
    system: System, b: Vector, x: Vector, gain: float, tolerance: Tolerance
) -> Answer:
    """Iterative refinement of x. Usually the first true residual already certifies it."""
    best = Answer(x, x, math.inf, consistent=True)
    by_correction = math.inf
    for _ in range(MAX_CYCLES):
        residual = b - system.product(x)
        r = resolve(system, residual)
        x_norm = system.size(x)
        error = min(ratio(gain * r.norm, x_norm), by_correction)
        progress = error < best.error / 2
        at_rounding = r.norm <= 10 * system.eps * system.stiffness * system.norm(x)
        if error < best.error:
            best = Answer(x, best.x_minres, error, True, residual, at_rounding)
        done = error <= tolerance.aim or (at_rounding and error <= tolerance.accept)
        if done or not progress or (at_rounding and error > 1) or system.iterations_left == 0:
            break
        restart = run_guarded(system, r, tolerance.aim / 2, base_norm=x_norm, known_gain=gain)
        step = restart.last
        if restart.verdict is Verdict.SINGULAR:
            step = safest_iterate(system, r.vector, restart).snapshot
        gain = max(gain, step.gain)
        x = x + step.x
        # gain * |r| takes all of r for the worst direction; the correction measures what it is.
        by_correction = max(ratio(2 * system.norm(step.x) + gain * step.phi, x_norm), system.eps)
    return best
