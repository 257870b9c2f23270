"""The range-restricted pass: minimise |A (r - A d)| over d in the Krylov space of A r.

The space lies in range(A), so d gains no null part and the pass is not bound by the sqrt(eps) floor
of MINRES on r itself. One run of the MINRES recurrence, started from A r, yields both the
correction d and the null part r - A d.

With R and the directions D of that recurrence, d = D tau leaves |A (r - A d)| equal to
| |A r| e_1 - R^H tau |. R^H has three diagonals, so a second QR factorisation, updated a column at
a time, solves this small least-squares problem with a fixed number of vectors.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .recurrence import Column, columns
from .spectrum import Sensitivity
from .system import Residual, System, Vector


@dataclass(frozen=True)
class Correction:
    d: Vector
    remaining: float  # the recurred |A (r - A d)|
    seen: Sensitivity


def range_pass(system: System, normal: Residual) -> Iterator[Correction]:
    """Ever better corrections for `normal` = A M r, until only a null part of it is left."""
    p = p_old = np.zeros_like(normal.vector)
    best = Correction(p, normal.norm, Sensitivity())
    reflector = reflector_old = np.eye(3)
    rhs = np.array([normal.norm, 0.0])
    c_old = 1.0
    for column, below in _columns_of_adjoint(system, normal):
        top = reflector_old @ np.array([0, 0, column.gamma])
        middle = reflector @ np.array([top[1], top[2], below[0]])
        unitary, triangle = np.linalg.qr([[middle[1]], [middle[2]], [below[1]]], mode="complete")
        if triangle[0, 0] == 0:
            break
        reflector_old, reflector = reflector, unitary.conj().T
        step, *rest = (reflector[:, :2] @ rhs).tolist()
        rhs = np.array(rest)

        direction = column.direction - middle[0].item() * p
        direction -= top[0].item() * p_old
        direction /= triangle[0, 0].item()
        p_old, p = p, direction
        seen = Sensitivity(
            math.hypot(best.seen.once, system.norm(column.direction)),
            math.hypot(best.seen.twice, system.norm(p)),
        )
        stalled = abs(column.c) ** 2 + c_old**2 <= math.sqrt(system.eps)
        singular = seen.scaled * system.operator_norm * math.sqrt(system.eps) > 1
        if stalled or singular or not math.isfinite(seen.twice):
            break
        c_old = abs(column.c)
        best = Correction(best.d + step * p, math.hypot(*np.abs(rhs)), seen)
        yield best


def _columns_of_adjoint(
    system: System, start: Residual
) -> Iterator[tuple[Column, tuple[complex, float]]]:
    """Each column of R with the two entries below its diagonal in R^H, known one step later."""
    previous = None
    for column in columns(system, start):
        if previous is not None:
            yield previous, (column.delta.conjugate(), column.epsilon_next)
        previous = column
    if previous is not None and system.iterations_left > 0:
        yield previous, (0.0, 0.0)
