"""`curlcurl solve`: from a `Case` to its files."""

import logging
from dataclasses import asdict
from pathlib import Path
from typing import Any

import firedrake as fd

from ..case import Case
from ..linear import memory
from ..linear.choice import choose_method
from ..linear.options import check_options
from ..meshes.loading import build_domain
from ..output.folder import OutputFolder
from ..output.solution_files import write_solution
from ..output.summary import summarise
from ..physics.coefficients import source_field, vector_field
from ..physics.problem import build_problem
from ..quantities.probes import Probes
from ..studies.static import StaticStudy
from ..timing import stage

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
    comm = fd.COMM_WORLD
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
        domain = build_domain(
            case.mesh, comm, refine=case.refine, scale=case.scale, overlap=False, check=check_size
        )
        with stage("mesh"):
            probes = Probes(domain.mesh, case.probes)
            exact = case.exact and vector_field(domain, case.exact, "the exact field")
            f = source_field(domain, case.source)
        problem = build_problem(domain, case.mu, case.pec, case.degree)
        run = StaticStudy(problem, case.method, prefix="").solve(f, exact)
        solution = run.solution

        log.info("Writing the results")
        with stage("output"):
            write_solution(folder, problem, run, f, exact)
            results = {key: getattr(solution, key) for key in _REPORTED} | run.errors
            results["probes"] = probes.read({"u": solution.u, "B": solution.B, "H": solution.H})
        V, warnings = problem.edges.V, list(solution.warnings)
        return folder.commit(
            summarise("solve", asdict(case), V, run.solved.outcome, results, warnings)
        )
