"""Magnetostatics: curl(curl(u) / mu) = f in the L2 sense."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import firedrake as fd

from ..errors import InputError
from ..linear.solver import Field, Solver
from ..physics import forms
from ..physics.problem import Problem
from ..quantities.energy import energies
from ..timing import stage
from .history import History, Row
from .solution import Solution

log = logging.getLogger(__name__)

_LARGE_DISCARD = 0.1
# Up to here the nutol ratio and the errors are recorded, at two more solves for each step.
_DETAILED_HISTORY_DOFS = 200_000


@dataclass(frozen=True)
class Run:
    """A `Solution` with the rest of what the output files hold."""

    solution: Solution
    solved: Field
    history: list[Row]
    errors: dict[str, float]


class StaticStudy:
    """Any number of sources on one problem. `prefix` is that of the PETSc options."""

    def __init__(self, problem: Problem, method: str, prefix: str) -> None:
        self.problem = problem
        self._solver = Solver(problem.edges, problem.mu, method, prefix)

    def change_mu(self, mu: Any) -> None:
        self.problem = self.problem.with_mu(mu)
        self._solver.update(self.problem.mu)

    def solve(self, f: Any, exact: Any = None) -> Run:
        edges, method = self.problem.edges, self.method
        error_of = None if exact is None else self._error_against(exact)
        log.info("Solving for %s unknowns (%s)", f"{edges.V.dim():,}", method)
        b = self._load(f)
        history = History(method == "direct" and edges.V.dim() <= _DETAILED_HISTORY_DOFS, error_of)
        solved = self._solver.solve(b, history)

        with stage("output"):
            errors = {}
            if error_of is not None:
                errors["error_minres"] = error_of(solved.outcome.plain)
                errors["error_refined"] = error_of(solved.outcome.x)
            return Run(self._solution(solved, f), solved, history.rows, errors)

    @property
    def method(self) -> str:
        return self._solver.method

    def check(self, f: Any, exact: Any = None) -> None:
        """Refuse what `solve` would."""
        if exact is not None:
            self._error_against(exact)
        self._load(f)

    @stage("assemble")
    def _load(self, f: Any) -> Any:
        edges = self.problem.edges
        b = edges.vector(fd.assemble(forms.load(edges.V, f)))
        if not math.isfinite(b.norm()):
            raise InputError("the source is not finite: it is NaN or infinite in part of the mesh")
        return b

    @stage("output")
    def _error_against(self, exact: Any) -> Callable[[Any], float]:
        edges, mesh = self.problem.edges, self.problem.domain.mesh
        exact_norm = forms.norm(exact, mesh)
        if not 0 < exact_norm < math.inf:
            raise InputError("the exact field must be finite and not zero")
        return lambda x: forms.norm(edges.function(x) - exact, mesh) / exact_norm

    def _solution(self, solved: Field, f: Any) -> Solution:
        problem, mesh, outcome = self.problem, self.problem.domain.mesh, solved.outcome
        u = problem.edges.function(outcome.x, "u")
        discarded = problem.edges.function(solved.discarded, "discarded_source")
        norm_discarded = forms.norm(discarded, mesh)
        fraction = norm_discarded / (forms.norm(f, mesh) or 1)
        warnings = [*problem.domain.notes, *solved.warnings]
        if fraction > _LARGE_DISCARD and outcome.converged:
            warnings.append(
                f"{fraction:.0%} of the source is curl-free and was discarded. This usually means "
                "a current that does not close: see the field discarded_source"
            )
        energy, by_region = energies(problem, u)
        return Solution(
            u=u,
            B=fd.curl(u),
            H=problem.mu.reluctivity * fd.curl(u),
            discarded_source=discarded,
            converged=outcome.converged,
            reason=outcome.reason,
            method=solved.method,
            iterations=outcome.iterations,
            error_estimate=solved.error,
            norm_u=forms.norm(u, mesh),
            norm_curl_u=forms.norm(fd.curl(u), mesh),
            norm_discarded_source=norm_discarded,
            discarded_fraction=fraction,
            energy=energy,
            energy_by_region=by_region,
            warnings=tuple(warnings),
        )
