"""`curlcurl solve`: from a `Case` to its files."""

import logging
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

import firedrake as fd

from ..accuracy.loop import Keeper, solve_to_accuracy
from ..aliases import Json
from ..case import Case
from ..linear.memory import MemoryBudget
from ..linear.options import check_options
from ..output import plots
from ..output.folder import ACCURACY_PLOT, OutputFolder
from ..output.solution_files import SolutionFiles, more_names
from ..output.summary import summarise
from ..physics.problem import Problem
from ..studies.study import Step, StudyResults
from .preparing import load_domain, prepare
from .report import Rows, result_rows, wall_rows

log = logging.getLogger(__name__)


def run_case(case: Case, ignore_memory: bool) -> tuple[Json, Rows]:
    """Returns the summary that was written, and the results' rows of the closing table."""
    comm = fd.COMM_WORLD
    check_options(comm)
    budget = MemoryBudget(comm, ignore_memory)
    with ExitStack() as open_folder:
        files = _Files(case, open_folder)
        try:
            results = solve_to_accuracy(
                prepare(case, load_domain(case, budget, overlap=False)), budget, files
            )
        except KeyboardInterrupt:
            if case.accuracy and files.summary:
                log.info("The results of the best whole pass are in %s", case.out)
            raise
    rows = wall_rows(files.summary.get("walls", []))
    return files.summary, rows + result_rows(results, files.summary["dimension"])


class _Files(Keeper):
    """Each pass that is kept replaces the folder's results, so a run that is killed leaves one."""

    def __init__(self, case: Case, open_folder: ExitStack) -> None:
        self._case, self._open_folder = case, open_folder
        self.summary: Json = {}
        self._open()  # now, so that a bad folder is found before the work

    def begin(self, problem: Problem) -> None:
        if self.summary:
            self._open()
        self._files = SolutionFiles(self._folder, problem)

    def add(self, step: Step) -> None:
        self._files.add(step)

    def keep(self, results: StudyResults) -> None:
        if not results.shortfall:
            log.info("Writing the results")
        self._view = self._files.finish(results)
        del self._files
        self.summary = self._folder.commit(self._summary(results))

    def conclude(self, results: StudyResults) -> None:
        self._open()
        if results.problem.edges.comm.rank == 0:
            plots.accuracy(self._folder.path(ACCURACY_PLOT), results)
        self.summary = self._folder.amend(self._summary(results), self.summary, ACCURACY_PLOT)

    def _open(self) -> None:
        self._open_folder.close()
        folder = OutputFolder(Path(self._case.out), fd.COMM_WORLD, more_names(self._case))
        self._folder = self._open_folder.enter_context(folder)

    def _summary(self, results: StudyResults) -> Json:
        V, found = results.problem.edges.V, results.as_json(with_lines=False)
        found |= {"dimension": V.mesh().geometric_dimension, "view": self._view}
        settings = asdict(
            self._case, dict_factory=lambda items: {k.rstrip("_"): v for k, v in items}
        )
        return summarise("solve", settings, V, results.verdict, found, results.warnings)
