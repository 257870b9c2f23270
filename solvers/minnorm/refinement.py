"""Minimum-norm (MN) refinement: one projection that takes the null part out of a MINRES iterate.

Y. Liu, A. Milzarek and F. Roosta, Obtaining Pseudo-inverse Solutions With MINRES, arXiv:2309.17096.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .iteration.system import Residual, System, Vector


def refine(x: Any, r: Any, Mr: Any = None, *, complex_symmetric: bool = False) -> Vector:
    """The bare formula x - <r, x> / <r, r> r, for any solver's x and its residual r = b - A x.

    It gives the pseudo-inverse solution when x is a least-squares solution from the Krylov space
    of b. Do not apply it to a consistent system, where r is rounding error; r = 0 returns x.

    Args:
        Mr: For a preconditioned solve, M r; M conj(r) if A is complex-symmetric.
        complex_symmetric: Whether A is complex-symmetric rather than Hermitian or skew-Hermitian.
    """
    x, r = np.asarray(x), np.asarray(r)
    lifted = (r.conj() if complex_symmetric else r) if Mr is None else np.asarray(Mr)
    for name, vector in (("x", x), ("r", r), ("Mr", lifted)):
        if vector.size != x.size or vector.shape not in ((x.size,), (x.size, 1)):
            raise ValueError(f"{name} has shape {vector.shape}: expected a vector of size {x.size}")
        if not np.isfinite(vector).all():
            raise ValueError(f"{name} contains NaN or infinity")
    # The formula is free of the scales of r and M r, but their squares can overflow.
    r, lifted = (vector.ravel() / (np.abs(vector).max(initial=0) or 1) for vector in (r, lifted))
    pair = np.dot if complex_symmetric else np.vdot
    return project(x.ravel() * 1.0, r, lifted, pair).reshape(x.shape)


def project(x: Vector, r: Vector, lifted: Vector, pair: Callable[[Vector, Vector], Any]) -> Vector:
    """x - <r, x> / <r, M r> M r, which covers all four refinement theorems of the paper."""
    square = pair(r, lifted).real
    if square <= 0:
        return x.copy()
    return x - (pair(r, x) / square) * lifted


def refine_if_safe(system: System, x: Vector, r: Residual, gain: float) -> Vector:
    """Refine x, unless r is rounding or unconverged range rather than a null vector.

    The null part of an iterate is at most about gain * |r|. A projection that takes more than
    that is cutting into the solution.
    """
    refined = project(x, r.vector, r.lifted, system.pair)
    return refined if system.norm(x - refined) <= 2 * gain * r.norm else x
