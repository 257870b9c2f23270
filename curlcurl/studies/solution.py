"""What a solve returns."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Solution:
    """Trust the fields only if `converged`.

    Attributes:
        u: The solution of least L2 norm, a Firedrake Function.
        B, H: curl u and curl u / mu, as UFL expressions. In 2D they are scalars.
        discarded_source: The curl-free part of f, which no field can produce, as a Function.
        converged: Whether the estimated error is within the accuracy promised.
        reason: Why the solve ended, as a sentence.
        method: The one that gave the result: "direct", "tree", "multigrid" or "custom".
        error_estimate: Of u against the exact discrete solution, relative.
        norm_u, norm_curl_u, norm_discarded_source: L2 norms.
        discarded_fraction: norm_discarded_source over the L2 norm of f.
        energy, energy_by_region: The integral of B . H / 2.
        warnings: What the user should know of this solve.
    """

    u: Any
    B: Any
    H: Any
    discarded_source: Any
    converged: bool
    reason: str
    method: str
    iterations: int
    error_estimate: float
    norm_u: float
    norm_curl_u: float
    norm_discarded_source: float
    discarded_fraction: float
    energy: float
    energy_by_region: dict[str, float]
    warnings: tuple[str, ...]
