"""Keeping a run's results in its folder as they come."""

import logging
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import firedrake as fd
import numpy as np

from ..aliases import Json
from ..case import Case
from ..fem.models import Planar
from ..output.fields import Frame
from ..output.folder import OutputFolder
from ..output.solution_files import SolutionFiles, more_names
from ..output.solution_pictures import draw_solution
from ..output.summary import summarise
from ..output.view import check_slice
from ..physics.problem import Problem
from ..quantities.measuring import Measurement
from ..studies.study import Step, StudyResults
from .loop import Keeper

log = logging.getLogger(__name__)

# A long transient saves its frames after so many seconds, and then at each doubling of its time,
# up to the second interval.
_FIRST_SAVE, _LONGEST_UNSAVED = 30, 300


class Files(Keeper):
    """Each pass or step that is kept goes into the folder, so a run that is killed leaves it.

    Its pictures wait for `draw`, since most are replaced before anyone could look.
    """

    def __init__(self, case: Case, open_folder: ExitStack) -> None:
        self._case, self._open_folder = case, open_folder
        self.summary: Json = {}
        self._undrawn: StudyResults | None = None
        self._frames: list[Frame] = []  # of the steps that have studies of their own
        self._started = self._saved = time.monotonic()
        self._open()  # now, so that a bad folder is found before the work

    def check(self, problem: Problem) -> None:
        check_slice(problem.domain.mesh, problem.case.slice)

    def begin(self, problem: Problem) -> None:
        if self.summary:
            self._open(self._frames)
        self._files = SolutionFiles(self._folder, problem, self._frames)
        self._measurements: list[Measurement] = []

    def add(self, step: Step) -> None:
        self._files.add(step)
        self._measurements.append(step.measurement)
        if self._is_worth_saving(step):
            self._save_frames(step)

    def keep(self, results: StudyResults) -> None:
        if not results.shortfall:
            log.info("Writing the results")
        self._commit(results)
        del self._files

    def extend(self, results: StudyResults) -> None:
        del self._frames[len(results.measurements) - 1 :]
        self.begin(results.problem)
        self.add(results.last)
        frames = self._files.frames
        self.keep(results)
        self._frames = frames

    def conclude(self, results: StudyResults) -> None:
        summary = self._summary(results, self.summary["view"])
        self.summary = self._folder.amend(summary, self.summary)
        self._undrawn = results

    def draw(self) -> None:
        """Add the pictures of the results that are in the folder, unless it has them."""
        if (results := self._undrawn) is not None:
            self._undrawn = None
            self.summary = draw_solution(self._folder, results, self.summary)

    def _commit(self, results: StudyResults) -> None:
        view = self._files.finish(results, self._case)
        if self._frames:
            # An animation has one view, which must hold the parts wherever they move.
            boxes = np.array([view["box"], self.summary["view"]["box"]])
            view["box"] = [boxes[:, 0].min(axis=0).tolist(), boxes[:, 1].max(axis=0).tolist()]
        self._undrawn = None  # an interrupt must not draw them beside the new numbers
        self.summary = self._folder.commit(self._summary(results, view))
        self._undrawn = results

    def _is_worth_saving(self, step: Step) -> bool:
        """Whether this is an unfinished transient, with more frames than the folder has."""
        settings, count = self._case.time, len(self._measurements)
        if settings is None or not step.measurement.verdict.converged:
            return False
        if not len(self.summary.get("steps", ())) < count < settings.frames:
            return False
        interval = np.clip(self._saved - self._started, _FIRST_SAVE, _LONGEST_UNSAVED)
        return bool(fd.COMM_WORLD.bcast(time.monotonic() - self._saved >= interval))

    def _save_frames(self, step: Step) -> None:
        reached = f"t = {step.measurement.swept:g} s"
        shortfall = f"the run has not finished: its frames end at {reached}, and have no error bars"
        problem = self._files.problem
        self._commit(StudyResults(problem, self._measurements, step, shortfall=shortfall))
        self.draw()  # they stay for long enough to be looked at
        self._open(self._files.frames)
        self._files.go_on_in(self._folder)
        self._saved = time.monotonic()
        log.info("  The frames up to %s are saved", reached)

    def _open(self, frames: Sequence[Frame] = ()) -> None:
        """The data of these committed frames stays in the folder."""
        self._open_folder.close()
        staying = {Path(file).parent for _, file in frames}
        committed = [name for name in self.summary.get("files", ()) if Path(name).parent in staying]
        folder = OutputFolder(
            Path(self._case.out), fd.COMM_WORLD, more_names(self._case), committed
        )
        self._folder = self._open_folder.enter_context(folder)

    def _summary(self, results: StudyResults, view: Json) -> Json:
        V, found = results.problem.space.V, results.as_json(with_lines=False)
        model = results.problem.model
        found |= {"model": model.name, "dimension": model.components, "view": view}
        found |= {"depth": model.depth} if isinstance(model, Planar) else {}
        return summarise("solve", self._case.as_json(), V, results.verdict, found, results.warnings)
