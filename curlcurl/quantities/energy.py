"""The magnetic energy."""

from typing import Any

import numpy as np

from ..physics import forms
from ..physics.problem import Problem
from ..physics.quadrature import cell_integrals


def energies(problem: Problem, u: Any) -> tuple[float, dict[str, float]]:
    """In all, and by region. Cells that are in none count as "untagged"."""
    domain, mesh = problem.domain, problem.domain.mesh
    by_cell = cell_integrals(forms.energy_density(u, problem.mu.reluctivity), mesh)
    markers = domain.cell_markers[: len(by_cell)]
    by_region: dict[str, float] = {}
    for label, members in [*((g.label, g.markers) for g in domain.regions), ("untagged", (0,))]:
        inside = np.isin(markers, members)
        if mesh.comm.allreduce(int(inside.sum())):
            energy = mesh.comm.allreduce(float(by_cell[inside].sum()))
            by_region[label] = by_region.get(label, 0.0) + energy
    return mesh.comm.allreduce(float(by_cell.sum())), by_region
