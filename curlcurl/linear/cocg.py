"""Conjugate orthogonal conjugate gradients, for A x = b with a complex-symmetric A.

It is CG with the product x^T y in place of conj(x)^T y: H. A. van der Vorst and J. B. M. Melissen,
IEEE Trans. Magn. 26(2), 706-708 (1990). It minimises nothing, and on a singular system it diverges
once it has reached rounding. So it keeps its best iterate, and callers must check that one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..aliases import Array, Comm

# It gives up after so many steps, or so many with no new best, or at such a multiple of the best.
_MOST_STEPS, _PATIENCE, _DIVERGED = 1000, 100, 1e4
_BETWEEN_CHECKPOINTS = 30  # the ratio of their residuals


@dataclass(frozen=True)
class CocgResult:
    """`checkpoint` is an iterate well before x, with the size of its residual."""

    x: Array
    steps: int
    checkpoint: tuple[Array, float]


def cocg(
    comm: Comm,
    product: Callable[[Array], Array],
    precondition: Callable[[Array], Array],
    start: tuple[Array, Array],
    size_of: Callable[[Array, Array], float],
    is_enough: Callable[[Array, float], bool],
) -> CocgResult:
    """From x = 0. `start` is b, and what the real symmetric preconditioner makes of it.

    `size_of` measures such a pair, and `is_enough` judges an iterate by that size.
    """
    residual, direction = start
    x, size = np.zeros_like(residual), size_of(*start)
    best, least, steps, best_step = x, size, 0, 0
    older = newer = x, size
    rho = comm.allreduce(residual @ direction)
    while not is_enough(x, size) and steps < min(_MOST_STEPS, best_step + _PATIENCE):
        image = product(direction)
        if not (rho and (curvature := comm.allreduce(direction @ image))):
            break
        x, residual = x + rho / curvature * direction, residual - rho / curvature * image
        preconditioned, steps = precondition(residual), steps + 1
        if not (size := size_of(residual, preconditioned)) < _DIVERGED * least:
            break
        if size < least:
            best, least, best_step = x, size, steps
        if _BETWEEN_CHECKPOINTS * size < newer[1]:
            older, newer = newer, (x, size)
        last, rho = rho, comm.allreduce(residual @ preconditioned)
        direction = preconditioned + rho / last * direction
    return CocgResult(best, steps, older)
