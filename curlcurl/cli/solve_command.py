"""`curlcurl solve`: from a `Case` to its files."""

import logging
from dataclasses import asdict
from pathlib import Path
from typing import Any

import firedrake as fd

from ..case import Case
from ..linear.options import check_options
from ..output.folder import OutputFolder
from ..output.solution_files import write_solution
from ..output.summary import summarise
from ..studies.static import StaticStudy
from ..timing import stage
from .preparing import load_domain, prepare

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

    with OutputFolder(Path(case.out), comm) as folder:
        ready = prepare(case, load_domain(case, ignore_memory, overlap=False))
        problem, f, exact = ready.problem, ready.source, ready.exact
        run = StaticStudy(problem, case.method, prefix="").solve(f, exact)
        solution = run.solution

        log.info("Writing the results")
        with stage("output"):
            write_solution(folder, problem, run, f, exact)
            results = {key: getattr(solution, key) for key in _REPORTED} | run.errors
            results["probes"] = ready.probes.read({key: getattr(solution, key) for key in "uBH"})
        V, warnings = problem.edges.V, list(solution.warnings)
        return folder.commit(
            summarise("solve", asdict(case), V, run.solved.outcome, results, warnings)
        )
