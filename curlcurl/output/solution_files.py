"""The files of `curlcurl solve`."""

from collections.abc import Sequence
from functools import cached_property

import firedrake as fd
import numpy as np

from ..aliases import Array, Json
from ..case import Case
from ..case.values import MU_0
from ..fem.domain import Domain
from ..fem.gathering import gathered_mesh
from ..fem.values import by_cell, own_values, sampled
from ..parallel import anywhere, global_min
from ..physics.problem import Problem
from ..quantities.norms import DISCARDED_FRACTION, REFINED_ERROR
from ..studies.study import Step, StudyResults
from ..timing import stage
from . import curves, pictures, plots, touchstone
from .fields import FieldWriter, Frame
from .folder import ACCURACY_PLOT, MESH, OutputFolder
from .mesh_file import write_mesh
from .raster import Image, Raster
from .view import View, choose_view

# A discarded part below this share of the source is only the faceting of a curved coil.
_WORTH_A_PANEL = 0.03
# The title and style of each panel.
_PLAIN = {
    "source": ("source f", "field"),
    "discarded_source": ("discarded (curl-free) part of f", "field"),
    "u": ("u", "field"),
    "B": ("B = curl u", "lines"),
    "H": ("H = B / mu", "field"),
    "mu": ("mu", "material"),
}
_STATIC = {
    "B": ("B (T)", "lines"),
    "H": ("H (A/m)", "field"),
    "mu": ("relative permeability", "material"),
    "source": ("current density (A/m²)", "field"),
    "discarded_source": ("discarded part of the source (A/m²)", "field"),
}
_HARMONIC = {
    "B": ("Re B (T)", "lines"),
    "B_imag": ("Im B (T)", "lines"),
    "J": ("Re J in the conductors (A/m²)", "field"),
    "J_imag": ("Im J in the conductors (A/m²)", "field"),
    "loss_density": ("mean loss (W/m³)", "size"),
    "discarded_source": _STATIC["discarded_source"],
}
_TRANSIENT = {
    "B": _STATIC["B"],
    "J": ("J in the conductors (A/m²)", "field"),
    "loss_density": ("loss (W/m³)", "size"),
    **{name: _STATIC[name] for name in ("mu", "source", "discarded_source")},
}


def more_names(case: Case) -> list[str]:
    """The names of the files that only some cases have."""
    stems = [f"line-{name}" for name in case.lines]
    stems += [curves.stem_of(case.sweep)] if case.sweep else []
    names = [f"{stem}.{kind}" for stem in stems for kind in ("csv", "png")]
    names += filter(None, [touchstone.file_name(case)])
    return names if case.accuracy is None else [*names, ACCURACY_PLOT, MESH]


