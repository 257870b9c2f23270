"""Which of the three symmetries an operator has, from two products with random vectors."""

import math
from collections.abc import Callable
from typing import Any

from ..iteration.system import Product, Vector
from ..iteration.tolerance import ratio

Dot = Callable[[Vector, Vector], Any]

HERMITIAN, SKEW_HERMITIAN, COMPLEX_SYMMETRIC = "hermitian", "skew-hermitian", "complex-symmetric"
SYMMETRIES = (HERMITIAN, SKEW_HERMITIAN, COMPLEX_SYMMETRIC)
# Of two single samples, one can be this many times the other.
_SCATTER = 10
_NOISIEST, _NEARLY = 1e-4, 1e-3


def _asymmetries(
    u: Vector, v: Vector, image_u: Vector, image_v: Vector, dot: Dot
) -> dict[str, float]:
    """The relative departure from each symmetry, for u and v with entries of order one."""
    scale = math.sqrt(dot(image_u, image_u).real) + math.sqrt(dot(image_v, image_v).real)
    forward, backward = dot(u, image_v), dot(image_u, v)
    return {
        HERMITIAN: ratio(abs(forward - backward), scale),
        SKEW_HERMITIAN: ratio(abs(forward + backward), scale),
        COMPLEX_SYMMETRIC: ratio(abs(dot(u.conj(), image_v) - dot(image_u.conj(), v)), scale),
    }


def examine(
    product: Product,
    u: Vector,
    v: Vector,
    dot: Dot,
    allowed: tuple[str, ...],
    eps: float,
    name: str,
) -> tuple[str, Vector, float]:
    """The first allowed symmetry that holds, the product with u, and the product's own noise.

    An operator with an iteration inside is only as symmetric as it is linear. The noise is zero
    for one that is symmetric up to rounding.
    """
    image_u, image_v = product(u), product(v)
    size = math.sqrt(dot(image_u, image_u).real)
    if not math.isfinite(size):
        raise ValueError(f"{name} contains NaN or infinity")
    measured = _asymmetries(u, v, image_u, image_v, dot)
    symmetry = next((each for each in allowed if measured[each] <= eps ** (2 / 3)), None)
    if symmetry is not None:
        return symmetry, image_u, 0.0
    symmetry = min(allowed, key=measured.__getitem__)
    stray = product(u + v) - image_u - image_v
    noise = ratio(math.sqrt(dot(stray, stray).real), size)
    if measured[symmetry] <= _SCATTER * noise <= _SCATTER * _NOISIEST:
        return symmetry, image_u, noise

    wanted = " or ".join(allowed).replace(HERMITIAN, "Hermitian")
    cure = "For a matrix that has no symmetry, use scipy.sparse.linalg.lsmr"
    if measured[symmetry] <= _SCATTER * noise:
        cure = "It is not even linear: tighten the tolerance of the iteration inside it"
    elif measured[symmetry] < _NEARLY:
        mean = {HERMITIAN: "+ X.conj().T", SKEW_HERMITIAN: "- X.conj().T"}.get(symmetry, "+ X.T")
        cure = f"If that is only rounding, replace it, X, by (X {mean}) / 2"
    elif name == "M":
        cure = "A multigrid must smooth alike before and after, and an ILU must be a Cholesky"
    raise ValueError(
        f"{name} is not {wanted} (relative asymmetry {measured[symmetry]:.1e}), "
        f"and MINRES needs symmetry. {cure}"
    )
