"""The fields and pictures of the paper's experiment."""

import firedrake as fd
from firedrake.petsc import PETSc

from minnorm.petsc import Iterate

from ..fem.cells import box_of
from ..linear.krylov import KspResult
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
        self._pending: list[tuple[PETSc.Vec, PETSc.Vec, int]] = []

    @stage("output")
    def add_step(self, step: Iterate) -> None:
        # A frame waits one step: the last step's frame is the final result instead.
        if self._pending:
            self._write(*self._pending.pop())
        if self._every and step.iteration % self._every == 0:
            self._pending.append((step.x_minres, step.x, step.iteration))

    def finish(self, solved: KspResult, converged: bool, history: list[Row]) -> None:
        mesh, folder = self._study.mesh, self._folder
        written = self._write(solved.plain, solved.x, solved.iterations)
        raster = Raster(mesh, self._writer.coordinates, View(box_of(mesh)))
        shown = ("source", "exact", "minres", "refined")
        images = raster.images({name: written[name] for name in shown})
        error = self._study.error_of(solved.x)
        if mesh.comm.rank == 0:
            pictures.paper_figure(folder.path("fields.png"), images, converged)
            plots.convergence(folder, history, error, converged)

    def _write(
        self, plain: PETSc.Vec, refined: PETSc.Vec, iteration: int
    ) -> dict[str, fd.Function]:
        edges = self._study.edges
        u = edges.function(refined)
        step = {"minres": edges.function(plain), "refined": u, "curl": fd.curl(u)}
        return self._writer.write(self._given | step, time=iteration)
