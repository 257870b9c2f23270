"""The files of `curlcurl solve`."""

from typing import Any

import firedrake as fd
import numpy as np

from ..case import Case
from ..case.values import MU_0
from ..meshes.domain import Domain
from ..parallel import anywhere, global_max, global_min
from ..physics.coefficients import source_cells
from ..physics.spaces import Array, by_cell, sampled
from ..studies.cases import Study
from ..studies.run import Run
from ..timing import stage
from . import curves, pictures, plots
from .fields import FieldWriter
from .folder import OutputFolder
from .raster import Image, Raster
from .view import View, choose_view

_OF_THE_SOLUTION = ("u", "B", "H", "u_imag", "B_imag", "H_imag", "J", "J_imag", "loss_density")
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
    "J": ("Re J of the eddy currents (A/m²)", "field"),
    "J_imag": ("Im J of the eddy currents (A/m²)", "field"),
    "loss_density": ("mean loss (W/m³)", "size"),
    "discarded_source": _STATIC["discarded_source"],
}


def more_names(case: Case) -> list[str]:
    """Of the files that only some cases have."""
    stems = [f"line-{name}" for name in case.lines]
    stems += ["sweep"] if case.device and case.device.sweeps else []
    return [f"{stem}.{kind}" for stem in stems for kind in ("csv", "png")]


class SolutionFiles:
    """`add` takes each run as it comes, so that a sweep need not keep its fields."""

    def __init__(self, folder: OutputFolder, case: Case, study: Study) -> None:
        self._folder, self._case, self._device = folder, case, study.device
        self._domain, self._degree = study.problem.domain, study.problem.edges.degree
        self._mesh = self._domain.mesh
        self._writer: FieldWriter | None = None
        self._count = 0

    @stage("output")
    def add(self, run: Run) -> None:
        mesh, solution = self._mesh, run.solution
        self._written: dict[str, Any] = {}  # frees the last step's
        if self._writer is None:
            degree = max(self._degree, mesh.coordinates.ufl_element().degree())
            self._writer = FieldWriter(self._folder, mesh, degree)
        # Sampled inside the cells first, since a formula may jump or be infinite on their edges.
        inside = fd.VectorFunctionSpace(mesh, "DG", self._degree)
        fields = {name: getattr(solution, name) for name in _OF_THE_SOLUTION}
        fields |= {name: sampled(f, inside) if f.ufl_shape else f for name, f in run.inputs.items()}
        fields["discarded_source"] = solution.discarded_source
        fields["region"] = by_cell(mesh, _region_numbers(self._domain))
        self._parts = self._find_parts(run)
        fields["solid"] = by_cell(mesh, self._parts)
        self._count += 1
        time = 0 if run.swept is None else self._count
        self._written = self._writer.write({k: f for k, f in fields.items() if f is not None}, time)

    @stage("output")
    def finish(self, run: Run) -> dict[str, Any]:
        """Draws the last run. Returns what it shows, for ParaView to show the same."""
        assert self._writer is not None
        mesh, solution, folder, written = self._mesh, run.solution, self._folder, self._written
        B = [written[name] for name in ("B", "B_imag") if name in written]
        view = choose_view(mesh, self._parts, B, self._case.slice)
        raster = Raster(mesh, self._writer.coordinates, view)
        kinds = self._panel_kinds(run)
        images = {name: raster.sample(written[name]) for name in (*kinds, "region")}
        shown = None
        if mesh.comm.rank == 0:
            tops = {name: pictures.top_of_scale(images[name]) for name in kinds}
            shown = {name: top for name, top in tops.items() if top or name == "B"}
            panels = [self._panel(name, *kinds[name], images[name]) for name in shown]
            unit, title = " (m)" * (self._device is not None), self._title(run, view)
            path, converged = folder.path("fields.png"), solution.converged
            pictures.solution_figure(path, panels, images["region"], unit, title, converged)
            step = "iteration" if solution.newton_iterations is None else "Newton step"
            plots.convergence(folder, run.history, run.errors.get("error_refined"), converged, step)
            curves.write_all(folder, self._case, solution, mesh.geometric_dimension)
        found = {"box": view.box.tolist(), "panels": mesh.comm.bcast(shown)}
        return found | ({} if view.normal is None else {"normal": view.normal, "level": view.level})

    def _find_parts(self, run: Run) -> Array:
        if self._device is not None:
            return self._device.parts
        # Without materials, the air is what has no source and the mu of the mesh's last corner.
        mesh, mu = self._mesh, run.inputs["mu"]
        values = mu.dat.data_ro_with_halos[mu.cell_node_map().values_with_halo[:, 0]]
        reach = mesh.coordinates.dat.data_ro_with_halos.sum(axis=1)
        reach = reach[mesh.coordinates.cell_node_map().values_with_halo].max(
            axis=1, initial=-np.inf
        )
        air = global_min(mesh.comm, values[reach == global_max(mesh.comm, reach)])
        return np.asarray(source_cells(self._domain, run.inputs["source"]) | (values != air))

    def _panel_kinds(self, run: Run) -> dict[str, tuple[str, str]]:
        solution, comm = run.solution, self._mesh.comm
        kinds = _PLAIN if self._device is None else _STATIC if solution.J is None else _HARMONIC
        mu = self._written["mu"].dat.data_ro
        idle = {"discarded_source"} if solution.discarded_fraction < _WORTH_A_PANEL else set()
        if not anywhere(comm, mu > (1 + 1e-9) * global_min(comm, mu)):
            has_magnet = self._device is not None and self._device.materials.remanence is not None
            idle |= {"mu"} if has_magnet else {"mu", "H"}
        return {name: kind for name, kind in kinds.items() if name not in idle}

    def _panel(self, name: str, title: str, style: str, image: Image) -> pictures.Panel:
        if name == "mu" and self._device is not None:
            image.values[:] /= MU_0
        return pictures.Panel(title, image, style)

    def _title(self, run: Run, view: View) -> str:
        words, device = [], self._case.device
        if device is not None and device.is_harmonic and "frequency" not in device.sweeps:
            words.append(f"{device.frequency:g} Hz")
        if device is not None and run.swept is not None:
            words.append(f"{run.swept:g} {'Hz' if 'frequency' in device.sweeps else 'A'}")
        if view.normal is not None:
            level = np.round(view.level / np.ptp(view.box), 5) and view.level
            unit = " m" * (self._device is not None)
            plane = f"{'xyz'[view.normal]} = {level + 0.0:.3g}{unit}"
            words.append(f"slice at {plane}: magnitudes, with directions in the plane")
        title = ", ".join(words)
        return title[:1].upper() + title[1:]


def _region_numbers(domain: Domain) -> Array:
    numbers = np.zeros(len(domain.cell_markers))
    for group in domain.regions:
        numbers[np.isin(domain.cell_markers, group.markers)] = group.number
    return numbers