class SolutionFiles:
    """`add` takes each step as it comes, so that a sweep need not keep its fields.

    `earlier` are the frames of steps that had meshes of their own.
    """

    def __init__(
        self, folder: OutputFolder, problem: Problem, earlier: Sequence[Frame] = ()
    ) -> None:
        self._folder, self._problem, self._mesh = folder, problem, problem.domain.mesh
        self._written: dict[str, fd.Function] = {}
        self._earlier, self._tops = earlier, dict[str, float]()

    @cached_property
    def _writer(self) -> FieldWriter:
        return FieldWriter(self._folder, self._mesh, self._problem.output_degree, self._earlier)

    @property
    def frames(self) -> list[Frame]:
        return self._writer.frames

    def go_on_in(self, folder: OutputFolder) -> None:
        """Write the later frames there, since the earlier ones have been committed."""
        self._earlier, self._folder = self.frames, folder
        del self._writer

    @stage("output")
    def add(self, step: Step) -> None:
        mesh, problem = self._mesh, self._problem
        self._written = {}  # frees the last step's
        fields = step.fields.named("u", "B", "H", "J")
        if step.fields.loss_density is not None:
            fields["loss_density"] = step.fields.loss_density
        given = step.fields.named("source")
        given |= {} if problem.exact is None else {"exact": problem.exact}
        # Sampled inside the cells first, since a formula may jump or be infinite on their edges.
        inside = fd.VectorFunctionSpace(mesh, "DG", problem.edges.degree)
        fields |= {name: sampled(field, inside) for name, field in given.items()}
        fields["mu"] = step.fields.mu
        fields["discarded_source"] = step.fields.discarded_source
        fields["region"] = by_cell(mesh, _region_numbers(problem.domain))
        fields["solid"] = by_cell(mesh, problem.parts.cells)
        if step.cell_errors is not None:
            fields["error"] = by_cell(mesh, step.cell_errors)
        time = len(self.frames) + 1 if problem.case.sweep else 0
        self._written = self._writer.write(
            fields, step.measurement.swept or 0 if problem.case.time else time
        )
        if problem.case.time:
            self._note_tops()

    def _note_tops(self) -> None:
        """A film's colour scales must hold the fields of every frame."""
        inside = own_values(self._written["solid"]) > 0.5
        for name in ("B", "H", "J", "loss_density", "source"):
            values = own_values(self._written[name])[inside]
            sizes = np.linalg.norm(values, axis=1) if values.ndim > 1 else abs(values)
            top = max(self._mesh.comm.allgather(pictures.top_of_sizes(sizes)))
            self._tops[name] = max(self._tops.get(name, 0.0), top)

    @stage("output")
    def finish(self, results: StudyResults) -> Json:
        """Draw the last step and the curves. Returns what is shown, for ParaView to show too."""
        mesh, folder, written = self._mesh, self._folder, self._written
        last, converged = results.last.measurement, results.verdict.converged
        B = [written[name] for name in ("B", "B_imag") if name in written]
        view = choose_view(self._problem, B)
        raster = Raster(mesh, self._writer.coordinates, view)
        kinds = self._panel_kinds(last.number(DISCARDED_FRACTION) or 0)
        images = raster.images({name: written[name] for name in (*kinds, "region")})
        shown = None
        if mesh.comm.rank == 0:
            tops = {name: pictures.top_of_scale(images[name]) for name in kinds}
            shown = {name: top for name, top in tops.items() if top or name == "B"}
            panels = [self._panel(name, *kinds[name], images[name]) for name in shown]
            unit, title = " (m)" * self._problem.is_device, self._title(last.swept, view)
            path = folder.path("fields.png")
            pictures.solution_figure(path, panels, images["region"], unit, title, converged)
            shown = {name: max(top, self._tops.get(name, 0)) for name, top in shown.items()}
            is_newton = self._problem.materials.curves and not self._problem.case.time
            step = "Newton step" if is_newton else "iteration"
            error = last.number(REFINED_ERROR)
            plots.convergence(folder, results.last.history, error, converged, step)
            curves.write_all(folder, results)
            if name := touchstone.file_name(self._problem.case):
                touchstone.write_touchstone(folder.path(name), results)
        if self._problem.case.accuracy is not None:
            self._write_passes(results)
        found = {"box": view.box.tolist(), "panels": mesh.comm.bcast(shown)}
        return found | ({} if view.normal is None else {"normal": view.normal, "level": view.level})

    def _write_passes(self, results: StudyResults) -> None:
        mesh = gathered_mesh(self._problem.domain)
        if self._mesh.comm.rank == 0:
            write_mesh(self._folder.path(MESH), mesh, self._problem.case.scale)
            plots.accuracy(self._folder.path(ACCURACY_PLOT), results)

    def _panel_kinds(self, discarded_fraction: float) -> dict[str, tuple[str, str]]:
        """The title and style of each panel that would not be blank, or repeat another."""
        problem, comm = self._problem, self._mesh.comm
        kinds = _HARMONIC if problem.case.frequency else _STATIC if problem.is_device else _PLAIN
        kinds = _TRANSIENT if problem.case.time else kinds
        mu = own_values(self._written["mu"])
        idle = {"discarded_source"} if discarded_fraction < _WORTH_A_PANEL else set()
        if not anywhere(comm, mu > (1 + 1e-9) * global_min(comm, mu)):
            idle |= {"mu", "H"} if problem.materials.remanence is None else {"mu"}
        return {name: kind for name, kind in kinds.items() if name not in idle}

    def _panel(self, name: str, title: str, style: str, image: Image) -> pictures.Panel:
        if name == "mu" and self._problem.is_device:
            image.values[:] /= MU_0
        return pictures.Panel(title, image, style)

    def _title(self, swept: float | None, view: View) -> str:
        words, case = [], self._problem.case
        if isinstance(case.frequency, float) and case.frequency:
            words.append(f"{case.frequency:g} Hz")
        if case.sweep is not None:
            words.append(case.sweep.at(swept))
        if view.normal is not None:
            level = np.round(view.level / np.ptp(view.box), 5) and view.level
            plane = f"{'xyz'[view.normal]} = {level + 0.0:.3g}{' m' * self._problem.is_device}"
            words.append(f"slice at {plane}: magnitudes, with directions in the plane")
        title = ", ".join(words)
        return title.replace("slice", "Slice", 1) if len(words) == 1 else title


def _region_numbers(domain: Domain) -> Array:
    numbers = np.zeros(len(domain.cell_markers))
    for group in domain.regions:
        numbers[np.isin(domain.cell_markers, group.markers)] = group.number
    return numbers
