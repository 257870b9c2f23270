"""Magnetostatics: curl(curl(u) / mu) = f in the L2 sense."""

import logging
import math
from collections.abc import Callable
from typing import Any

import firedrake as fd

from ..errors import InputError
from ..linear.solver import Field, Solver
from ..linear.strategies import Load
from ..physics import forms
from ..physics.problem import Problem
from ..physics.quadrature import cell_integrals
from ..quantities.energy import energies
from ..timing import stage
from .history import History
from .run import Run, common_results, error_against
from .solution import Solution

log = logging.getLogger(__name__)

# Up to here the nutol ratio and the errors are recorded, at two more solves for each step.
_DETAILED_HISTORY_DOFS = 200_000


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
        solved = self._solver.solve(Load(b, b, history))

        with stage("output"):
            errors = {}
            if error_of is not None:
                errors["error_minres"] = error_of(solved.outcome.plain)
                errors["error_refined"] = error_of(solved.outcome.x)
            inputs = {"source": f, "mu": self.problem.mu.field}
            inputs |= {} if exact is None else {"exact": exact}
            return Run(self._solution(solved, f), solved, history.rows, inputs, errors)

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

    def _error_against(self, exact: Any) -> Callable[[Any], float]:
        error_of = error_against(exact, self.problem.domain.mesh)
        return lambda x: error_of(self.problem.edges.function(x))

    def _solution(self, solved: Field, f: Any) -> Solution:
        problem, reluctivity = self.problem, self.problem.mu.reluctivity
        u = problem.edges.function(solved.outcome.x, "u")
        by_cell = cell_integrals(forms.energy_density(fd.curl(u), reluctivity), problem.domain.mesh)
        return Solution(
            H=reluctivity * fd.curl(u),
            **common_results(problem, solved, [u], [f], solved.discarded),
            **energies(problem.domain, by_cell),
        )
