"""`curlcurl solve`: from a `Case` to its files."""

import logging
from contextlib import ExitStack

import firedrake as fd

from ..aliases import Json
from ..case import Case
from ..linear.memory import MemoryBudget
from ..linear.options import check_options
from ..runs.files import Files
from ..runs.first_mesh import FirstMesh
from ..runs.stepping import solve_case
from .report import Rows, result_rows, wall_rows

log = logging.getLogger(__name__)


def run_case(case: Case, ignore_memory: bool) -> tuple[Json, Rows]:
    """Returns the summary that was written, and the results' rows of the closing table."""
    comm = fd.COMM_WORLD
    check_options(comm)
    budget = MemoryBudget(comm, ignore_memory)
    with ExitStack() as open_folder:
        files = Files(case, open_folder)
        try:
            results = solve_case(case, FirstMesh(budget, overlap=False), "", budget, files)
        except KeyboardInterrupt:
            if files.summary:
                log.info("The results so far are in %s", case.out)
            if comm.size == 1:  # other ranks may have been stopped anywhere
                files.draw()
            raise
        files.draw()
    rows = wall_rows(files.summary.get("walls", []))
    return files.summary, rows + result_rows(results, files.summary["dimension"])
