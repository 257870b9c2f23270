"""The fields and pictures of a magnetostatic run."""

from typing import Any

import firedrake as fd
import numpy as np

from ..physics.problem import Problem
from ..physics.spaces import by_cell
from ..studies.static import Run
from . import plots
from .fields import FieldWriter, sampled
from .folder import OutputFolder
from .raster import Raster, slice_normal


def write_solution(folder: OutputFolder, problem: Problem, run: Run, f: Any, exact: Any) -> None:
    domain, degree = problem.domain, problem.edges.degree
    mesh, solution = domain.mesh, run.solution
    writer = FieldWriter(folder, mesh, max(degree, mesh.coordinates.ufl_element().degree()))
    # Sampled inside the cells first, since a formula may jump or be infinite on their edges.
    inside = fd.VectorFunctionSpace(mesh, "DG", degree)
    numbers = np.zeros(len(domain.cell_markers))
    for group in domain.regions:
        numbers[np.isin(domain.cell_markers, group.markers)] = group.number
    fields = {
        "u": solution.u,
        "B": solution.B,
        "H": solution.H,
        "source": sampled(f, inside),
        "discarded_source": solution.discarded_source,
        "mu": problem.mu.field,
        "region": by_cell(mesh, numbers),
    }
    if exact is not None:
        fields["exact"] = sampled(exact, inside)
    written = writer.write(fields)

    raster = Raster(mesh, writer.coordinates, slice_normal(written["B"]))
    shown = ("source", "discarded_source", "u", "B", "H", "mu")
    images = {name: raster.sample(written[name]) for name in shown}
    if mesh.comm.rank == 0:
        plots.solution_figure(folder.path("fields.png"), images, solution.converged)
        plots.convergence(folder, run.history, run.errors.get("error_refined"), solution.converged)
