"""What a solve returns."""

from dataclasses import dataclass, field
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
        energy, energy_by_region: The integral of H . dB, from the state in which H is zero.
        warnings: What the user should know of this solve.
        coils, inductance, impedance, forces, fluxes, losses, probes, newton_iterations, steps:
            As in summary.json. In a sweep, all but `steps` are of the last step.
        lines: By name, the lists `point`, `u`, `B` and `H`.
        J, loss_density: In a harmonic run, the eddy current and its mean loss, in UFL.
        u_imag, B_imag, H_imag, J_imag, fluxes_imag: In a harmonic run, the imaginary parts. Time
            goes as exp(+j omega t), with peak values.

    Where steel saturates, H is a Function that is on the curve at its nodes.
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
    probes: list[dict[str, Any]] = field(default_factory=list)
    lines: dict[str, dict[str, Any]] = field(default_factory=dict)
    fluxes: dict[str, float] = field(default_factory=dict)
    coils: dict[str, dict[str, float]] = field(default_factory=dict)
    inductance: dict[str, Any] | None = None
    forces: dict[str, dict[str, Any]] = field(default_factory=dict)
    newton_iterations: int | None = None
    steps: list[dict[str, Any]] = field(default_factory=list)
    u_imag: Any = None
    B_imag: Any = None
    H_imag: Any = None
    J: Any = None
    J_imag: Any = None
    loss_density: Any = None
    fluxes_imag: dict[str, float] = field(default_factory=dict)
    impedance: dict[str, Any] | None = None
    losses: dict[str, float] = field(default_factory=dict)
