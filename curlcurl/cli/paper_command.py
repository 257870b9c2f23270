"""`curlcurl paper`: from its flags to its files."""

import logging
from pathlib import Path
from typing import Any

import firedrake as fd

from minnorm.petsc import Iterate

from ..linear import memory
from ..linear.options import check_options
from ..output.folder import OutputFolder
from ..output.paper_files import PaperFiles
from ..output.summary import summarise
from ..studies.history import History
from ..studies.paper import PaperStudy
from ..timing import stage

log = logging.getLogger(__name__)


def run_paper(
    n: int, seed: int, every: int | None, out: Path, ignore_memory: bool
) -> dict[str, Any]:
    comm = fd.COMM_WORLD
    check_options(comm)
    if not ignore_memory:
        dofs = memory.count_dofs("triangle", 2 * n * n, 1)
        memory.require_memory(comm, memory.estimate_bytes("triangle", dofs, 1, "direct"), dofs)

    with OutputFolder(out, comm) as folder:
        log.info("Meshing and assembling (the first run also compiles the forms)")
        study = PaperStudy(n, seed)
        files = PaperFiles(folder, study, every)
        history = History(detailed=True, error_of=study.error_of)

        def record(step: Iterate) -> None:
            history(step)
            files.add_step(step)

        log.info("Solving for %s unknowns", f"{study.edges.V.dim():,}")
        outcome, warnings = study.solve(record)

        log.info("Writing the results")
        with stage("output"):
            results = study.results(outcome)
            files.finish(outcome, history.rows, results["error_refined"])
        settings = {"n": n, "seed": seed, "every": every}
        summary = summarise("paper", settings, study.edges.V, outcome, results, warnings)
        return folder.commit(summary)
