"""The pictures of `curlcurl solve`."""

from dataclasses import dataclass, replace
from functools import partial

import firedrake as fd
import numpy as np
from matplotlib.figure import Figure

from ..aliases import Array, Json
from ..case.values import MU_0
from ..fem.models import Section
from ..fem.values import own_values
from ..parallel import anywhere, global_min
from ..quantities.norms import DISCARDED_FRACTION, REFINED_ERROR
from ..studies.study import StudyResults
from . import curves, pictures, plots
from .drawing import Drawing
from .fields import Nodes
from .flux_lines import FluxLines, flux_lines
from .folder import ACCURACY_PLOT, CONVERGENCE_PLOT, FIELDS_PICTURE, OutputFolder
from .outlines import outlines
from .raster import Image, Raster
from .sections import across, both_halves, whole_image
from .solution_files import fields_of
from .tables import stem_of
from .thin_layers import peaks_of, widened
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
_OF_CURRENTS = "J", "J_imag", "loss_density", "source", "discarded_source"


def draw_solution(folder: OutputFolder, results: StudyResults, summary: Json) -> Json:
    """Add the pictures to the committed `summary`, and return it with them."""
    problem, last, view = results.problem, results.last, summary["view"]
    case, mesh = problem.case, problem.domain.mesh
    drawing = Drawing(folder, mesh.comm, summary)
    if shown := drawing.attempt(FIELDS_PICTURE, lambda: _shown(results)):
        drawing.add(FIELDS_PICTURE, lambda: _fields_figure(results, shown))
        # ParaView shows the same. The summary's box and scales hold the earlier frames too.
        earlier = view.get("panels", {})
        tops = {name: max(top, earlier.get(name, 0)) for name, top in shown.tops.items()}
        view = shown.view.as_json(problem.model) | {"box": view["box"], "panels": tops}

    step = "Newton step" if problem.materials.curves and not case.time else "iteration"
    error = last.measurement.number(REFINED_ERROR)
    drawing.add(CONVERGENCE_PLOT, partial(plots.convergence_figure, last.history, error, step))
    for name in last.measurement.lines:
        drawing.add(f"line-{name}.png", partial(curves.line_figure, results, name))
    if (sweep := case.sweep) is not None:
        figure = partial(curves.sweep_figure, results.measurements, sweep, problem.model.components)
        drawing.add(f"{stem_of(sweep)}.png", figure)
    if case.accuracy is not None:
        drawing.add(ACCURACY_PLOT, partial(plots.accuracy_figure, results.meshes, case.accuracy))
    return drawing.commit({"view": view})


@dataclass(frozen=True)
class _Shown:
    """The last step's fields in the view. Only rank 0 has the `images` and any segments.

    `tops` has the top of the colour scale of each field that is worth a panel.
    """

    view: View
    images: dict[str, Image]
    tops: dict[str, float]
    outlines: Array
    lines: dict[str, FluxLines]


def _shown(results: StudyResults) -> _Shown:
    problem, mesh = results.problem, results.problem.domain.mesh
    fields, nodes = (
        fields_of(problem, results.last),
        Nodes(problem.points, problem.meshed.output_degree),
    )
    idle = _idle_panels(results, own_values(nodes.sample(fields["mu"])))
    B: dict[str, fd.Function] = {
        name: nodes.sample(fields[name]) for name in ("B", "B_imag") if name in fields
    }
    view = choose_view(problem, list(B.values()))
    raster = Raster(mesh, nodes.coordinates, view, is_fine=problem.model.is_section)
    images, model = raster.images(B), problem.model
    names = [name for name in _panel_kinds(results) if name not in idle]
    for name in (name for name in names if name not in B):
        field = nodes.sample(fields[name])
        images |= raster.images({name: field})
        if isinstance(model, Section) and name in _OF_CURRENTS:
            peaks = peaks_of(raster, field)
            if name in images:
                images[name] = widened(across(model, images[name]), peaks)
    tops = {name: pictures.top_of_scale(images[name]) for name in names if name in images}
    tops = mesh.comm.bcast({name: top for name, top in tops.items() if top or name == "B"})
    edges, lines = outlines(mesh, problem.domain.cell_markers, view), {}
    if isinstance(model, Section):
        for name in B:
            function = nodes.sample(fields[name.replace("B", "flux_function")])
            found = flux_lines(model, raster, function)
            lines[name] = replace(found, segments=both_halves(model, found.segments))
        images = {name: whole_image(model, each) for name, each in images.items()}
        edges = both_halves(model, edges)
    return _Shown(view, images, tops, edges, lines)


def _panel_kinds(results: StudyResults) -> dict[str, tuple[str, str]]:
    case = results.problem.case
    if case.time:
        return _TRANSIENT
    return _HARMONIC if case.frequency else _STATIC if results.problem.is_device else _PLAIN


def _idle_panels(results: StudyResults, mu: Array) -> set[str]:
    """Those that would be blank, or repeat another."""
    problem, comm = results.problem, results.problem.domain.mesh.comm
    discarded = results.last.measurement.number(DISCARDED_FRACTION) or 0
    idle = {"discarded_source"} if discarded < _WORTH_A_PANEL else set()
    if not anywhere(comm, mu > (1 + 1e-9) * global_min(comm, mu)):
        idle |= {"mu", "H"} if problem.materials.remanence is None else {"mu"}
    return idle


def _fields_figure(results: StudyResults, shown: _Shown) -> Figure:
    is_device, kinds, panels = results.problem.is_device, _panel_kinds(results), []
    for name in shown.tops:
        (title, style), image = kinds[name], shown.images[name]
        if name == "mu" and is_device:
            image = replace(image, values=image.values / MU_0)
        if (lines := shown.lines.get(name)) and lines.flux:
            title += f", with {lines.flux:.3g}{' Wb' * is_device} between lines"
        if image.is_widened:
            title = title.replace(" in the conductors", "") + ", thin layers widened"
        panels.append(pictures.Panel(title, image, style, lines))
    unit, title = " (m)" * is_device, _title(results, shown.view)
    return pictures.solution_figure(panels, shown.outlines, unit, title)


def _title(results: StudyResults, view: View) -> str:
    words, case = [], results.problem.case
    if isinstance(case.frequency, float) and case.frequency:
        words.append(f"{case.frequency:g} Hz")
    if case.sweep is not None:
        words.append(case.sweep.at(results.last.measurement.swept))
    if view.normal is not None:
        level = np.round(view.level / np.ptp(view.box), 5) and view.level
        plane = f"{'xyz'[view.normal]} = {level + 0.0:.3g}{' m' * results.problem.is_device}"
        words.append(f"slice at {plane}: magnitudes, with directions in the plane")
    if results.problem.model.is_round:
        words.append("round about z: a positive current runs anticlockwise, seen from above")
    elif case.is_section:
        words.append("long along z: a positive current runs out of the page")
    title = ", ".join(words)
    return title if case.sweep else title[:1].upper() + title[1:]
