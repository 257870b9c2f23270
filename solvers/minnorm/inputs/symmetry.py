"""Which of the three symmetries an operator has, from two products with random vectors."""

import math
from collections.abc import Callable
from typing import Any

from ..iteration.system import Vector
from ..iteration.tolerance import ratio

HERMITIAN, SKEW_HERMITIAN, COMPLEX_SYMMETRIC = "hermitian", "skew-hermitian", "complex-symmetric"
SYMMETRIES = (HERMITIAN, SKEW_HERMITIAN, COMPLEX_SYMMETRIC)


def asymmetries(
    u: Vector, v: Vector, image_u: Vector, image_v: Vector, dot: Callable[[Vector, Vector], Any]
) -> dict[str, float]:
    """The relative departure from each symmetry, for u and v with entries of order one."""
    scale = math.sqrt(dot(image_u, image_u).real) + math.sqrt(dot(image_v, image_v).real)
    forward, backward = dot(u, image_v), dot(image_u, v)
    return {
        HERMITIAN: ratio(abs(forward - backward), scale),
        SKEW_HERMITIAN: ratio(abs(forward + backward), scale),
        COMPLEX_SYMMETRIC: ratio(abs(dot(u.conj(), image_v) - dot(image_u.conj(), v)), scale),
    }


def choose(measured: dict[str, float], allowed: tuple[str, ...], eps: float, name: str) -> str:
    """The first allowed symmetry that holds up to rounding, with room for inner solves."""
    for symmetry in allowed:
        if measured[symmetry] <= eps ** (2 / 3):
            return symmetry
    wanted = " or ".join(allowed).replace(HERMITIAN, "Hermitian")
    nearest = min(measured[symmetry] for symmetry in allowed)
    raise ValueError(
        f"{name} is not {wanted} (relative asymmetry {nearest:.1e}), and MINRES needs symmetry"
    )
