"""How small the nonzero eigenvalues of A get, whether or not b touches them.

An eigenvalue that b barely touches hides in a residual that looks like a null vector. A random z
has a part of order one along every eigenvector, so MINRES on A y = A z cannot reach rounding
without finding each eigenvalue that is above it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from .recurrence import minres
from .residuals import resolve
from .system import Residual, System, rounding_error
from .tolerance import ratio

# The pass stops this far above the rounding of A z, part of which is in the null space.
_ABOVE_ROUNDING = 10
# It need not go below this share of |A|, which finds an eigenvalue of 1e-10 |A| 999 times in 1000.
_DEEP_ENOUGH = 1e-13
_INTO_ROUNDING = 1000


@dataclass(frozen=True)
class Sensitivity:
    """Estimates of the norms of A^+ and of its square, each from the M norm to the Euclidean."""

    once: float = 0.0
    twice: float = 0.0

    def __or__(self, other: "Sensitivity") -> "Sensitivity":
        return Sensitivity(max(self.once, other.once), max(self.twice, other.twice))

    @property
    def scaled(self) -> float:
        """The norm of A^+ in the preconditioned system's own norms."""
        return ratio(self.twice, self.once)


class Spectrum:
    """Probes the system once, and only if asked."""

    def __init__(self, system: System) -> None:
        self._system = system

    @property
    def is_wide(self) -> bool:
        """Whether eps times the square of the condition number spoils a third of the digits."""
        system, found = self._system, self.sensitivity
        return found is None or found.scaled * system.operator_norm > system.eps ** (-1 / 3)

    @cached_property
    def sensitivity(self) -> Sensitivity | None:
        """None if the steps ran out, or if the eigenvalues run down to rounding."""
        system = self._system
        start = system.measure(system.random())
        image = system.product(start.lifted)
        noise = resolve(system, rounding_error(system.product, start.lifted, image)).norm
        w = resolve(system, image)
        floor = max(
            _ABOVE_ROUNDING * max(noise, system.eps * system.operator_norm * start.norm),
            _DEEP_ENOUGH * system.operator_norm * ratio(start.norm, system.norm(start.vector)),
        )
        # Single precision has no digits to spare, so there the pass goes on into the rounding.
        deepest = floor if system.eps < 1e-10 else floor / _INTO_ROUNDING
        found, next_look = (Sensitivity() if w.norm <= floor else None), floor
        for phi, seen in _progress(system, w) if w.norm > deepest else ():
            # Below the floor, only an eigenvalue that lowers the residual is known to be real.
            if phi <= next_look:
                found, next_look = seen, phi / 2
            if phi <= deepest:
                break
        return found


def _progress(system: System, w: Residual) -> Iterator[tuple[float, Sensitivity]]:
    """MINRES's residuals, with the Frobenius norms of its directions and of R^-1 so far."""
    once = scaled = square = square_old = 0.0
    overlap: complex = 0.0
    for step in minres(system, w):
        column = step.column
        once = math.hypot(once, system.norm(column.direction))
        # A column of R^-1 follows from the last two, so their products with each other suffice.
        mixed = column.delta * square + column.epsilon * overlap
        new = (mixed * column.delta.conjugate()).real + column.epsilon**2 * square_old
        new += column.epsilon * (column.delta * overlap.conjugate()).real
        square_old, square = square, (1 + abs(new)) / column.gamma**2
        overlap = -mixed.conjugate() / column.gamma
        scaled = math.hypot(scaled, math.sqrt(square))
        if scaled * system.operator_norm * system.eps * _ABOVE_ROUNDING > 1:
            return
        yield step.phi, Sensitivity(once, once * scaled)
