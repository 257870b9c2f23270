"""`curlcurl solve`: from a `Case` to its files."""

import logging
from dataclasses import asdict
from pathlib import Path
from typing import Any

import firedrake as fd
import numpy as np

from ..case.settings import Case
from ..linear import memory
from ..linear.choice import choose_method
from ..linear.options import check_options
from ..meshes.domain import Domain, build_domain
from ..output import plots
from ..output.fields import FieldWriter
from ..output.folder import OutputFolder
from ..output.raster import Raster, slice_normal
from ..output.summary import summarise
from ..physics import coefficients
from ..physics.spaces import by_cell
from ..quantities.probes import Probes
from ..studies.static import Run, run_problem
from ..timing import Stopwatch

log = logging.getLogger(__name__)

_REPORTED = (
    "method",
    "norm_u",
    "norm_curl_u",
    "norm_discarded_source",
    "discarded_fraction",
    "energy",
    "energy_by_region",
    "error_estimate",
)


def run_case(case: Case, ignore_memory: bool) -> dict[str, Any]:
    comm, clock = fd.COMM_WORLD, Stopwatch()
    check_options(comm)

    def check_size(cell: str, cells: int) -> None:
        dofs = memory.count_dofs(cell, cells, case.degree)
        method = choose_method(case.method, cell, case.degree, dofs, comm.size, "")
        if not ignore_memory:
            memory.require_memory(
                comm, memory.estimate_bytes(cell, dofs, case.degree, method), dofs
            )
        if cells > 100_000:
            log.info("Building a mesh of %s cells", f"{cells:,}")

    with OutputFolder(Path(case.out), comm) as folder:
        with clock.stage("mesh"):
            domain = build_domain(case.mesh, case.refine, case.scale, comm, check_size)
            probes = Probes(domain.mesh, case.probes)
        exact = case.exact and coefficients.vector_field(domain, case.exact, "the exact field")
        problem = case.source, case.mu, case.pec, case.degree, case.method
        run = run_problem(domain, *problem, exact, "", clock)
        solution = run.solution

        log.info("Writing the results")
        with clock.stage("output"):
            _write_fields(folder, domain, run, exact, case.degree)
            results = {key: getattr(solution, key) for key in _REPORTED} | run.errors
            results["probes"] = probes.read({"u": solution.u, "B": solution.B, "H": solution.H})
        V, warnings = solution.u.function_space(), list(solution.warnings)
        summary = summarise("solve", asdict(case), V, run.solved.outcome, results, warnings, clock)
        return folder.commit(summary)


def _write_fields(folder: OutputFolder, domain: Domain, run: Run, exact: Any, degree: int) -> None:
    mesh, solution = domain.mesh, run.solution
    writer = FieldWriter(folder, mesh, degree)
    # Sampled inside the cells first, since a formula may jump or be infinite on their edges.
    inside = fd.VectorFunctionSpace(mesh, "DG", degree)
    numbers = np.zeros(len(domain.cell_markers))
    for group in domain.regions:
        numbers[np.isin(domain.cell_markers, group.markers)] = group.number
    fields = {
        "u": solution.u,
        "B": solution.B,
        "H": solution.H,
        "source": fd.Function(inside).interpolate(run.source),
        "discarded_source": solution.discarded_source,
        "mu": run.mu,
        "region": by_cell(mesh, numbers),
    }
    if exact is not None:
        fields["exact"] = fd.Function(inside).interpolate(exact)
    written = writer.write(fields)

    raster = Raster(mesh, writer.coordinates, slice_normal(written["B"]))
    shown = ("source", "discarded_source", "u", "B", "H", "mu")
    images = {name: raster.sample(written[name]) for name in shown}
    if mesh.comm.rank == 0:
        plots.solution_figure(folder.path("fields.png"), images, solution.converged)
        plots.convergence(folder, run.history, run.errors.get("error_refined"), solution.converged)
