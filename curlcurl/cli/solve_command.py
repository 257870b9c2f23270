"""`curlcurl solve`: from a `Case` to its files."""

import logging
from dataclasses import asdict
from pathlib import Path
from typing import Any

import firedrake as fd

from ..case import Case
from ..linear.options import check_options
from ..output.folder import OutputFolder
from ..output.solution_files import SolutionFiles, more_names
from ..output.summary import summarise
from ..studies.cases import completed
from ..studies.run import results_of
from .preparing import load_domain, prepare

log = logging.getLogger(__name__)


def run_case(case: Case, ignore_memory: bool) -> dict[str, Any]:
    comm = fd.COMM_WORLD
    check_options(comm)

    with OutputFolder(Path(case.out), comm, more_names(case)) as folder:
        study = prepare(case, load_domain(case, ignore_memory, overlap=False))
        files = SolutionFiles(folder, case, study)
        run = completed(study, case, files.add)
        solution, V = run.solution, study.problem.edges.V

        log.info("Writing the results")
        results = results_of(solution) | run.errors
        if solution.steps:  # the lines have files of their own
            results["steps"] = [
                {k: v for k, v in s.items() if k != "lines"} for s in solution.steps
            ]
        results |= {"dimension": V.mesh().geometric_dimension, "view": files.finish(run)}
        settings = asdict(case, dict_factory=lambda items: {k.rstrip("_"): v for k, v in items})
        outcome, warnings = run.solved.outcome, list(solution.warnings)
        return folder.commit(summarise("solve", settings, V, outcome, results, warnings))
