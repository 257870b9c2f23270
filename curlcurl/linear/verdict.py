"""Whether a solution can be trusted, and what it took to reach."""

import math
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Verdict:
    """Whether a solve reached the answer, and why. It holds no vectors, so it may be kept.

    Attributes:
        reason: Why the solve ended, as a sentence.
        error: An estimate of the relative error against the exact discrete solution.
        iterations, polish_iterations: The steps of the MINRES pass, and those after it.
        options: The PETSc options that were used.
    """

    converged: bool
    reason: str
    method: str
    error: float = math.inf
    iterations: int = 0
    polish_iterations: int = 0
    options: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def failed(self, reason: str) -> "Verdict":
        return replace(self, converged=False, reason=reason)
