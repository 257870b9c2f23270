"""What a solve returns."""

from dataclasses import dataclass, field

import firedrake as fd

from ..aliases import Json
from ..fem.aliases import Expression
from ..studies.study import StudyResults


@dataclass(frozen=True)
class Solution:
    """The fields and the results of a solve. Trust them only if `converged`.

    Attributes:
        u: The solution of least L2 norm, a Firedrake Function. In a section it is the vector
            potential in UFL, and like all its fields has three components.
        B, H: curl u and curl u / mu, as UFL expressions. In 2D they are scalars.
        discarded_source: The curl-free part of f, which no field can produce, as a Function.
        converged: Whether the estimated error is within the accuracy promised.
        reason: Why the solve ended, as a sentence.
        method: The one that gave the result: "direct", "tree", "multigrid" or "custom".
        error_estimate: Of u against the exact discrete solution, relative.
        norm_u, norm_curl_u, norm_discarded_source: L2 norms.
        discarded_fraction: norm_discarded_source over the L2 norm of f.
        energy, energy_by_region: The integral of H . dB, from the state in which H is zero. For
            a net current in a planar model's open space it has no limit, and is None.
        warnings: What the user should know of this solve.
        coils, circuits, inductance, impedance, forces, fluxes, losses, total_loss, power, probes,
        walls, newton_iterations, error_bars, line_peaks, meshes, steps, time, energy_balance: As in
            summary.json. In a sweep or a transient, all but `steps`, `meshes` and `time` are of
            the last step.
        lines: By name, the lists `point`, `u`, `B` and `H`, and with error bars `B_bar`.
        J, loss_density: With eddy currents, the conductors' current and its loss, in UFL.
        u_imag, B_imag, H_imag, J_imag, fluxes_imag: In a harmonic run, the imaginary parts. Time
            goes as exp(+j omega t), with peak values.

    Where steel saturates, H is a Function that is on the curve at its nodes.
    """

    u: fd.Function
    B: Expression
    H: Expression
    discarded_source: fd.Function
    converged: bool
    reason: str
    method: str
    iterations: int
    error_estimate: float
    norm_u: float
    norm_curl_u: float
    norm_discarded_source: float
    discarded_fraction: float
    energy: float | None
    energy_by_region: dict[str, float]
    warnings: tuple[str, ...]
    probes: list[Json] = field(default_factory=list)
    lines: dict[str, Json] = field(default_factory=dict)
    fluxes: dict[str, float] = field(default_factory=dict)
    coils: dict[str, dict[str, float]] = field(default_factory=dict)
    inductance: Json | None = None
    forces: dict[str, Json] = field(default_factory=dict)
    newton_iterations: int | None = None
    steps: list[Json] = field(default_factory=list)
    u_imag: fd.Function | None = None
    B_imag: Expression | None = None
    H_imag: Expression | None = None
    J: Expression | None = None
    J_imag: Expression | None = None
    loss_density: Expression | None = None
    fluxes_imag: dict[str, float] = field(default_factory=dict)
    impedance: Json | None = None
    losses: dict[str, float] = field(default_factory=dict)
    total_loss: float | None = None
    walls: list[Json] = field(default_factory=list)
    error_bars: Json = field(default_factory=dict)
    line_peaks: dict[str, float] = field(default_factory=dict)
    meshes: list[Json] = field(default_factory=list)
    circuits: dict[str, dict[str, float]] = field(default_factory=dict)
    power: float | None = None
    time: Json | None = None
    energy_balance: Json | None = None


def solution_of(results: StudyResults) -> Solution:
    fields, verdict = results.last.fields, results.verdict
    endless: Json = {"energy": None, "energy_by_region": {}}
    return Solution(
        **fields.named("u", "B", "H", "J"),
        loss_density=fields.loss_density,
        discarded_source=fields.discarded,
        converged=verdict.converged,
        reason=verdict.reason,
        warnings=results.warnings,
        **endless | results.as_json(with_lines=True),
    )
