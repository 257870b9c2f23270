"""The fields and the tables of `curlcurl solve`."""

from collections.abc import Sequence
from functools import cached_property

import firedrake as fd
import numpy as np

from ..aliases import Array, Json
from ..case import Case
from ..fem.aliases import Expression
from ..fem.domain import Domain
from ..fem.gathering import gathered_mesh
from ..fem.models import Section
from ..fem.values import by_cell, own_values
from ..meshes.groups import narrowest
from ..physics.problem import Problem
from ..studies.study import Step, StudyResults
from ..timing import stage
from . import pictures, tables, touchstone
from .fields import FieldWriter, Frame
from .flux_lines import flux_function
from .folder import ACCURACY_PLOT, MESH, OutputFolder
from .mesh_file import write_mesh
from .view import framed_view


def more_names(case: Case) -> list[str]:
    """The names of the files that only some cases have."""
    stems = [f"line-{name}" for name in case.lines]
    stems += [tables.stem_of(case.sweep)] if case.sweep else []
    names = [f"{stem}.{kind}" for stem in stems for kind in ("csv", "png")]
    names += touchstone.file_names(case)
    return names if case.accuracy is None else [*names, ACCURACY_PLOT, MESH]


def fields_of(problem: Problem, step: Step) -> dict[str, Expression]:
    """By their names in the VTU files."""
    mesh, fields = problem.domain.mesh, step.fields.named("u", "B", "H", "J")
    if isinstance(model := problem.model, Section):
        for suffix, A in zip(("", "_imag"), step.fields.A, strict=False):
            fields[f"flux_function{suffix}"] = flux_function(model, A)
    if step.fields.loss_density is not None:
        fields["loss_density"] = step.fields.loss_density
    if model.is_round:  # a voltage over a filament's length is 0 / 0 on the axis
        for name in fields.keys() & {"J", "J_imag", "loss_density"}:
            zero = fd.zero(*fields[name].ufl_shape)
            fields[name] = fd.conditional(model.x[0] > 0, fields[name], zero)
    given = step.fields.named("source")
    given |= {} if problem.exact is None else {"exact": problem.exact}
    # Sampled inside the cells first, since a formula may jump or be infinite on their edges.
    inside = fd.VectorFunctionSpace(mesh, "DG", problem.case.degree, dim=model.components)
    fields |= {name: problem.points.sampled(field, inside) for name, field in given.items()}
    fields["mu"] = step.fields.mu
    fields["discarded_source"] = step.fields.discarded
    fields["region"] = by_cell(mesh, _region_numbers(problem.domain))
    fields["solid"] = by_cell(mesh, problem.parts.cells)
    if step.cell_errors is not None:
        fields["error"] = by_cell(mesh, step.cell_errors)
    return fields


class SolutionFiles:
    """`add` takes each step as it comes, so that a sweep need not keep its fields.

    `earlier` are the frames of steps that had meshes of their own.
    """

    def __init__(
        self, folder: OutputFolder, problem: Problem, earlier: Sequence[Frame] = ()
    ) -> None:
        self._folder, self.problem, self._mesh = folder, problem, problem.domain.mesh
        self._earlier, self._tops = earlier, dict[str, float]()

    @cached_property
    def _writer(self) -> FieldWriter:
        problem = self.problem
        return FieldWriter(
            self._folder, problem.points, problem.meshed.output_degree, self._earlier
        )

    @property
    def frames(self) -> list[Frame]:
        return self._writer.frames

    def go_on_in(self, folder: OutputFolder) -> None:
        """Write the later frames there, since the earlier ones have been committed."""
        self._earlier, self._folder = self.frames, folder
        del self._writer

    @stage("output")
    def add(self, step: Step) -> None:
        case = self.problem.case
        number = len(self.frames) + 1 if case.sweep else 0
        time = step.measurement.swept or 0 if case.time else number
        written = self._writer.write(fields_of(self.problem, step), time)
        if case.time:
            self._note_tops(written)

    def _note_tops(self, written: dict[str, fd.Function]) -> None:
        """A film's colour scales must hold the fields of every frame."""
        inside = own_values(written["solid"]) > 0.5
        for name in ("B", "H", "J", "loss_density", "source"):
            values = own_values(written[name])[inside]
            sizes = np.linalg.norm(values, axis=1) if values.ndim > 1 else abs(values)
            if top := max(self._mesh.comm.allgather(pictures.top_of_sizes(sizes))):
                self._tops[name] = max(self._tops.get(name, 0.0), top)

    @stage("output")
    def finish(self, results: StudyResults, case: Case) -> Json:
        """Write the tables and any adapted mesh. `case` has all the steps of a sweep.

        Returns as much of ParaView's view as is known before anything is drawn.
        """
        folder, problem = self._folder, self.problem
        adapted = None if case.accuracy is None else gathered_mesh(problem.domain)
        if self._mesh.comm.rank == 0:
            tables.write_convergence(folder, results.last.history)
            tables.write_lines_and_sweep(folder, results)
            touchstone.write_touchstone(folder, case, results)
            if adapted is not None:
                write_mesh(folder.path(MESH), adapted, problem.case.scale)
        view = framed_view(problem).as_json(problem.model)
        return view | ({"panels": self._tops} if self._tops else {})


def _region_numbers(domain: Domain) -> Array:
    numbers = np.zeros(len(domain.cell_markers))
    for marker in np.unique(domain.cell_markers).tolist():
        if (region := narrowest(domain.regions, marker)) is not None:
            numbers[domain.cell_markers == marker] = region.number
    return numbers
