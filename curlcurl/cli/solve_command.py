"""`curlcurl solve`: from a `Case` to its files."""

import logging
from dataclasses import asdict
from pathlib import Path

import firedrake as fd

from ..aliases import Json
from ..case import Case
from ..linear.memory import MemoryBudget
from ..linear.options import check_options
from ..output.folder import OutputFolder
from ..output.solution_files import SolutionFiles, more_names
from ..output.summary import summarise
from .preparing import load_domain, prepare
from .report import Rows, result_rows, wall_rows

log = logging.getLogger(__name__)


def run_case(case: Case, ignore_memory: bool) -> tuple[Json, Rows]:
    """Returns the summary that was written, and the results' rows of the closing table."""
    comm = fd.COMM_WORLD
    check_options(comm)

    with OutputFolder(Path(case.out), comm, more_names(case)) as folder:
        study = prepare(case, load_domain(case, MemoryBudget(comm, ignore_memory), overlap=False))
        files, V = SolutionFiles(folder, study.problem), study.problem.edges.V
        results = study.run(files.add)

        log.info("Writing the results")
        dimension, found = V.mesh().geometric_dimension, results.as_json(with_lines=False)
        found |= {"dimension": dimension, "view": files.finish(results)}
        settings = asdict(case, dict_factory=lambda items: {k.rstrip("_"): v for k, v in items})
        summary = summarise("solve", settings, V, results.verdict, found, results.warnings)
        rows = wall_rows(found.get("walls", [])) + result_rows(
            results.measurements, case, dimension
        )
        return folder.commit(summary), rows
