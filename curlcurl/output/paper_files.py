"""The fields and pictures of the paper's experiment."""

import firedrake as fd
from firedrake.petsc import PETSc

from minnorm.petsc import Iterate

from ..aliases import Json
from ..fem.cells import box_of
from ..fem.models import SpaceModel
from ..fem.points import Points
from ..linear.krylov import KspResult
from ..studies.history import Row
from ..studies.paper import PaperStudy
from ..timing import stage
from . import pictures, plots, tables
from .drawing import Drawing
from .fields import FieldWriter
from .folder import CONVERGENCE_PLOT, FIELDS_PICTURE, OutputFolder
from .raster import Image, Raster
from .view import View


class PaperFiles:
    """With `every`, that share of the steps is written too, as a time series."""

    @stage("output")
    def __init__(self, folder: OutputFolder, study: PaperStudy, every: int | None) -> None:
        self._folder, self._study, self._every = folder, study, every
        noise, exact = study.edges.function(study.noise), study.edges.function(study.exact)
        self._given = {"source": study.source, "noise": noise, "exact": exact}
        self._writer = FieldWriter(folder, Points(SpaceModel(study.mesh), order=1), degree=1)
        self._pending: list[tuple[PETSc.Vec, PETSc.Vec, int]] = []

    @stage("output")
    def add_step(self, step: Iterate) -> None:
        # A frame waits one step: the last step's frame is the final result instead.
        if self._pending:
            self._write(*self._pending.pop())
        if self._every and step.iteration % self._every == 0:
            self._pending.append((step.x_minres, step.x, step.iteration))

    @stage("output")
    def finish(self, solved: KspResult, history: list[Row]) -> None:
        self._written = self._write(solved.plain, solved.x, solved.iterations)
        if self._study.mesh.comm.rank == 0:
            tables.write_convergence(self._folder, history)

    def draw(self, summary: Json, history: list[Row]) -> Json:
        """Add the pictures to the committed `summary`, and return it with them."""
        drawing, error = (
            Drawing(self._folder, self._study.mesh.comm, summary),
            summary["error_refined"],
        )
        if (images := drawing.attempt(FIELDS_PICTURE, self._images)) is not None:
            drawing.add(FIELDS_PICTURE, lambda: pictures.paper_figure(images))
        drawing.add(CONVERGENCE_PLOT, lambda: plots.convergence_figure(history, error))
        return drawing.commit()

    def _images(self) -> dict[str, Image]:
        mesh, shown = self._study.mesh, ("source", "exact", "minres", "refined")
        raster = Raster(mesh, self._writer.nodes.coordinates, View(box_of(mesh)))
        return raster.images({name: self._written[name] for name in shown})

    def _write(
        self, plain: PETSc.Vec, refined: PETSc.Vec, iteration: int
    ) -> dict[str, fd.Function]:
        edges = self._study.edges
        u = edges.function(refined)
        step = {"minres": edges.function(plain), "refined": u, "curl": fd.curl(u)}
        return self._writer.write(self._given | step, time=iteration)
