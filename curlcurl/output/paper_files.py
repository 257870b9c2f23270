"""The fields and pictures of the paper's experiment."""

from typing import Any

import firedrake as fd

from minnorm.petsc import Iterate

from ..linear.krylov import Outcome
from ..meshes.domain import box_of
from ..studies.history import Row
from ..studies.paper import PaperStudy
from ..timing import stage
from . import pictures, plots
from .fields import FieldWriter
from .folder import OutputFolder
from .raster import Raster
from .view import View


class PaperFiles:
    """With `every`, that share of the steps is written too, as a time series."""

    @stage("output")
    def __init__(self, folder: OutputFolder, study: PaperStudy, every: int | None) -> None:
        self._folder, self._study, self._every = folder, study, every
        noise, exact = study.edges.function(study.noise), study.edges.function(study.exact)
        self._given = {"source": study.source, "noise": noise, "exact": exact}
        self._writer = FieldWriter(folder, study.mesh, degree=1)
        self._pending: list[tuple[Any, Any, int]] = []

    @stage("output")
    def add_step(self, step: Iterate) -> None:
        # A frame waits one step: the last step's frame is the final result instead.
        if self._pending:
            self._write(*self._pending.pop())
        if self._every and step.iteration % self._every == 0:
            self._pending.append((step.x_minres, step.x, step.iteration))

    def finish(self, outcome: Outcome, history: list[Row], error: float) -> None:
        mesh, folder = self._study.mesh, self._folder
        written = self._write(outcome.plain, outcome.x, outcome.iterations)
        raster = Raster(mesh, self._writer.coordinates, View(box_of(mesh)))
        shown = ("source", "exact", "minres", "refined")
        images = {name: raster.sample(written[name]) for name in shown}
        if mesh.comm.rank == 0:
            pictures.paper_figure(folder.path("fields.png"), images, outcome.converged)
            plots.convergence(folder, history, error, outcome.converged)

    def _write(self, plain: Any, refined: Any, iteration: int) -> dict[str, Any]:
        edges = self._study.edges
        u = edges.function(refined)
        step = {"minres": edges.function(plain), "refined": u, "curl": fd.curl(u)}
        return self._writer.write(self._given | step, time=iteration)
