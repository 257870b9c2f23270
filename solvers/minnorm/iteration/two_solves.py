"""An inconsistent system that is too ill-conditioned for the range-restricted pass.

That pass works with the square of A. Here A y = A b gives the null part n = b - y, and A x = y the
solution. Both are consistent, so they reach small eigenvalues, at the price of two whole solves.
"""

from ..refinement import project
from .answer import Answer
from .guard import run_guarded
from .in_range import MAX_CYCLES, close_residual
from .residuals import resolve
from .spectrum import Sensitivity
from .system import Residual, System, Vector, rounding_error
from .tolerance import Tolerance, ratio

# A pass stops this far above the rounding in its right-hand side, which is partly null.
_ABOVE_ROUNDING = 4
# A single sample of rounding, and a norm seen in a Krylov space, are low by up to this factor.
_UNDERESTIMATE = 3


def solve_in_two(system: System, b: Vector, known: Sensitivity, tolerance: Tolerance) -> Answer:
    n, reached = resolve(system, b), 0 * b
    b_norm = n.norm
    normal, noise = _image(system, n)
    for _ in range(MAX_CYCLES):
        if normal.norm <= _ABOVE_ROUNDING * noise:
            break
        y = run_guarded(system, normal, 0.0, floor=_ABOVE_ROUNDING * noise, patient=True).last.x
        purer = resolve(system, n.vector - _as_residual(system, y))
        image, its_noise = _image(system, purer)
        if not image.norm < normal.norm / 2:
            break
        n, normal, noise, reached = purer, image, its_noise, reached + _as_residual(system, y)

    w = resolve(system, reached)
    # The first solve's rounding has left a null part in y.
    floor = _ABOVE_ROUNDING * known.once * system.eps * system.operator_norm * b_norm
    plain = run_guarded(system, w, tolerance.aim, floor=floor, patient=True).last
    closed = close_residual(system, reached, plain.x, max(plain.gain, known.once), tolerance)
    x = project(closed.x, n.vector, n.lifted, system.pair)
    # What is left of the range in n is missing from x, and tilts the projection.
    left = _UNDERESTIMATE * max(normal.norm, noise)
    missing = ratio(known.twice * left, system.size(x)) + ratio(known.scaled * left, n.norm)
    return Answer(x, plain.x, closed.error + missing, consistent=False)


def _image(system: System, n: Residual) -> tuple[Residual, float]:
    """A n, and its rounding."""
    image = system.product(n.lifted)
    sample = system.norm(rounding_error(system.product, n.lifted, image))
    return resolve(system, image), max(sample, system.eps * system.operator_norm * n.norm / 2)


def _as_residual(system: System, y: Vector) -> Vector:
    """The inverse of `lift`, which is why this route is not for a preconditioned system."""
    return y.conj() if system.complex_symmetric else y
