"""The magnetic energy."""

from typing import Any

from ..physics import forms
from ..physics.problem import Problem
from ..physics.quadrature import cell_integrals
from .regions import by_region


def energies(problem: Problem, u: Any) -> tuple[float, dict[str, float]]:
    """In all, and by region."""
    domain = problem.domain
    by_cell = cell_integrals(forms.energy_density(u, problem.mu.reluctivity), domain.mesh)
    return domain.mesh.comm.allreduce(float(by_cell.sum())), by_region(domain, by_cell)
