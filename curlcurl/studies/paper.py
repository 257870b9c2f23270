"""The Maxwell experiment of Liu, Milzarek and Roosta (arXiv:2309.17096).

b = A u_exact + e with e in null(A). MINRES keeps a multiple of e, and MN refinement removes it.
"""

import firedrake as fd
from firedrake.petsc import PETSc

from ..fem import forms
from ..fem.aliases import Expression
from ..fem.assembly import matrix
from ..fem.spaces import edge_space
from ..linear.krylov import Krylov, KspResult, Recorder
from ..linear.verdict import Verdict
from ..physics.forms import paper_field
from ..quantities.norms import NORM_CURL_U, NORM_DISCARDED, NORM_U, PLAIN_ERROR, REFINED_ERROR
from ..quantities.records import Result
from ..timing import stage
from .noise import null_space_noise

_OPTIONS = {"pc_type": "none", "ksp_minres_nutol": 0.1, "ksp_mn_polish": False}
# The exact solution is known here, so a stopping rule alone does not make a result "solved".
_LARGEST_ERROR_OF_A_SOLUTION = 1e-2


class PaperStudy:
    """The experiment on n x n squares. `exact` and `noise` are vectors of unknowns."""

    def __init__(self, n: int, seed: int) -> None:
        with stage("mesh"):
            self.mesh = mesh = fd.UnitSquareMesh(n, n)
            self.edges = edges = edge_space(mesh, 1, "on_boundary")
        with stage("assemble"):
            self._A = matrix(edges, forms.curl_curl(edges.V, 1))
            self.exact = edges.vector(fd.Function(edges.V).interpolate(paper_field(mesh)))
            self.noise = null_space_noise(edges, n, seed)
            self._b = self._A * self.exact + self.noise

    @property
    def source(self) -> Expression:
        """The paper's f = curl curl u + e. The entries of b itself would show the mesh."""
        return fd.curl(fd.curl(paper_field(self.mesh))) + self.edges.function(self.noise)

    def error_of(self, x: PETSc.Vec) -> float:
        return float((x - self.exact).norm() / self.exact.norm())

    @stage("solve")
    def solve(self, record: Recorder) -> tuple[KspResult, Verdict]:
        solved = Krylov(self._A, "", _OPTIONS).solve(self._b, record)
        return solved, _judge(solved, self.error_of(solved.x))

    def results(self, solved: KspResult) -> list[Result]:
        u, left = self.edges.function(solved.x), self._b - self._A * solved.x
        return [
            Result(NORM_U, forms.norm(u, self.mesh)),
            Result(NORM_CURL_U, forms.norm(fd.curl(u), self.mesh)),
            Result(NORM_DISCARDED, forms.norm(self.edges.function(left), self.mesh)),
            Result(PLAIN_ERROR, self.error_of(solved.plain)),
            Result(REFINED_ERROR, self.error_of(solved.x)),
        ]


def _judge(solved: KspResult, error: float) -> Verdict:
    warnings = []
    if solved.refinement is None:
        warnings.append(
            "MN refinement is valid only for MINRES, and was not applied to "
            f"{solved.options['ksp_type']}: minres and refined both hold its plain iterate"
        )
    if "ksp_minres_qlp" in solved.options:
        warnings.append(
            "MINRES-QLP has MINRES's iterates until it detects the null space, and from then on "
            "changes them towards the minimum-norm solution itself. They are refined all the same"
        )
    if (pc := solved.options["pc_type"]) != "none":
        warnings.append(
            f"the preconditioner {pc} changes which solution comes out: the one of least norm in "
            "its own metric, not the Euclidean one that the errors are measured against. "
            "It also changes the units of nutol"
        )
    verdict = solved.verdict("paper", tuple(warnings))
    if verdict.converged and not error <= _LARGEST_ERROR_OF_A_SOLUTION:
        reason = f"{verdict.reason}, but the result is {error:.2g} from the exact solution"
        return verdict.failed(reason)
    return verdict
