"""The Maxwell experiment of Liu, Milzarek and Roosta (arXiv:2309.17096).

b = A u_exact + e with e in null(A). MINRES keeps a multiple of e, and MN refinement removes it.
"""

from dataclasses import replace
from typing import Any

import firedrake as fd

from ..linear.assembly import matrix
from ..linear.krylov import Krylov, Outcome, Recorder
from ..physics import forms
from ..physics.spaces import edge_space
from ..timing import stage
from .noise import null_space_noise

_OPTIONS = {"pc_type": "none", "ksp_minres_nutol": 0.1, "ksp_mn_polish": False}
# The exact solution is known here, so a stopping rule alone does not make a result "solved".
_LARGEST_ERROR_OF_A_SOLUTION = 1e-2


class PaperStudy:
    """On the unit square in n x n squares. `exact` and `noise` are vectors of unknowns."""

    def __init__(self, n: int, seed: int) -> None:
        with stage("mesh"):
            self.mesh = mesh = fd.UnitSquareMesh(n, n)
            self.edges = edges = edge_space(mesh, 1, "on_boundary")
        with stage("assemble"):
            self._A = matrix(edges, forms.curl_curl(edges.V, 1))
            self.exact = edges.vector(fd.Function(edges.V).interpolate(forms.paper_field(mesh)))
            self.noise = null_space_noise(edges, n, seed)
            self._b = self._A * self.exact + self.noise

    @property
    def source(self) -> Any:
        """The paper's f = curl curl u + e. The entries of b itself would show the mesh."""
        return fd.curl(fd.curl(forms.paper_field(self.mesh))) + self.edges.function(self.noise)

    def error_of(self, x: Any) -> float:
        return float((x - self.exact).norm() / self.exact.norm())

    @stage("solve")
    def solve(self, record: Recorder) -> tuple[Outcome, list[str]]:
        """How the solve ended, and the warnings."""
        outcome = Krylov(self._A, "", _OPTIONS).solve(self._b, record)
        return _judge(outcome, self.error_of(outcome.x))

    def results(self, outcome: Outcome) -> dict[str, float]:
        u, left = self.edges.function(outcome.x), self._b - self._A * outcome.x
        return {
            "norm_u": forms.norm(u, self.mesh),
            "norm_curl_u": forms.norm(fd.curl(u), self.mesh),
            "norm_discarded_source": forms.norm(self.edges.function(left), self.mesh),
            "error_minres": self.error_of(outcome.plain),
            "error_refined": self.error_of(outcome.x),
        }


def _judge(outcome: Outcome, error: float) -> tuple[Outcome, list[str]]:
    warnings = []
    if outcome.refinement is None:
        warnings.append(
            "MN refinement is valid only for MINRES, and was not applied to "
            f"{outcome.options['ksp_type']}: minres and refined both hold its plain iterate"
        )
    if "ksp_minres_qlp" in outcome.options:
        warnings.append(
            "MINRES-QLP has MINRES's iterates until it detects the null space, and from then on "
            "changes them towards the minimum-norm solution itself. They are refined all the same"
        )
    if (pc := outcome.options["pc_type"]) != "none":
        warnings.append(
            f"the preconditioner {pc} changes which solution comes out: the one of least norm in "
            "its own metric, not the Euclidean one that the errors are measured against. "
            "It also changes the units of nutol"
        )
    if outcome.converged and not error <= _LARGEST_ERROR_OF_A_SOLUTION:
        reason = f"{outcome.reason}, but the result is {error:.2g} from the exact solution"
        outcome = replace(outcome, converged=False, reason=reason)
    return outcome, warnings
