"""`curlcurl paper`: from its flags to its files."""

import logging
from pathlib import Path

import firedrake as fd

from minnorm.petsc import Iterate

from ..aliases import Json
from ..linear import memory
from ..linear.options import check_options
from ..output.folder import OutputFolder
from ..output.paper_files import PaperFiles
from ..output.summary import summarise
from ..quantities.records import as_json
from ..studies.history import History
from ..studies.paper import PaperStudy
from ..timing import stage

log = logging.getLogger(__name__)


def run_paper(n: int, seed: int, every: int | None, out: Path, ignore_memory: bool) -> Json:
    comm = fd.COMM_WORLD
    check_options(comm)
    dofs = memory.count_dofs("triangle", 2 * n * n, 1)
    needed = memory.estimate_bytes("triangle", dofs, 1, "direct")
    memory.MemoryBudget(comm, ignore_memory).require(needed, dofs)

    with OutputFolder(out, comm) as folder:
        log.info("Meshing and assembling (the first run also compiles the forms)")
        study = PaperStudy(n, seed)
        files = PaperFiles(folder, study, every)
        history = History(detailed=True, error_of=study.error_of)

        def record(step: Iterate) -> None:
            history(step)
            files.add_step(step)

        log.info("Solving for %s unknowns", f"{study.edges.V.dim():,}")
        solved, verdict = study.solve(record)

        log.info("Writing the results")
        with stage("output"):
            results = as_json(study.results(solved))
        files.finish(solved, history.rows)
        settings = {"n": n, "seed": seed, "every": every}
        summary = summarise("paper", settings, study.edges.V, verdict, results, verdict.warnings)
        return files.draw(folder.commit(summary), history.rows)
